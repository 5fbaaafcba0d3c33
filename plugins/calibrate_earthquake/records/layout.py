"""Tell columns that are channels from values that run along the lines, as Fortran prints them.

Taking one for the other gives every eighth value, or three channels shuffled into one. The values themselves tell:
a record changes little in one step, so neighbours in time are more alike than any other pair.
"""

from typing import Literal

import numpy as np

from calibrate.plugin import Array

ENOUGH_ROWS = 10

CLEARLY_LESS = 0.7
"""A ratio of two roughnesses that chance hardly gives."""

UNLIKE = 0.4
"""Less roughness than this may be that of one step, even where a steady tone makes the columns smoother still."""


def direction(values: Array) -> Literal["across", "down"] | None:
    """The way in which time runs through `values`, shaped (column, row), if they show it."""
    if len(values) < 2 or values.shape[1] < ENOUGH_ROWS:
        return None
    down = np.median([_roughness(column[:-1], column[1:]) for column in values])
    along = _roughness(values[0], values[1])
    wrap = _roughness(values[-1, :-1], values[0, 1:])  # from the end of a line to the start of the next
    if max(along, wrap) < CLEARLY_LESS * min(down, 1):
        return "across"
    return "down" if down < CLEARLY_LESS * wrap and wrap > UNLIKE else None


def has_times_between(run: Array) -> bool:
    """Whether every other number, from the first on, is a time."""
    return run.size % 2 == 0 and rises(run[::2])


def rises(values: Array) -> bool:
    return values.size >= ENOUGH_ROWS and bool((np.diff(values) > 0).all())


def _roughness(first: Array, second: Array) -> float:
    """0 for like values, and 1 for unrelated ones."""
    scatter = first.var() + second.var()
    return float(np.var(first - second) / scatter) if scatter > 0 else 1.0
