"""A user's own tables of situations, tests and trucks."""

import io
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest

import calibrate
from calibrate.lab import amounts, bringing, factors, structures
from calibrate.lab.files import new_name, saved
from calibrate.plugin import read_table


def upload(draft, name, text=""):
    file = new_name(name, draft.folder)
    (draft.folder / file).write_text(text, "utf-8")
    return file


def with_table(draft, file, roles, units=None):
    """`roles` has for each heading a role, or the start of a number's label."""
    numbers, table, uses = amounts.numbers_of(draft), read_table(draft.folder / file), []
    for heading, role in roles.items():
        number = next((each for each in numbers if each.label.startswith(role)), None)
        name, unit = (number.name, number.unit) if number else (heading, "")
        stated, unit = table.units.get(heading, ""), (units or {}).get(heading, unit)
        uses.append(structures.Use(heading=heading, role=number or role, name=name, stated=stated, unit=unit))
    return structures.with_situations(draft, {"file": file}, uses)


def with_results(draft, text, **answers):
    file = upload(draft, "tests.csv", text)
    return bringing.with_tests(draft, {"file": file}, read_table(draft.folder / file), bringing.Results(**answers))


def doubts(draft):
    return [each.code for each in draft.cautions if each.unsafe]


@pytest.mark.parametrize("name", ["../../up.csv", "/top.csv", r"..\..\up.csv", "C:up.csv", "..", "", "a\0b", "x" * 999])
def test_a_files_name_stays_within_the_folder_and_takes_no_others_place(private, name):
    first = private / new_name(name, private)
    first.write_text("")
    second = private / new_name(name, private)
    assert first != second
    assert first.resolve().parent.parent == second.resolve().parent.parent == private


def test_situations_replace_the_studys_own_also_in_what_the_material_is_compared_with(beam, opened, rerun):
    draft = opened(beam()).with_factor("phi", 0.5)
    draft = with_table(draft, upload(draft, "old.csv", "live,n\n1,1\n3,9\n"), {"live": "live", "n": "weight"})
    book = openpyxl.Workbook()
    for row in (["Roof", "Live (kN)", "How many"], ["a", 3, 1], ["b", 6, 3]):
        book.active.append(row)
    book.save(draft.folder / (file := upload(draft, "roofs.xlsx")))
    draft = with_table(draft, file, {"Roof": "kept", "Live (kN)": "live", "How many": "weight"})
    live = np.array([3, 6])
    expected = beam.beta((1.2 + 1.5 * live) / 0.5, live)
    assert rerun(draft.archive())["summary"]["beta_mean"] == pytest.approx(expected @ [0.25, 0.75], abs=1e-6)
    assert draft.material == pytest.approx(0.8 / 0.5)
    assert draft.get("calibration", "fit", "gamma_L", "edges") == [3, 6]
    assert zipfile.ZipFile(io.BytesIO(draft.archive())).namelist() == ["beam.toml", "files/roofs.xlsx"]


def test_a_table_that_gives_none_of_the_studys_numbers_or_takes_one_of_its_names_is_refused(beam, opened):
    draft = opened(beam())
    with pytest.raises(calibrate.InputError, match="at least one"):
        with_table(draft, upload(draft, "a.csv", "x\n1\n"), {"x": "kept"})
    with pytest.raises(calibrate.InputError, match="name of the study already"):
        with_table(draft, upload(draft, "a.csv", "live,D\n1,a\n"), {"live": "live", "D": "kept"})


def test_a_column_stands_for_a_number_or_a_part_of_a_formula_until_its_table_is_replaced(beam, opened, rerun):
    draft = opened(beam())
    file = upload(draft, "a.csv", "live,D,base,R\n1,1.5,0.1,7\n3,0.8,0.3,2\n")
    draft = with_table(draft, file, {"live": "live", "D": "D, nominal", "base": "L, cov: only 0.2", "R": "left out"})
    live, dead, base = np.array([1, 3]), np.array([1.5, 0.8]), np.array([0.1, 0.3])
    scale = (base + 0.01 * live) / (0.2 + 0.01 * live)
    expected = beam.beta((1.2 * dead + 1.5 * live) / 0.8, live, dead=dead, scale=scale)
    assert [each["beta"] for each in rerun(draft.archive())["situations"]] == pytest.approx(expected, abs=1e-6)
    assert (doubts(draft), "Left out: R." in draft.cautions[0]) == ([], True)
    draft = with_table(draft, upload(draft, "b.csv", "live\n1\n3\n"), {"live": "live"})
    assert draft.result.situations.beta == pytest.approx(beam.beta((1.2 + 1.5 * live) / 0.8, live), abs=1e-6)
    assert "own again: D_nominal" in draft.cautions[0]


def test_dead_loads_are_converted_and_one_per_metre_is_doubted_as_a_moment(opened, examples):
    draft = opened(examples / "bridge-spans.toml")
    file = upload(draft, "a.csv", "Span (ft),deck (kip/ft)\n50,1.5\n200,2\n")
    roles = {"Span (ft)": "span", "deck (kip/ft)": "deck, nominal: only 24"}
    brought = with_table(draft, file, roles, {"deck (kip/ft)": "kN/m"})
    moments = np.array([1.5 * 50**2, 2 * 200**2]) / 8 * 1.3558179  # kip ft in kN m
    assert (brought.result.situations.nominal["deck"], doubts(brought)) == (pytest.approx(moments), [])
    assert "unit for it is not known" in with_table(draft, file, roles).cautions[1]
    whole = roles | {"deck (kip/ft)": "deck, nominal: 24"}
    assert doubts(with_table(draft, file, whole, {"deck (kip/ft)": "kN/m"})) == ["size-differs"]


def test_ranges_return_with_a_table_that_fills_them_and_adopted_ones_stretch(beam, opened):
    draft = opened(beam())
    draft = with_table(draft, upload(draft, "a.csv", "live\n1\n1.5\n"), {"live": "live"})
    assert draft.get(*factors.FIT, "gamma_L", "edges") == [1, 1.5]
    draft = with_table(draft, upload(draft, "b.csv", "live\n1\n3\n"), {"live": "live"})
    assert draft.get(*factors.FIT, "gamma_L", "edges") == [1, 2, 3]
    draft = factors.adopt(draft, calibrate.fit(draft.study()))
    values, live = np.array(draft.factor("gamma_L")["values"]), np.array([0.25, 7])
    draft = with_table(draft, upload(draft, "c.csv", "live\n0.25\n7\n"), {"live": "live"})
    assert draft.result.situations.design == pytest.approx((1.2 + values * live) / 0.8)
    assert "factor-extended" in [each.code for each in draft.cautions]


def test_tests_give_a_variable_their_mean_and_scatter(beam, opened, rerun):
    text = "Failure (kN);Predicted (kN)\n100;100\n240;200\n-99;100\n65;50\n90,5;100\n"
    draft = with_results(
        opened(beam()), text, variable="R", column="Failure (kN)", over="Predicted (kN)", missing=["-99"]
    )
    ratios = np.array([1, 1.2, 1.3, 0.905])
    expected = beam.beta((1.2 + 1.5 * beam.live) / 0.8, bias=ratios.mean(), cov=ratios.std(ddof=1) / ratios.mean())
    assert [each["beta"] for each in rerun(draft.archive())["situations"]] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("text", ["load\n900\n1250\n1010\n", "load (MN)\n0.9\n1.25\n1.01\n"])
def test_capacities_do_not_pass_as_ratios(beam, opened, text):
    with pytest.raises(calibrate.InputError, match="must be ratios"):
        with_results(opened(beam()), text, variable="R", column=text.split("\n")[0])


RATIOS = {"bored": [0.9, 1.2, 1.0, 1.3], "CFA": [0.8, 1.0, 0.95]}
PILES = "Type,ratio\n" + "".join(f"{kind},{ratio}\n" for kind, ratios in RATIOS.items() for ratio in ratios)


def test_the_situations_follow_the_kinds_that_were_tested_also_after_a_fit(opened, examples):
    draft = opened(examples / "pile.toml")
    draft = draft.with_factor("phi", {"by": "kind", "groups": ["driven", "bored", "screw"], "values": [0.4, 0.5, 0.9]})
    draft = with_results(draft, PILES, variable="R", column="ratio", by="Type", group_name="kind")
    found = draft.result.situations
    assert draft.baseline is not None
    assert found.parameters["kind"].tolist() == ["bored"] * 4 + ["CFA"] * 4
    assert found.mean["R"] / found.nominal["R"] == pytest.approx(np.repeat(list(map(np.mean, RATIOS.values())), 4))
    assert [each.code for each in draft.cautions if each.key == "factors.phi"] == ["factor-extended"]


def test_groups_of_tests_become_situations_or_are_pooled_with_a_caution(beam, opened):
    draft = opened(beam())
    assert doubts(with_results(draft, PILES, variable="R", column="ratio")) == ["tests-pooled"]
    grouped = with_results(draft, PILES, variable="R", column="ratio", by="Type")
    assert (grouped.result.situations.beta.size, grouped.baseline.situations.beta.size, doubts(grouped)) == (8, 8, [])


def test_a_table_of_situations_keeps_the_rows_that_have_tests(beam, opened):
    rows = {"columns": {"kind": ["bored", "driven", "CFA"], "live": [1, 2, 3]}}
    draft = with_results(
        opened(beam(situations={"tables": [rows]})), PILES, variable="R", column="ratio", by="Type", group_name="kind"
    )
    assert draft.result.situations.parameters["live"].tolist() == [1, 3]


def test_yearly_maxima_are_of_one_year_whatever_the_load_described_before(beam, opened):
    """The mean of a Gumbel maximum grows by √6 / π × sd × ln n."""
    maxima = np.array([0.5, 0.62, 0.41, 0.7, 0.55])
    text, path = "\n".join(map(str, ["snow", *(2 * maxima)])), beam()
    timed = opened(path).put(("time",), {"years": 50}).put(("variables", "L", "per"), 50)
    for draft in (opened(path), timed):
        draft = draft.put(("variables", "L", "dist"), "gumbel")
        draft = with_results(draft, text, variable="L", column="snow", over=2, kind="years", years=50)
        bias = maxima.mean() + 6**0.5 / np.pi * maxima.std(ddof=1) * np.log(50)
        assert draft.result.situations.mean["L"] == pytest.approx(bias * beam.live, rel=1e-4)


def test_a_daily_series_gives_its_winters_maxima(beam, opened):
    days = np.arange("1990-07-01", "2010-07-01", dtype="datetime64[D]")
    snow = np.random.default_rng(1).exponential(0.2, days.size).round(3)
    winters = (days.astype("datetime64[M]") - 6).astype("datetime64[Y]")
    maxima = np.array([snow[winters == winter].max() for winter in np.unique(winters)])
    text = "date,snow (kPa)\n" + "".join(f"{day},{value}\n" for day, value in zip(days, snow, strict=True))
    draft = opened(beam(time={"years": 1}))
    answers = {"variable": "L", "column": "snow (kPa)", "kind": "series", "year_starts": 7}
    with pytest.raises(calibrate.InputError, match="must be ratios"):
        with_results(draft, text, **answers)
    found = with_results(draft, text, over=2, **answers).result
    assert (found.samples["L"]["size"], found.samples["L"]["mean"]) == (20, pytest.approx(maxima.mean() / 2))


def test_trucks_replace_a_design_loads_bias_and_leave_its_nominal_value_and_distribution(opened, examples, tmp_path):
    path = tmp_path / "spans.toml"
    path.write_text((examples / "bridge-spans.toml").read_text("utf-8").replace("step = 5 }", "step = 140 }"), "utf-8")
    draft = opened(path)
    shutil.copy(trucks := examples / "synthetic-trucks.csv", draft.folder / (file := upload(draft, "site.csv")))
    options = {"trucks_per_day": 500} | ({} if draft.get("time") else {"years": 50})
    brought = bringing.with_trucks(draft, file, bringing.traffic(draft), options | {"columns": {}})
    by_hand = {"load": "measured-traffic", "file": str(trucks), "span": "span", "nominal": "hl93", "dist": "normal"}
    study = calibrate.load(path, {"variables.traffic": by_hand | options | {"dynamic": 0.1, "cov": 0.18}})
    assert brought.result.situations.beta == pytest.approx(calibrate.analyse(study).situations.beta)
    assert brought.result.situations.design == pytest.approx(draft.result.situations.design)


def test_the_labs_own_warning_stays_in_the_downloaded_study_and_its_report(beam, opened, tmp_path):
    draft = with_results(opened(beam()), PILES, variable="R", column="ratio")
    (warning,) = (each.text for each in draft.cautions if each.code == "tests-pooled")
    (path := tmp_path / "pooled.zip").write_bytes(draft.archive())
    assert [warning in note for note in calibrate.load(path).notes] == [True]
    assert b"The lab warned: The results are pooled" in saved(draft.checked, tmp_path)["report.html"]
    for again in (opened(path), draft.rewritten(draft.text())):
        assert ([each.text for each in again.cautions], again.text().count(warning)) == ([warning], 1)
        mended = with_results(again, "ratio\n0.9\n1.2\n1.1\n", variable="R", column="ratio")
        assert not mended.checked.notes


def test_results_in_a_stated_unit_are_converted_or_doubted(opened, examples):
    draft, text = opened(examples / "existing-bridge.toml"), "moment (kip ft)\n400\n500\n600\n"
    answers = {"variable": "L", "column": "moment (kip ft)", "kind": "years"}
    unlabelled = draft.put(("labels", "L"), None)
    for brought in (with_results(draft, text, **answers), with_results(unlabelled, text, **answers, unit="kNm")):
        assert (brought.result.samples["L"]["mean"], doubts(brought)) == (pytest.approx(500 * 1.3558179), [])
    assert doubts(with_results(unlabelled, text, **answers)) == ["size-differs"]


def test_one_sample_does_not_replace_a_column_of_statistics_unnoticed(beam, opened):
    draft = opened(beam()).put(("variables", "R", "cov"), "0.05 * live")
    assert doubts(with_results(draft, "ratio\n0.9\n1.2\n1.1\n", variable="R", column="ratio")) == ["tests-pooled"]


def test_percentages_become_fractions_and_an_unknown_unit_is_not_said_to_be_converted(beam, opened):
    draft = opened(beam())
    file = upload(draft, "a.csv", "live (Mp/m),scatter (%)\n1,10\n3,15\n")
    roles, units = {"live (Mp/m)": "live", "scatter (%)": "R, cov"}, {"live (Mp/m)": "kN/m", "scatter (%)": "fraction"}
    brought = with_table(draft, file, roles, units)
    assert brought.result.situations.parameters["R_cov"] == pytest.approx([0.1, 0.15])
    assert {each.code for each in brought.result.cautions} == {"units-differ"}
    assert "gives live, R_cov (% to fraction)" in brought.cautions[0]
