"""The figures that suit each result, as charts."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from calibrate.batch import Array
from calibrate.contracts.charts import Chart, Series
from calibrate.contracts.grouping import GroupedFactor, describe_group
from calibrate.outcome import Outcome, Outcomes
from calibrate.output.views import labelling_columns, printed_factors

_POINTS = 5000  # Beyond this a series is thinned, keeping its extremes.


def charts(result: Outcome | Outcomes) -> list[Chart]:
    if isinstance(result, Outcomes):
        return list(_side_by_side(result))
    own = [_beta(result), *_own_factors(result), *_fitted_factors(result), *_sensitivities(result)]
    return own + [chart for source in result._provenance.charts for chart in source()]


def _abscissa(result: Outcome) -> tuple[str, Array, tuple[float, ...]]:
    """What to plot the situations against, its values, and the edges of any ranges."""
    parameters, code = result.situations.parameters, result._provenance.design_format
    for factor in code.factors.values() if code else ():
        if isinstance(factor, GroupedFactor) and factor.by and factor.edges:
            return factor.by, parameters[factor.by], factor.edges[1:-1]
    labels = labelling_columns(result)
    if len(labels) > 1:  # A ratio worked out from the columns often says more than any one of them.
        labels |= {name: v for name, v in parameters.items() if name not in result._provenance.columns}
    counts = {name: np.unique(values).size for name, values in labels.items() if values.dtype != object}
    if counts and max(counts.values()) > 1:
        name = max(counts, key=counts.__getitem__)
        return name, parameters[name], ()
    if labels and result.situations.beta.size <= 30:
        name = next(iter(labels))
        return name, labels[name], ()
    return "Situation", np.arange(1, result.situations.beta.size + 1), ()


def _series(label: str, x: Array, y: Array) -> Series:
    """A line where each x has one y, and else points."""
    if x.dtype == object:
        return Series(label, x, y, "points")
    if x.size > _POINTS:
        by_size = np.argsort(y)[np.linspace(0, x.size - 1, _POINTS).astype(int)]
        x, y = x[by_size], y[by_size]
    order = np.argsort(x, kind="stable")
    single = 1 < np.unique(x).size == x.size <= 400 and x.dtype.kind == "f"
    return Series(label, x[order], y[order], "line" if single else "points")


def _broken(series: Series, edges: tuple[float, ...]) -> Series:
    """A line with a gap at each edge, where the factors jump."""
    if series.style != "line":
        return series
    gaps = np.searchsorted(series.x, edges)
    return Series(series.label, np.insert(series.x, gaps, np.nan), np.insert(series.y, gaps, np.nan))


def _bars(values: Mapping[str, Any]) -> tuple[Series, ...]:
    return (Series("", np.array(list(values), dtype=object), np.ravel(list(values.values())), "bars"),)


def _levels(result: Outcome) -> tuple[tuple[str, float], ...]:
    """The target and the least β allowed, where they are the same in every situation."""
    levels = {"target": result.situations.target, "least allowed": result._provenance.min_beta}
    return tuple((name, float(v.flat[0])) for name, v in levels.items() if v is not None and not np.ptp(v))


def _beta(result: Outcome) -> Chart:
    before = result.situations.details.get("beta_before")
    betas = {"β": result.situations.beta} if before is None else {"before": before, "after": result.situations.beta}
    name, x, edges = _abscissa(result)
    series = tuple(
        _broken(_series(label, x, beta), edges if label != "before" else ()) for label, beta in betas.items()
    )
    if (target := result.situations.target) is not None and np.ptp(target):
        series += (_series("target", x, target),)
    if x.size == 1:
        name, series = "Design", _bars({"as designed" if label == "β" else label: b for label, b in betas.items()})
    chart = Chart(name="beta", title="Reliability index", x_label=name, y_label="β", series=series)
    return evolve(chart, x_marks=edges, y_marks=_levels(result))


def _own_factors(result: Outcome) -> Iterator[Chart]:
    if result.command == "factors" and result.situations.factors:
        own = printed_factors(result)[0]
        name, x, _ = _abscissa(result)
        series = tuple(_series(label, x, values) for label, values in list(own.items())[:8])
        name, series = ("Variable", _bars(own)) if x.size == 1 else (name, series)
        yield Chart(name="factors", title="Partial factors", x_label=name, y_label="Factor", series=series)


def _fitted_factors(result: Outcome) -> Iterator[Chart]:
    code = result._provenance.design_format
    for factor, values in result.factors.items():
        own, by = result._provenance.own_factors.get(factor), getattr(code and code.factors[factor], "by", None)
        chart = Chart(name=factor, title=f"Fitted {factor}", x_label=by or "", y_label=factor)
        name, x = (by, result.situations.parameters[by]) if by else _abscissa(result)[:2]
        if own is not None and x.dtype != object and (by is None or isinstance(values[0].group, tuple)):
            spans = np.ravel([v.group if isinstance(v.group, tuple) else (x.min(), x.max()) for v in values])
            steps = Series("fitted", spans, np.repeat([v.value for v in values], 2))
            dots = evolve(_series("each situation's own", x, own), style="points")
            yield evolve(chart, x_label=name, series=(dots, steps), x_marks=tuple(spans[2::2]))
        elif 1 < len(values) <= 30:
            yield evolve(chart, series=_bars({describe_group(v.group): v.value for v in values}))
        elif by and x.dtype != object:
            yield evolve(chart, series=(_series("", x, result.situations.factors[factor]),))


def _sensitivities(result: Outcome) -> Iterator[Chart]:
    if shares := dict(list(result.summary.importance.items())[:12]):
        title = "Which variables dominate"
        yield Chart(name="sensitivities", title=title, x_label="Variable", y_label="Mean α²", series=_bars(shares))


def _side_by_side(result: Outcomes) -> Iterator[Chart]:
    labels, outcomes = zip(*result.flatten(), strict=True)
    numeric = len(outcomes) == len(result.values) and all(isinstance(value, int | float) for value in result.values)
    x = np.array(result.values, dtype=float) if numeric else np.array(labels, dtype=object)
    figures = {"greatest": "beta_max", "mean": "beta_mean", "least": "beta_min"}
    if all(each.situations.beta.size == 1 for each in outcomes):
        figures = {"β": "beta_mean"}
    series = tuple(
        _series(label, x, np.array([getattr(each.summary, key) for each in outcomes], dtype=float))
        for label, key in figures.items()
    )
    axis = result.heading
    yield Chart(name="side-by-side", title="Reliability index, side by side", x_label=axis, y_label="β", series=series)
    if numeric:
        yield from _swept(result.varied, x, outcomes)
    elif outcomes[0].situations.beta.size > 1 and result._share_situations:
        name, x, _ = _abscissa(outcomes[0])
        series = tuple(_series(label, x, each.situations.beta) for label, each in zip(labels, outcomes, strict=True))
        levels = tuple(level for level in _levels(outcomes[0]) if all(level in _levels(each) for each in outcomes))
        yield Chart(name="beta", title="Reliability index", x_label=name, y_label="β", series=series, y_marks=levels)


def _swept(key: str, x: Array, outcomes: tuple[Outcome, ...]) -> Iterator[Chart]:
    pf = np.array([each.situations.weight @ each.situations.pf for each in outcomes])
    if outcomes[0].command == "analyse" and (pf > 0).any():
        series: tuple[Series, ...] = (_series("", x, pf),)
        yield Chart(name="pf", title="Failure probability", x_label=key, y_label="Mean Pf", series=series, log_y=True)
    fitted = [
        {
            f"{name}, {describe_group(v.group)}" if v.group is not None else name: v.value
            for name, vs in each.factors.items()
            for v in vs
        }
        or {name: float(each.situations.weight @ v) for name, v in _by_variable(each).items()}
        for each in outcomes
    ]
    if names := list(dict.fromkeys(name for values in fitted for name in values))[:8]:
        series = tuple(_series(name, x, np.array([values.get(name, np.nan) for values in fitted])) for name in names)
        yield Chart(name="factors", title="Factors", x_label=key, y_label="Factor", series=series)


def _by_variable(result: Outcome) -> Mapping[str, Array]:
    return printed_factors(result)[0] if "psi" in result.situations.details else result.situations.factors
