"""Influence lines against three-moment figures and the force method; envelopes against a search over a fine grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibrate.plugin import InputError
from calibrate_traffic.beams.places import candidates
from calibrate_traffic.beams.sections import Beam

SPANS = st.lists(st.integers(4, 40), min_size=1, max_size=4)
EFFECTS = st.sampled_from(["moment", "negative-moment", "shear", "reaction"])
STEP = 0.02  # m, of the reference's grid


def line_of(spans, effect, at, stiffness=None):
    beam = Beam(*(np.array(each, dtype=float)[:, None, None] for each in (spans, stiffness or [1] * len(spans))))
    return candidates(beam, effect, np.array([[at]])).line()


def place_on(spans, effect, share):
    """A support for a reaction, and else a place on the reference's grid, between two supports."""
    if effect == "reaction":
        return sum(spans[: round(share * len(spans))])
    return int(share * (sum(spans) - 1)) + 0.5


@pytest.mark.parametrize(
    ("spans", "stiffness", "effect", "at", "ordinates"),
    [
        ([1, 1], None, "moment", 1, {0.25: -0.05859375, 0.5: -0.09375, 3**-0.5: -0.09622504, 0.75: -0.08203125}),
        ([1, 1], None, "moment", 0.4, {0.4: 0.2064, 1.4: -0.0384}),
        ([1, 1], None, "reaction", 1, {0.5: 0.6875}),
        ([30, 40, 30], None, "moment", 30, {15: -2.625, 50: -3.3333333, 85: 0.75}),
        ([30, 40, 30], None, "moment", 50, {15: -0.9375, 50: 6.6666667}),
        ([30, 40, 30], [1, 2, 1], "moment", 30, {15: -3.515625, 50: -2.5, 85: 0.703125}),
    ],
)
def test_lines_have_the_ordinates_of_the_three_moment_equation(spans, stiffness, effect, at, ordinates):
    line = line_of(spans, effect, at, stiffness)
    assert {x: line.ordinate(x).item() for x in ordinates} == pytest.approx(ordinates, abs=1e-7)


@given(SPANS, st.lists(st.floats(0.2, 5), min_size=4, max_size=4), EFFECTS, st.floats(0, 1))
def test_lines_their_mirrors_and_their_adverse_parts_agree_with_the_force_method(
    reference, spans, stiffness, effect, share
):
    at, stiffness, x = place_on(spans, effect, share), stiffness[: len(spans)], np.arange(-1.013, sum(spans) + 1, 0.1)
    line, expected = line_of(spans, effect, at, stiffness), reference(spans, stiffness).line(effect, at, x)
    line = line._replace(knots=line.knots[:, 0], jumps=line.jumps[:, :, 0])
    assert line.ordinate(x) == pytest.approx(expected, abs=1e-8)
    assert line.mirrored().ordinate(sum(spans) - x) == pytest.approx(expected, abs=1e-8)
    assert line.adverse().ordinate(x) == pytest.approx(expected.clip(0), abs=1e-6)


def test_a_section_near_a_pier_has_adverse_and_relieving_parts_in_its_own_span(reference, effects):
    x = np.arange(0.0005, 60, 0.001)
    for effect in ("moment", "negative-moment"):
        area = reference([30, 30]).line(effect, 27, x).clip(0).sum() * 0.001
        found = effects("vehicle", axles=[0], lane_load=1, spans=[30, 30], at=27, effect=effect)[0]
        assert found == pytest.approx(area, rel=1e-6)


@settings(max_examples=20)
@given(SPANS, EFFECTS, st.floats(0, 1), st.lists(st.integers(10, 200), min_size=3, max_size=3), st.integers(0, 20))
def test_an_envelope_is_the_worst_of_every_position_direction_and_gap(
    reference, effects, spans, effect, share, axles, play
):
    spans = spans * 2 if effect == "negative-moment" and len(spans) == 1 else spans
    at, reach = place_on(spans, effect, share), 6 + play
    grid = np.arange(-reach / STEP, (sum(spans) + reach) / STEP + 1) * STEP
    expected = 0
    for nudge in (-1e-9, 1e-9):  # to both sides of a jump
        ordinates = reference(spans).line(effect, at, grid + nudge)
        for line in (ordinates, -ordinates)[: 1 + (effect == "shear")]:
            area = reference(spans).line(effect, at, grid + STEP / 2) * (1 if line is ordinates else -1)
            for way in (line, line[::-1]):
                front = axles[0] * way + axles[1] * np.roll(way, -100)
                moving = max((front + axles[2] * np.roll(way, -250 - gap)).max() for gap in range(0, play * 50 + 1, 5))
                expected = max(expected, moving + 5 * area.clip(0).sum() * STEP)
    options = {"axles": axles, "spacings": [2, [3, 3 + play]], "lane_load": 5}
    assert effects("vehicle", spans=spans, effect=effect, at=at, **options)[0] == pytest.approx(expected, rel=1e-4)


def test_an_inner_gap_can_govern(effects):
    """Each load stands where the pier's line is least, −L / (6√3), which is 2 L (1 − 1/√3) = 16.9 m apart."""
    found = effects("vehicle", axles=[100, 100], spacings=[[5, 30]], spans=[20, 20], effect="negative-moment")[0]
    assert found == pytest.approx(200 * 20 / (6 * 3**0.5), rel=1e-12)


@settings(max_examples=12)
@given(SPANS, st.sampled_from(["hl93", "hs20", "lm1", "cl625", "b-live"]))
def test_the_worst_place_is_no_better_than_any_other(analysed, effects, spans, load):
    found = analysed(load, spans=spans).situations
    everywhere = effects(load, {"x": np.linspace(0, sum(spans), 601)}, spans=spans, at="x")[1]
    assert everywhere.max() * (1 - 1e-5) <= found.nominal["L"] <= everywhere.max() * 1.002
    if len(spans) > 1:
        place = found.details["loads"]["L"]["at"].item()
        assert effects(load, spans=spans, at=place)[0] == pytest.approx(found.mean["L"], rel=1e-9)


@settings(max_examples=15)
@given(st.floats(2, 60), st.lists(st.tuples(st.floats(0, 200), st.floats(0.5, 9)), min_size=1, max_size=5))
def test_a_simple_spans_closed_forms_agree_with_its_envelopes(effects, span, axles):
    loads, spacings = zip(*axles, strict=True)
    vehicle = {"axles": loads, "spacings": spacings[1:], "lane_load": 3, "span": span}
    assert effects("vehicle", effect="shear", **vehicle)[0] == pytest.approx(
        effects("vehicle", effect="shear", at=0, **vehicle)[0]
    )
    everywhere = effects("vehicle", {"x": np.linspace(0, span, 401)}, at="x", **vehicle)[0]
    assert effects("vehicle", **vehicle)[0] == pytest.approx(everywhere.max(), rel=1e-4)


@pytest.mark.parametrize("effect", ["negative-moment", "shear", "reaction"])
def test_other_effects_are_worst_at_one_of_the_supports(effects, effect):
    spans = [20, 35, 28]
    places = np.cumsum([0, *spans]) if effect == "reaction" else np.arange(0, 83.1, 0.5)
    everywhere = effects("hl93", {"x": places}, spans=spans, effect=effect, at="x")[1]
    assert effects("hl93", spans=spans, effect=effect)[1] == pytest.approx(everywhere.max(), rel=1e-12)


@pytest.mark.parametrize(
    ("options", "coefficient"),
    [
        ({"span": 20}, 20 / 8),
        ({"span": 20, "effect": "shear"}, 1 / 2),
        ({"span": 20, "effect": "shear", "at": 15}, 1 / 4),
        ({"spans": [20, 20]}, 20 * 9 / 128),
        ({"spans": [20, 20], "effect": "negative-moment"}, 20 / 8),
        ({"spans": [20, 20], "effect": "negative-moment", "at": 10}, -20 / 16),
        ({"spans": [20, 20], "effect": "shear"}, 5 / 8),
        ({"spans": [20, 20], "effect": "reaction"}, 10 / 8),
        ({"spans": [20, 20], "effect": "reaction", "at": 40, "units": "us"}, 3 / 8),
        ({"spans": [20, 20, 20], "effect": "negative-moment", "units": "us"}, 20 / 10),
    ],
)
def test_dead_load_gives_the_handbook_coefficients_and_is_negative_where_it_counteracts(effects, options, coefficient):
    mean, nominal = effects("dead-load", intensity=3, bias=1.05, **options)
    assert (mean, nominal) == pytest.approx((1.05 * 60 * coefficient, 60 * coefficient), rel=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "span: is missing"),
        ({"span": 20, "spans": [20]}, "not both"),
        ({"spans": []}, "1 to 30"),
        ({"spans": [20, 30000]}, "at most 3,000, not 30000"),
        ({"spans": [20, 20], "stiffness": [1]}, "each of the 2 spans"),
        ({"spans": [20, 20], "stiffness": [1, 0]}, "above 0"),
        ({"span": 20, "effect": "negative-moment"}, "no negative moment"),
        ({"span": 20, "at": 21}, "which is 20 long"),
        ({"spans": [20, 20], "effect": "reaction", "at": 19}, "none at 19"),
        ({"span": 20, "lanes": 1.5}, "whole number"),
    ],
)
def test_an_impossible_beam_is_refused(analysed, options, words):
    with pytest.raises(InputError, match=f"variables.L.*{words}"):
        analysed("hl93", **options)
