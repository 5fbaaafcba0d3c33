"""A new study from the named statistics."""

import numpy as np
import pytest
from attrs import evolve

import calibrate
from calibrate.lab import choices, dials, factors, starting
from calibrate.lab.formats import Format

OUTLINE = starting.Outline(
    title="Roofs",
    code="en1990-6.10",
    materials=["jrc/steel-bending"],
    loads=["jrc/snow", "jrc/imposed"],
    shares=(0.3, 0.8),
    years=50,
    index="lifetime",
    target=3.8,
)


@pytest.fixture
def started(beam, opened, private):
    return lambda **changes: starting.started(evolve(OUTLINE, **changes), private, opened(beam()).installed)


def test_it_gives_the_eurocode_examples_beta_which_states_its_own_statistics(started, examples):
    changes = {"situations.where": "mode == 'steel bending' and action != 'wind'", "check": False}
    changes |= {"situations.grid.aG": [0.8], "situations.grid.position.count": 7}
    share = "(aQ_min + position * (aQ_max - aQ_min))"  # The example's is by mean values, and the lab's by nominal ones.
    changes["parameters.aQ"] = f"{share} / Qk / ({share} / Qk + 1 - {share})"
    expected = calibrate.analyse(calibrate.load(examples / "eurocode.toml", changes))
    draft = started()
    assert draft.result.situations.beta == pytest.approx(expected.situations.beta, abs=1e-3)
    assert ([each.code for each in draft.cautions], draft.result.cautions) == (["factor-extended"], ())


def test_a_target_that_was_set_for_the_other_index_is_doubted_until_it_is_set_anew(started):
    def is_doubted(draft):
        return "target-kept" in [each.code for each in draft.cautions]

    turn = choices.of_index(draft := started()).turn
    yearly = turn(draft, "annual")
    later = turn(yearly, "lifetime"), dials.of_target(yearly)[0].turn(yearly, 4.7)
    assert list(map(is_doubted, (draft, yearly, *later))) == [False, True, False, False]


def test_a_fits_report_does_not_ask_for_a_fit(started):
    draft = started()
    assert (len(draft.result.notes), len(draft.fit().notes)) == (1, 0)


def test_the_noise_of_a_sampled_alpha_is_not_taken_for_a_wrong_sign(started):
    draft = started(materials=["jrc/steel-bending", "jrc/glulam"]).put(("method",), "importance")
    assert (draft.result.situations.alpha["P"].min() < -1e-3, draft.result.cautions) == (True, ())


def test_every_format_on_offer_takes_every_material_and_says_whose_nominal_loads_they_are(started, private):
    installed = started().installed
    for name in installed:
        code = Format.of(name, private, installed)
        if starting.suits(code):
            load = "jrc/wind" if "W" in code.table["loads"] else "jrc/imposed"
            draft = started(code=name, materials=list(starting.offered(loads=False)), loads=[load], shares=(0.5, 0.5))
            assert np.isfinite(draft.result.situations.beta).all()
            assert any(each.unsafe for each in draft.cautions) == ("EN 1990" not in code.name)


def test_a_load_that_the_format_lacks_is_refused(started):
    with pytest.raises(calibrate.InputError, match="no factor for snow"):
        started(code="allowable-stress")


def test_a_named_entry_has_its_sliders(beam, opened):
    draft = opened(beam()).put(("variables", "R"), {"statistics": "jrc/glulam", "nominal": "z"})
    found = {dial.label: dial for dial in dials.of_variable(draft, "R")}
    assert (found["cov"].value, found["fractile"].value) == (0.15, 0.05)
    assert found["cov"].turn(draft, 0.15).result.situations.beta == pytest.approx(draft.result.situations.beta)


def test_a_catalogue_of_ones_own_travels_with_the_study(beam, opened, rerun):
    entry = 'entries.oak = { nominal_value = "the grade", dist = "normal", bias = 1.3, cov = 0.15 }'
    variables = calibrate.load(beam()).variables | {"R": {"statistics": "../ours.toml/oak", "nominal": "z"}}
    path = beam(variables=variables)
    (path.parents[1] / "ours.toml").write_text(f'format = 1\nname = "Ours"\nsource = "tests"\n{entry}')
    found = [each["beta"] for each in rerun(opened(path).archive())["situations"]]
    assert found == pytest.approx(beam.beta((1.2 + 1.5 * beam.live) / 0.8, bias=1.3, cov=0.15))


def test_a_factor_by_two_columns_is_shown_adopted_and_joined(beam, opened):
    grid = {"kind": ["a", "b"], "live": [1, 3]}
    fit = {"gamma_L": {"by": ["kind", "live"]}}
    draft = opened(beam(situations={"grid": grid}, calibration={"target": {"beta": 3.5}, "fit": fit}))
    columns = draft.result.situations.parameters
    found = dials.of_factor(draft, "gamma_L", columns)
    assert [dial.label for dial in found] == ["a, 1", "a, 3", "b, 1", "b, 3"]
    turned = found[1].turn(draft, 2)
    assert turned.result.situations.design == pytest.approx((1.2 + np.array([1.5, 6, 1.5, 4.5])) / 0.8)
    assert factors.divide(turned, "gamma_L", columns, "kind").factor("gamma_L")["values"] == [1.75, 1.5]
    assert factors.adopt(draft, calibrate.fit(draft.study())).result.situations.beta == pytest.approx(3.5, abs=1e-3)
