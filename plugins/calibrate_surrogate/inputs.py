"""All that g depends on, as points shaped (inputs, …, situations): the random variables, and then their context."""

from collections.abc import Iterator

import attrs
import numpy as np

from calibrate.plugin import Array, Problem

CONTEXT_SCALE = 0.1
"""The relative change of a number, such as the design, that counts as one standard deviation."""

_NUDGE = 1e-3  # in standard space
_COVERED = 0.55  # of the greatest distance between situations: it takes in a line's middle, but no cube's corner


def context_of(problem: Problem) -> dict[str, Array]:
    """The numbers that g has from each situation: columns, parameters, the design, and the limit state's options."""
    uses = problem.limit_state.uses()
    fixed = {name: values for name, values in problem.fixed.items() if uses is None or name in uses}
    numbers = dict(_numbers({"fixed": fixed, "options": problem.limit_state}, "", problem.size))
    return {
        name: np.broadcast_to(np.nan_to_num(values, posinf=0, neginf=0), problem.size)
        for name, values in numbers.items()
    }


def _numbers(value: object, path: str, size: int) -> Iterator[tuple[str, Array]]:
    """One that is overlooked costs only runs, since the model is checked in every situation."""
    if isinstance(value, np.ndarray | np.floating):
        if value.dtype.kind in "fiu" and value.shape in ((), (1,), (size,)):
            yield path, np.asarray(value, dtype=float)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _numbers(item, f"{path}.{name}", size)
    elif attrs.has(type(value)):
        yield from _numbers(attrs.asdict(value, recurse=False), path, size)  # type: ignore[arg-type]


def variables_at(problem: Problem, u: Array) -> Array:
    """The variables' values at `u`, shaped like it."""
    return np.array([np.broadcast_to(values, u.shape[1:]) for values in problem.point(u).values()])


def scales_at(problem: Problem, u: Array) -> Array:
    """How far each variable moves for one unit of standard space at `u`."""
    moved = variables_at(problem, u[:, None] + _NUDGE * np.eye(len(u))[..., None])
    return np.linalg.norm(moved - variables_at(problem, u)[:, None], axis=1) / _NUDGE


def with_context(x: Array, context: Array) -> Array:
    """`x` is shaped (variables, …, situations), and `context` (numbers, situations)."""
    spread = np.expand_dims(context, tuple(range(1, x.ndim - 1)))
    return np.concatenate([x, np.broadcast_to(spread, (len(context), *x.shape[1:]))])


def run(problem: Problem, x: Array) -> Array:
    """The true g where the variables are `x`, asked for all at once. It is NaN where it is not finite."""
    values = problem.g_at(dict(zip(problem.names, x, strict=True)))
    return np.where(np.isfinite(values), values, np.full(x.shape[1:], np.nan))  # g may read none of them.


def length(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=0)


def distance(first: Array, second: Array, scales: Array) -> Array:
    """Between values of the variables, in `scales`."""
    return length(np.where(first == second, 0, (first - second) / scales))


def middle_and_ends(problem: Problem, context: Array) -> tuple[Array, Array]:
    """The most ordinary situation, and those that differ most: a series's two ends, or a grid's corners."""
    origin = np.zeros((len(problem.names), problem.size))
    features = np.vstack([variables_at(problem, origin), variables_at(problem, origin + 1), context])
    scaled = np.nan_to_num((features - features.min(axis=1, keepdims=True)) / np.ptp(features, axis=1, keepdims=True))
    off_centre = length(scaled - scaled.mean(axis=1, keepdims=True))
    apart, ends = length(scaled[:, None] - scaled[:, :, None]), [off_centre.argmax()]
    while (uncovered := apart[ends].min(axis=0)).max() > _COVERED * apart.max():
        ends.append(uncovered.argmax())
    return np.array([off_centre.argmin()]), np.array(ends)
