"""Units against pint, and what a study does where two stated units meet. A kip is 4.448222 kN, and a foot 0.3048 m."""

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given
from hypothesis import strategies as st

import calibrate
from calibrate.plugin import InputError, LoadModel, Values, Variable, option, read_table, unit_ratio

KIP = 4.4482216152605
IN_PINT = {
    "kip": "kip",
    "kips": "kip",
    "lb": "lbf",
    "KN": "kN",
    "MN": "MN",
    "daN": "daN",
    "tf": "force_metric_ton",
    "tonnes": "tonne * g0",
    "kg": "kgf",
    "kNm": "kN * m",
    "Nmm": "N * mm",
    "kip-ft": "kip * ft",
    "tf·m": "force_metric_ton * m",
    "N/mm²": "MPa",
    "kN/m^2": "kPa",
    "kN m-2": "kPa",
    "ksi": "ksi",
    "psf": "lbf / ft**2",
    "pcf": "lbf / ft**3",
    "klf": "kip / ft",
    "hPa": "hPa",
    "bar": "bar",
    "in4": "in**4",
    "yd": "yd",
    "mph": "mph",
    "km/h": "km / h",
    "knots": "knot",
    "ms": "ms",
    "years": "year",
    "gal": "Gal",
    "g": "g0",
    "cm/s/s": "cm / s**2",
    "feet per second squared": "ft / s**2",
}


def test_units_have_the_sizes_that_pint_gives_them():
    registry = pytest.importorskip("pint").UnitRegistry()
    for ours, theirs in IN_PINT.items():
        quantity = registry(f"1 * {theirs}").to_base_units()
        force, length, time = (quantity.dimensionality.get(f"[{name}]", 0) for name in ("mass", "length", "time"))
        powers = {"N": force, "m": length - force, "s": time + 2 * force}
        base = " ".join(f"{name}^{power:g}" for name, power in powers.items() if power)
        assert unit_ratio(ours, base) == pytest.approx(quantity.magnitude, rel=1e-12), ours


@given(st.permutations(["kN m", "kip ft", "Nmm", "tf m", "lb in"]))
def test_conversions_chain(units):
    a, b, c, *_ = units
    assert unit_ratio(a, b) * unit_ratio(b, c) == pytest.approx(unit_ratio(a, c), rel=1e-12)


@pytest.mark.parametrize(("unit", "words"), [("tons", "three sizes"), ("m", "cannot be converted"), ("x", "unknown")])
def test_what_cannot_be_converted_is_refused(unit, words):
    with pytest.raises(InputError, match=words):
        unit_ratio(unit, "kN")


@pytest.fixture
def analyse(tmp_path):
    def run(table, mean, **changes):
        (path := tmp_path / "t.csv").write_text(table, "utf-8")
        variables = {"X": {"dist": "normal", "mean": mean, "sd": 1e9}}
        made = calibrate.Study(situations={"tables": [str(path)]}, variables=variables, limit_state="X")
        result = calibrate.analyse(made.replace(changes))
        return result.situations.mean["X"][0], [each.code for each in result.cautions]

    return run


FORCES = "a,b\nkN,kip\n100,10\n300,50\n"
LENGTHS = "a,b\nm,mm\n20,500\n35,900\n"


@pytest.mark.parametrize(
    ("table", "formula", "changes", "expected", "is_quiet"),
    [
        (FORCES, "b / a", {}, KIP / 10, True),
        (FORCES, "1.1 * b / a", {}, 1.1 * KIP / 10, True),
        (FORCES, "c", {"parameters.c": "b / a"}, KIP / 10, True),
        (LENGTHS, "a / b", {}, 40, True),
        (FORCES, "b", {}, 10, True),
        (FORCES, "b", {"labels.b.unit": "kN"}, 10 * KIP, True),
        (FORCES, "b", {"labels.X.unit": "kN"}, 10 * KIP, True),
        (FORCES, "a + b", {"labels.b.unit": "kip"}, 100 / KIP + 10, True),
        (FORCES, "b + a", {}, 100 + 10 * KIP, False),
        (FORCES, "4.448 * b / a", {}, 0.4448, False),
        (FORCES, "k * b / a", {"parameters.k": 4.45}, 0.445, False),
        (LENGTHS, "a / (b / 1000)", {}, 40, False),
        (LENGTHS, "b / (4 * a)", {}, 0.5 / 80, False),
        ("a,b\nkN,t\n100,10\n300,50\n", "a / b", {}, 10, False),
        ("a,b\nkN,t\n100,10\n300,50\n", "a + b", {"labels.a.unit": "kN"}, 100 + 98.0665, True),
        ("a,b\nkN,t\n100,10\n300,50\n", "a / (a + b)", {}, 100 / 198.0665, True),
        ("a,b\nrad,deg\n1,90\n3,50\n", "(a - b) / a", {}, 1 - np.pi / 2, True),
        ("a,b\nkN/m,ft\n100,10\n300,50\n", "0.3048 * a * b", {}, 304.8, False),
        ("a,b\nkN,tons\n100,10\n300,50\n", "a / (8.9 * b)", {}, 10 / 8.9, False),
        ("a,b\nt,tons\n100,10\n300,50\n", "a / b", {}, 10, False),
        ("a,b\nkip,short tons\n100,10\n300,50\n", "a / b", {}, 5, True),
        ("a,b\nkip,[1000 lb]\n100,10\n300,50\n", "a / b", {}, 10, False),
        ("a,b\nkN,[kN/lane]\n100,10\n300,50\n", "a / b", {}, 10, True),
        ("a,b\nkN,[kip/lane]\n100,10\n300,50\n", "a / b", {}, 10, False),
        ("a,b\nkN m,ton-m\n100,10\n300,50\n", "a / b", {}, 10, False),
        ("a,b\ntsf,ksf\n100,10\n300,50\n", "a / b", {}, 10, False),
        ("a,b\nMPa,mm2\n100,10\n300,50\n", "a * b", {}, 1000, True),
        ("a,b\n[veh/d],m\n100,10\n300,50\n", "a", {"labels.a.unit": "trucks a day"}, 100, True),
        (FORCES, "4.5 * b / a", {}, 0.45 * KIP, False),
        (LENGTHS, "b / 1000", {"labels.b.unit": "m"}, 0.0005, False),
        (LENGTHS, "where(b < 600 and a > 1, a, 0)", {}, 20, True),
        (LENGTHS, "a * (1 + sqrt(125 / b))", {}, 30, False),
        (LENGTHS, "1 * (a / b > 30)", {"labels.a.unit": "m"}, 1, False),
        (LENGTHS, "a / c", {"parameters.c": "b"}, 40, True),
        ("a,b\nkN m,k-ft\n100,10\n300,50\n", "b / a", {}, 0.03048 * KIP, True),
        ("a,b\nmN,°C\n100,10\n300,50\n", "a", {"labels.a.unit": "N"}, 0.1, True),
        ("a,b\nmN,°C\n100,10\n300,50\n", "b", {"labels.b.unit": "K"}, 10, False),
        ("a,b\nkN/m·m,m²/(rad/s)\n100,10\n300,50\n", "a", {"labels.a.unit": "kN m/m"}, 100, False),
        (FORCES, "b", {"labels.b.unit": "short tons"}, 5, True),
    ],
)
def test_where_units_meet_they_are_converted_or_the_run_says_why_not(
    analyse, table, formula, changes, expected, is_quiet
):
    if "c" in formula.split() or "k" in formula.split():
        changes, formula = changes | {"variables.X.mean": formula}, "1"
    value, codes = analyse(table, formula, **changes)
    assert (value, set(codes)) == (pytest.approx(expected), set() if is_quiet else {"units-differ"})


def test_a_label_of_another_kind_is_refused(analyse):
    with pytest.raises(InputError, match="column 'b': kip cannot be converted to m"):
        analyse(FORCES, "b", **{"labels.b.unit": "m"})


@pytest.mark.parametrize(
    ("units", "formula", "changes"),
    [
        ("kN/m,ft", "a * b**2 / 8", {}),
        ("kN,tons", "a / b", {}),
        ("kN,tons", "b", {"labels.b.unit": "kN"}),
        ("kN,°C", "b", {"labels.b.unit": "°F"}),
    ],
)
def test_what_cannot_be_right_as_written_nor_be_converted_is_refused(analyse, units, formula, changes):
    with pytest.raises(InputError, match="Write a unit as"):
        analyse(f"a,b\n{units}\n100,10\n300,50\n", formula, **changes)


@pytest.mark.parametrize(
    ("heading", "factor", "is_quiet"),
    [
        ("Gust (mph at 33 ft)", 0.44704, True),
        ("Gust (3-s mph)", 0.44704, True),
        ("Gust (km/h, 10 m)", 1 / 3.6, True),
        ("Gust (min, kts)", 1852 / 3600, True),
        ("Gust, km/h", 1 / 3.6, True),
        ("Gust (10 m)", 1, True),
        ("Gust (M, test)", 1, True),
        ("Gust (in span)", 1, True),
        ("Gust (mean m/s)", 1, True),
        ("Gust, max", 1, True),
        ("Gust (0.1 m/s)", 1, False),
        ("Gust (km/h, tenths)", 1, False),
        ("Gust (m/s, x10)", 1, False),
        ("Gust (mean km/h)", 1, False),
        ("Gust (kt)", 1, False),
    ],
)
def test_a_unit_among_remarks_is_converted_unless_they_may_change_its_sense(tmp_path, heading, factor, is_quiet):
    (path := tmp_path / "t.csv").write_text(f'"{heading}"\n100\n300\n')
    study = calibrate.Study(
        situations={"tables": [{"file": str(path), "rename": {heading: "v"}}]},
        variables={"X": {"dist": "normal", "mean": "v", "sd": 100}},
        labels={"v": {"unit": "m/s"}},
        limit_state="X",
    )
    result = calibrate.analyse(study)
    assert result.situations.beta[0] == pytest.approx(factor)
    assert [each.code for each in result.cautions] == ([] if is_quiet else ["units-differ"])


def test_tests_in_tonnes_over_predictions_in_kn_give_their_true_ratio(tmp_path):
    measured, predicted = np.array([[100, 120, 85, 110, 125], [1000, 1100, 900, 1000, 1200]])
    (path := tmp_path / "t.csv").write_text("m,p\nt,kN\n" + "\n".join(map("{},{}".format, measured, predicted)))
    variables = {"R": {"dist": "normal", "data": {"file": str(path), "column": "m / p"}}}
    result = calibrate.analyse(calibrate.Study(variables=variables, limit_state="R - 0.5"))
    assert result.samples["R"]["mean"] == pytest.approx(9.80665 * np.mean(measured / predicted))


def test_variables_that_meet_in_g_in_two_units_get_a_caution(analyse):
    other = {"variables.Y": {"dist": "normal", "mean": "1.05 * b", "sd": 1}}
    assert analyse(FORCES, "a", **other, limit_state="X - Y")[1] == ["units-differ"]
    assert analyse(FORCES, "a", **other, limit_state="X - 4.448 * Y")[1] == []
    assert analyse(FORCES, "a", **other, limit_state="X - Y", **{"labels.b.unit": "kN"})[1] == []


def test_a_unit_in_a_heading_counts_under_the_column_s_new_name(tmp_path):
    (path := tmp_path / "t.csv").write_text("Span (ft),Load [kN m],a(t),Size (max)\n100,5,1,2\n200,7,3,5\n")
    assert read_table(path, rename={"Span (ft)": "span"}).units == {"span": "ft", "Load [kN m]": "kN m"}


@frozen(kw_only=True)
class Beam(LoadModel):
    units: str = "si"
    span: Values = option(above=0, unit={"si": "m", "us": "ft"})

    def build(self):
        return Variable(dist="normal", mean=self.span, cov=0.3).build()


@pytest.mark.parametrize(("keys", "expected"), [({}, 30.48), ({"units": "us"}, 100), ({"span": "0.4 * span"}, 12.192)])
def test_a_load_model_gets_a_column_in_the_unit_that_it_states(analyse, offer, keys, expected):
    offer("load_models", Beam)
    value, codes = analyse("span\nft\n100\n200\n", "1", **{"variables.X": {"load": "mine", "span": "span"} | keys})
    assert (value, codes) == (pytest.approx(expected), [])


def test_results_in_two_units_give_their_true_ratio_and_their_variable_s_unit(tmp_path):
    measured, predicted = np.array([[220, 260, 190, 240, 255], [1000, 1100, 900, 1000, 1200]])
    (path := tmp_path / "t.csv").write_text("m,p\nkip,kN\n" + "\n".join(map("{},{}".format, measured, predicted)))

    def mean(column, **labels):
        variables = {"R": {"dist": "normal", "data": {"file": str(path), "column": column}}}
        return calibrate.analyse(calibrate.Study(variables=variables, limit_state="R", labels=labels)).samples["R"][
            "mean"
        ]

    assert mean("m / p") == pytest.approx(KIP * np.mean(measured / predicted))
    assert (mean("m"), mean("m", R={"unit": "kN"})) == pytest.approx((233, 233 * KIP))
