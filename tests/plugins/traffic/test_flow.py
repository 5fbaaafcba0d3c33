"""The default answer, against closed forms and against lives that are simulated truck by truck."""

import pickle

import numpy as np
import pytest
from scipy import stats

import calibrate
from calibrate.plugin import InputError
from calibrate.testing import check_load_model
from calibrate_traffic.design.own import DeadLoad
from calibrate_traffic.measured import flow, rates
from calibrate_traffic.measured.lanes import Lane
from calibrate_traffic.measured.lines import Bridge, lines_of
from calibrate_traffic.measured.load import MeasuredTraffic
from calibrate_traffic.measured.tail import Tail
from calibrate_traffic.wim.read import Reading, read

FOOT, KIP, SPEED = 0.3048, 4.4482216, 80 / 3.6
LIFE = {"trucks_per_day": 1000, "years": 75, "nominal": "hl93"}
TRUCKS = 27_375_000
LOADS = np.random.default_rng(3).normal(200, 20, 2000)


def axles(loads):
    """Trucks with all their weight on one axle, so that the moment at the middle of a span L is P L / 4."""
    return [([load, 0], [4]) for load in loads]


def codes(result):
    return [caution.code for caution in result.cautions]


def said(result):
    return result.situations.details["loads"]["L"]


@pytest.fixture(scope="module")
def like(table):
    return table(axles([200] * 500))


@pytest.fixture(scope="module")
def normal(table):
    return table(axles(LOADS))


@pytest.fixture(scope="module")
def long_file(simulation, tmp_path_factory):
    return simulation.write(tmp_path_factory.mktemp("long") / "long.csv", simulation.FLEETS["enforced"], 30_000, 1)


@pytest.fixture
def measured(analysed, like):
    return lambda columns=None, **options: analysed("measured-traffic", columns, **{"file": like, **LIFE} | options)


def model(file, **options):
    numbers = {"span": 4, "at": 2, "cov": 0, "trucks_per_day": 1000, "years": 75}
    numbers = {key: np.array(options.pop(key, value), dtype=float) for key, value in numbers.items()}
    return MeasuredTraffic(file=np.array(file, dtype=object), nominal="hl93", **numbers, **options)


def test_a_tilted_lane_weighted_back_has_the_true_flow():
    """Whatever the tilt, a truck starts in one cell of 12, and the likelihood ratio has the mean 1."""
    scores = np.multiply.outer([0, 0.6], np.outer(np.hanning(20), [1, 2]))
    lane = Lane.tilted(scores, np.array([0.7, 0.3]), np.array([3, 6]), headway=12)
    tilt = np.arange(80_000) % 2
    total, count = np.zeros((2, len(tilt)))
    for rows, cell, kind in lane.draw(tilt, np.random.default_rng(0)):
        total[rows] += np.pad(scores, ((0, 0), (20, 20), (0, 0)))[tilt[rows], cell, kind]
        count[rows] += 1
    weights = np.exp(lane.log_mean[tilt] - total).reshape(-1, 2)
    assert weights.mean(axis=0) == pytest.approx(1, rel=0.02)
    assert (weights * count.reshape(-1, 2)).mean(axis=0) == pytest.approx(60 / 12, rel=0.02)


@pytest.mark.parametrize("share", [1, 0.5])
def test_like_trucks_meet_as_often_as_their_flows_say(measured, share):
    """Two that are d apart give 200 (L / 4 + share × (L / 4 − d / 2)), and the least d of a life is exponential."""
    result = measured(span=8, at=4, shares=[1, share], flows=[1, 0.5], trucks_per_day=4, years=45)
    rate = 2 * 4 * 2 * 365 * 45 / (86_400 * SPEED)  # for each metre of d
    least = -np.expm1(-4 * rate) / rate  # its mean, if none counts as more than L / 2
    assert result.situations.mean["L"] == pytest.approx(200 * (2 + share * (2 - least / 2)), rel=0.015)


def test_like_trucks_follow_no_closer_than_the_least_gap(measured):
    """With so many, three stand at it: one at midspan, and one on either side at 4 m plus the gap."""
    result = measured({"gap": [5, 12, 30]}, span=40, at=20, trucks_per_day=20_000, least_gap="gap", dynamic=0.1)
    assert said(result)["pareto"][1:] == pytest.approx(200 * np.array([10 + 2 * 2, 10]), rel=0.01)
    assert said(result)["pareto"][0] >= 200 * (10 + 2 * 5.5)
    assert said(result)["governs"].tolist() == ["a convoy", "a convoy", "one truck"]


@pytest.mark.parametrize(
    ("spans", "effect", "at", "flows", "shares", "events"),
    [
        ([20], "moment", 10, [8000, 2000], [0.6, 0.35], "flow"),
        ([30, 30], "negative-moment", 30, [10_000], [1], "flow"),
        ([300], "moment", 150, [9000, 6000], [1, 0.8], "flow"),
        ([40, 40], "reaction", 40, [500], [1], "queue"),
    ],
)
def test_the_maximum_is_that_of_lives_simulated_truck_by_truck(
    measured, long_file, simulation, reference, spans, effect, at, flows, shares, events
):
    days, random = 20_000 / sum(flows), np.random.default_rng(0)
    line = reference(spans).line(effect, at, np.arange(0, sum(spans) + 0.1, 0.5))
    fleet = simulation.FLEETS["enforced"]
    lives = [simulation.life(fleet, line, 0.5, days, flows, shares, random, queue=events == "queue") for _ in range(16)]
    lanes = {"shares": shares, "flows": None if events == "queue" else [each / flows[0] for each in flows]}
    life = {"trucks_per_day": flows[0], "years": days / 365, "events": events, "days": 30, "cov": 0}
    result = measured(file=long_file, spans=spans, effect=effect, at=at, **lanes, **life)
    assert result.situations.mean["L"] == pytest.approx(np.mean(lives), rel=0.04)
    assert said(result)["own_cov"] == pytest.approx(np.std(lives) / np.mean(lives), rel=0.5)


def greatest_of(*kinds):
    """The mean greatest of a lifetime's trucks, of which each kind has a share and a distribution."""
    levels = np.linspace(0, 400, 8001)
    return np.trapezoid(-np.expm1(-TRUCKS * sum(part * kind.sf(levels) for part, kind in kinds)), levels)


@pytest.mark.parametrize(("size", "rare"), [(100_000, 0), (5000, 0), (100_000, 1e-4), (5000, 1e-3)])
def test_the_tail_is_near_the_truth_and_its_interval_holds_it_even_with_a_few_of_another_kind(size, rare):
    random, truth = np.random.default_rng(1), greatest_of((1, stats.norm(40, 4)), (rare, stats.norm(90, 12)))
    files = [np.append(random.normal(40, 4, size), random.normal(90, 12, round(rare * size))) for _ in range(16)]
    found = [rates.maximum(Tail.fit(peaks), None, rates.Life((1,), (TRUCKS,), 0)) for peaks in files]
    assert -0.05 < np.mean([each.mean for each in found]) / truth - 1 < 0.10
    assert sum(each.low < truth < each.high for each in found) >= 14


def test_a_long_file_is_quiet_and_a_short_one_is_not(measured, long_file, normal):
    assert codes(measured(file=long_file, span=20, at=10, lanes=2, dynamic=0.1)) == []
    assert codes(measured(file=normal, span=4)) == ["short-record"]


def test_a_few_trucks_of_another_kind_are_named(measured, table):
    file = table([*axles(LOADS[:700]), ([190] * 3, [0.5, 0.5]), *axles(LOADS[700:]), ([220] * 3, [0.5, 0.5])])
    caution = measured(file=file, span=4).cautions[0]
    assert (caution.code, caution.key) == ("few-heavy-trucks", "variables.L.file")
    assert "truck 2,002 (3 axles, 660 kN), truck 701 (3 axles, 570 kN)." in caution.text


def test_a_record_in_rush_hours_is_a_denser_flow_and_heavy_trucks_that_keep_together_are_warned_of(measured, table):
    """Both lanes have 2,000 trucks in 6 hours of each day, and so meet as do 8,000 a day in a quarter of the years."""
    random = np.random.default_rng(0)
    time = 86_400 * random.integers(2, size=8000) + random.uniform(0, 6 * 3600, 8000)
    time[:2] = 0, 2 * 86_400
    lane, loads = random.integers(2, size=8000), random.normal(200, 20, 8000)
    options = {"span": 8, "at": 4, "lanes": 2, "keep": ["overlap"], "years": 0.1, "trucks_per_day": 2000}
    file = table(axles(loads), time=time, lane=lane, speed=SPEED)
    steady = measured(file=file, **options | {"trucks_per_day": 8000, "years": 0.025})
    recorded = measured(file=file, events="recorded", **options)
    assert said(recorded)["pareto"] == pytest.approx(said(steady)["pareto"], rel=0.006)
    assert "record-passes-maximum" not in codes(recorded)
    time[2:4], lane[2:4], loads[2:4] = 30_000, (0, 1), 300
    file = table(axles(loads), time=time, lane=lane, speed=SPEED)
    assert "record-passes-maximum" in codes(measured(file=file, events="recorded", **options))


def test_an_older_tail_flows_too(measured, table):
    """Alone, a normal tail has Φ to the power of the trucks, whose mean is 5.4821 standard deviations up."""
    file = table(axles(np.random.default_rng(0).permutation(stats.norm(200, 8).ppf(np.arange(1, 2001) / 2001))))
    result = measured({"n": [1, 2]}, file=file, span=4, at=2, lanes="n", extrapolation="normal-tail")
    assert result.situations.mean["L"][0] == pytest.approx(200 + 8 * 5.4821, rel=1e-3)
    assert result.situations.mean["L"][1] > 400


def test_us_units_periods_and_a_batch_give_the_same_girder(measured, normal):
    girder = {"file": normal, "shares": [0.6, "second"], "flows": [1, 0.3], "at": "span / 2", "span": "span"}
    in_si = measured({"span": [30, 30], "second": [0.35, 0]}, least_gap=8, **girder).situations
    columns = {"span": [30 / FOOT] * 2, "second": [0.35, 0]}
    load = {"load": "measured-traffic", "units": "us", "least_gap": 8 / FOOT, "cov": 0.1, **LIFE, **girder}
    study = calibrate.Study(
        situations={"tables": [{"columns": columns}]},
        variables={"L": load | {"years": 25, "periods": 3}},
        limit_state="1e4 - L",
    )
    check_load_model(
        study, "L", mean=in_si.mean["L"] / KIP / FOOT, nominal=in_si.nominal["L"] / KIP / FOOT, tolerance=5e-3
    )
    one_lane = measured(file=normal, span=30, at=15, least_gap=8).situations
    assert (in_si.mean["L"][1], in_si.nominal["L"][0]) == pytest.approx(
        (0.6 * one_lane.mean["L"][0], one_lane.nominal["L"][0])
    )


def test_a_pulse_is_no_lighter_than_the_traffic_of_so_short_a_time(normal):
    """The median of the greatest of a day's 1,000 trucks. The root of the lifetime's scatter would give half of it."""
    lifetime = model(normal).build().distribution
    day, u = lifetime.maximum(1 / 27_375), np.array([[-2.0], [0], [3], [5]])
    assert day.from_normal(np.zeros(())) == pytest.approx(stats.norm(200, 20).ppf(0.5 ** (1 / 1000)), rel=0.03)
    assert day.to_normal(day.from_normal(u)) == pytest.approx(u, abs=1e-6)
    assert day.maximum(27_375).from_normal(u[2:]) == pytest.approx(lifetime.from_normal(u[2:]))


@pytest.mark.parametrize("rule", ["turkstra", "pulses"])
def test_traffic_in_pulses_adds_a_days_trucks_to_a_rare_load(normal, rule):
    """W is far the wider, so Pf is nearly that of its maximum with the greatest of 1,000 trucks."""
    variables = {
        "L": {"load": "measured-traffic", "file": normal, "span": 4, "cov": 0, "repetitions": 27_375, **LIFE},
        "W": {"dist": "gumbel", "mean": 1000, "sd": 200, "repetitions": 27_375},
    }
    study = calibrate.Study(load_combination=rule, variables=variables, limit_state="2200 - L - W")
    day = stats.norm(200, 20).ppf(((np.arange(1000) + 0.5) / 1000) ** (1 / 1000))
    scale = 200 * 6**0.5 / np.pi
    beta = stats.norm.isf(stats.gumbel_r(1000 - np.euler_gamma * scale, scale).sf(2200 - day).mean())
    assert calibrate.analyse(study).situations.beta == pytest.approx(beta, abs=0.02)


def test_a_fit_by_ranges_with_correlation_and_a_system_has_the_closed_form(like):
    """Like trucks surely meet, and give the girder 0.9 × 200 L / 4. The nominal axle gives 100 L / 4."""
    traffic = {"load": "measured-traffic", "file": like, "span": "span", "at": "span / 2", "dist": "normal", **LIFE}
    study = calibrate.Study(
        code="aashto-lrfd",
        situations={"grid": {"span": [3, 4]}},
        variables={
            "R": {"dist": "normal", "nominal": "z", "cov": 0.1},
            "L": traffic | {"shares": [0.6, 0.3], "nominal": {"axles": [100]}, "cov": 0.15},
        },
        correlation={"pairs": [["R", "L", 0.3]]},
        limit_state={"components": {"sagging": "R - L", "idle": "9 * R - L"}},
        design={"solve": "z", "resistance": "R", "loads": {"L": "L"}},
        calibration={"target": {"beta": 3.5}, "fit": {"gamma_L": {"by": "span", "edges": [3, 3.5, 4]}}},
    )
    margin = max(np.roots([1 - 3.5**2 * 0.01, 3.5**2 * 0.009 - 2, 1 - 3.5**2 * 0.0225]))
    assert [entry.value for entry in calibrate.fit(study).factors["gamma_L"]] == pytest.approx(
        [1.8 * margin] * 2, rel=5e-3
    )


@pytest.mark.parametrize(
    "options",
    [{"lanes": np.array(2)}, {"events": "single", "extrapolation": "normal-tail"}, {"extrapolation": "normal-tail"}],
)
def test_a_resampled_load_is_that_of_a_file_of_the_drawn_trucks(normal, table, options, monkeypatch):
    load = model(normal, **options)
    again = pickle.loads(pickle.dumps(load.resampled(np.random.default_rng(5))))
    (traffic,) = load.outlook.plan.bridges
    seed = np.random.default_rng(5).integers(2**63)
    drawn = LOADS[np.random.default_rng([seed, int(traffic.source.digest, 16)]).integers(2000, size=2000)]
    expected = model(table(axles(drawn)), **options).build().distribution.moments()
    mean, sd = again.build().distribution.moments()
    assert (mean, sd) == (pytest.approx(expected[0], rel=3e-3), pytest.approx(expected[1], rel=0.1))
    monkeypatch.setattr(flow, "peaks", None)  # Each truck's effect is kept.
    assert load.resampled(np.random.default_rng(6)).build().distribution.moments()[0] != mean


def test_loads_on_one_file_resample_the_same_trucks(normal):
    """A truck's moment on 4 m is twice that on 2 m."""
    loads = model(normal), model(normal, span=2, at=1, trucks_per_day=500, years=150)
    means = np.array(
        [
            [load.resampled(np.random.default_rng(i)).build().distribution.moments()[0] for load in loads]
            for i in range(4)
        ]
    )
    assert means[:, 0] == pytest.approx(2 * means[:, 1], rel=1e-4)
    assert len(np.unique(means[:, 0])) == 4


def test_the_nominal_value_is_the_worst_of_ones_own_vehicles(measured):
    """At midspan: 200 L / 4 with 30 %, or two axles of 150 kN at 4 m with 2 kN/m."""
    vehicles = [{"axles": [200], "impact": 0.3}, {"axles": [150, 150], "spacings": [4], "lane_load": 2}]
    result = measured({"span": [4, 40]}, span="span", at="span / 2", nominal=vehicles)
    assert result.situations.nominal["L"] == pytest.approx([260, 150 * 18 + 400])


def test_the_nominal_lm1_takes_a_width_and_alphas_by_situation(measured):
    """On 4 m, a tandem has the ordinates 1 and 0.4, and the line's area is 2. Of 7 m, 1 m remains."""
    lm1 = {"nominal": "lm1", "lanes": 2, "width": 7, "alpha_tandem": ["a", 0.8], "alpha_uniform": [0.5, 1]}
    found = measured({"a": [1, 0.9]}, span=4, at=2, **lm1).situations.nominal["L"]
    assert found == pytest.approx(1.4 * (300 * np.array([1, 0.9]) + 160) + 2 * (13.5 + 7.5 + 2.5))


def test_an_alpha_of_lm1_is_fitted_as_a_factor_on_its_own_part(table):
    """The design needs T exp(β s), with s of the lognormal R. The parts at the middle of 4 m are 420 and 54 kN m."""
    beam, s = {"span": 4, "at": 2, "cov": 0}, np.sqrt(np.log(1.01))
    traffic = {"file": str(table(axles(np.full(2000, 390.0)))), "events": "single", **LIFE, **beam}
    code = {"format": 1, "name": "LM1", "loads": ["TS", "UDL"], "capacity": "R", "factors": {"alpha_Q": 1}}
    study = calibrate.Study(
        code=code | {"combinations": {"traffic": "alpha_Q * TS + UDL"}},
        variables={
            "R": {"dist": "lognormal", "nominal": "Rn", "bias": 1.01**0.5, "cov": 0.1},
            "T": {"load": "measured-traffic", **traffic},
            "tandem": {"load": "lm1", "alpha_uniform": [0], **beam},
            "uniform": {"load": "lm1", "alpha_tandem": [0], **beam},
        },
        limit_state="R - T",
        design={"solve": "Rn", "resistance": "R", "loads": {"TS": "tandem", "UDL": "uniform"}},
        calibration={"target": {"beta": 3}, "fit": {"alpha_Q": {}}},
    )
    result = calibrate.fit(study)
    assert result.factors["alpha_Q"][0].value == pytest.approx((390 * np.exp(3 * s) - 54) / 420, rel=0.01)
    assert "load-not-in-g" not in codes(result)


def test_one_lane_changes_only_the_nominal_value_of_hl93(measured):
    without, one = measured(span=4).situations, measured(span=4, lanes=1).situations
    assert (one.mean["L"], one.nominal["L"]) == (without.mean["L"], pytest.approx(1.2 * without.nominal["L"]))


def test_each_situation_may_have_its_own_effect(like):
    effect, span = np.array(["shear", "moment", "shear"], dtype=object), np.array([3.0, 3, 2])
    common = {"effect": effect, "span": span, "cov": np.array(0.1), "units": "us"}
    assert DeadLoad(intensity=np.array(8), **common).build().nominal == pytest.approx([12, 9, 8])
    life = {"trucks_per_day": np.array(1000), "years": np.array(75), "nominal": "hl93"}
    load = MeasuredTraffic(file=np.array(like, dtype=object), **life, **common)
    assert load.build().distribution.moments()[0] == pytest.approx(200 / KIP * np.array([1, 0.75, 1]), rel=1e-3)
    assert load.build().nominal == pytest.approx(1.33 * 32 * np.array([1, 0.75, 1]) + 0.64 * np.array([1.5, 9 / 8, 1]))
    assert [chart.name for chart in load.charts()] == ["traffic-bias", "traffic-bias-moment", "traffic-tail"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shares": [60, 35]}, "shares: each must be a fraction"),
        ({"shares": [0, 0]}, "shares: no lane"),
        ({"shares": [0.6, 0.3], "lanes": 3}, "lanes: differs"),
        ({"shares": [0.6, 0.3], "events": "single"}, "shares: single trucks never meet"),
        ({"shares": [0.6, 0.3], "flows": [1]}, "flows: must list one value for each lane"),
        ({"flows": [1], "events": "queue"}, "flows: has no use"),
        ({"flows": [1000]}, "trucks_per_day: a lane holds at most"),
        ({"nominal": "lm1", "width": 7}, "width: gives the whole deck's"),
        ({"alpha_tandem": [0.9]}, "alpha_tandem: hl93 has none"),
        ({"nominal": {"axles": [100, 100]}}, "nominal.spacings: 2 axles have 1"),
        ({"nominal": []}, "nominal: must list"),
    ],
)
def test_an_impossible_girder_is_refused(measured, options, words):
    with pytest.raises(InputError, match=words):
        measured(span=10, **options)


def test_a_fifth_of_the_real_trucks_predicts_the_heaviest_of_the_rest(real):
    trucks = read(real / "btls_garage_5000.mon", Reading()).vehicles
    peaks = flow.own_peaks(trucks, lines_of(Bridge((40,), (1,), "moment", 20), None)[0])
    for part in np.split(np.arange(5000), 5):
        predicted = rates.maximum(Tail.fit(peaks[part]), None, rates.Life((1,), (4000,), 0))
        assert np.delete(peaks, part).max() == pytest.approx(predicted.mean, abs=1.645 * predicted.sd)
