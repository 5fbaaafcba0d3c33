"""The figures of `first-passage`, for a problem that holds one situation."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
from attrs import evolve

from calibrate.plugin import Array, Chart, Problem, Series
from calibrate_vibration.barriers import find_barriers
from calibrate_vibration.estimates import estimate, possible
from calibrate_vibration.rates import Crossing, Strength
from calibrate_vibration.responses import Response, are_stationary, longest_duration, processes_of
from calibrate_vibration.strength import Passage


@np.errstate(all="ignore")
def pf_charts(problem: Problem, strength: Strength) -> Sequence[Chart]:
    """Pf against the strength and, for stationary processes, against the duration."""
    processes, charts = processes_of(problem), []
    passage = Passage.of(problem, "poisson")
    barriers = find_barriers(problem, np.zeros((len(problem.names), 1, 1)))
    level = Response.standardised(passage.response, barriers).levels.min()
    if 0 < level < np.inf:
        ratios = np.linspace(0.5, 1.5, 15)
        chart = Chart(
            name="pf-strength",
            title="Probability of first passage against strength",
            x_label="Median strength above the static load, in standard deviations of the response",
            y_label="Pf",
            series=_curves(problem, strength, level * ratios, [{"sd": p.sd / ratios} for p in processes]),
            log_y=True,
            x_marks=(level,),
        )
        charts.append(chart)
    if are_stationary(processes):
        duration = longest_duration(processes).item()
        durations = duration * np.geomspace(0.01, 100, 15)
        chart = Chart(
            name="pf-duration",
            title="Probability of first passage against duration",
            x_label="Duration (s)",
            y_label="Pf",
            series=_curves(problem, strength, durations, [{"duration": durations}] * len(processes)),
            log_x=True,
            log_y=True,
            x_marks=(duration,),
        )
        charts.append(chart)
    return [chart for chart in charts if chart.series]


def _curves(problem: Problem, strength: Strength, x: Array, changes: list[dict[str, Any]]) -> tuple[Series, ...]:
    """Pf by each rate of crossing, when each process has its `changes`, which hold a value for each `x`."""
    copies = problem.take(np.zeros(x.size, dtype=int))
    changed = zip(copies.processes, processes_of(copies), changes, strict=True)
    varied = evolve(copies, processes={name: evolve(process, **change) for name, process, change in changed})
    crossings = dict.fromkeys(possible(choice, problem) for choice in get_args(Crossing))
    curves = {crossing: estimate(varied, crossing, strength).pf for crossing in crossings}
    return tuple(Series(name, x[pf > 0], pf[pf > 0]) for name, pf in curves.items() if (pf > 0).any())
