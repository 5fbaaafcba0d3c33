"""Solve f(z) = 0 in every situation at once, for a z of unknown size.

SciPy's bracketing solvers stop at the first undefined value, and need a bracket where two secant steps solve the
usual, linear, design equation.
"""

from collections.abc import Callable

import numpy as np

from calibrate.batch import Array
from calibrate.errors import InputError

Function = Callable[[Array, Array | None], Array]
"""f(z, rows) for the situations `rows`, or for all if that is None."""

_DOUBLINGS = (*range(1, 13), 16, 24, 32, 48, 64)  # closely near the start, and then to any units
_LADDER = [sign * 2.0 ** (way * count) for sign in (1, -1) for count in _DOUBLINGS for way in (1, -1)]
_FRACTIONS = (0.5, 0.1, 1e-2, 1e-4, 1e-8)  # of a root, at which to look for a smaller one
_SECANT_STEPS = 12  # after which an open search gives up, and a bracketed one bisects at every other step
_MOST_STEPS = 200  # enough for those bisections to close any bracket


class Search:
    """Secant steps, kept inside a bracket once there is one; where they lead nowhere, a scan over all sizes of z.

    f must be free of units. It may be NaN, or raise an InputError that marks situations, where z is out of range.
    The search ends when |f| ≤ `tolerance` or the bracket's relative width is below `precision`. Without a bracket, a
    step changes z by a factor of at most `reach`.
    """

    def __init__(
        self,
        f: Function,
        start: Array,
        tolerance: float,
        *,
        reach: float = np.inf,
        precision: float = 1e-13,
        scan: bool = True,
    ) -> None:
        self._f, self._tolerance, self._reach, self._precision = f, tolerance, reach, precision
        self._short, self._ample = np.full((2, start.size), np.nan)  # a z at which f < 0, and one at which f > 0
        self.roots = np.full(start.size, np.nan)
        self.nearest = np.full(start.size, np.nan)
        """The value of f closest to zero that was seen."""
        self.error: InputError | None = None
        """The first error that f raised near the start."""

        with np.errstate(all="ignore"):
            self._refine(np.arange(start.size), start, 1.1 * start)
            if scan and (open_ := np.flatnonzero(np.isnan(self.roots))).size:
                error = self.error
                self._scan(open_, start)
                self.error = error
                rows = np.flatnonzero(np.isnan(self.roots) & np.isfinite(self._short + self._ample))
                self._refine(rows, self._short[rows], self._ample[rows])

    @np.errstate(all="ignore")
    def prefer_least(self) -> "Search":
        """Where f falls through a root, and also rises through a smaller one, take the smaller.

        An over-reinforced beam meets its design equation too, and is not what anyone wants.
        """
        first, error = self.roots.copy(), self.error
        rows = np.flatnonzero(first > 0)
        just_below = first[rows] * (1 - max(1e-3, 2 * self._precision))
        falling = rows[self._evaluate(just_below, rows) > 0]
        self.roots[:] = first
        self.roots[falling] = self._short[falling] = np.nan
        for multiple in _FRACTIONS:
            rows = falling[np.isnan(self._short[falling])]
            self._evaluate(multiple * first[rows], rows)
        rows = falling[np.isfinite(self._short[falling])]
        self._refine(rows, self._short[rows], self._ample[rows])
        self.roots, self.error = np.where(np.isnan(self.roots), first, self.roots), error
        return self

    def _evaluate(self, z: Array, rows: Array) -> Array:
        values, valid = np.full(rows.size, np.nan), np.arange(rows.size)
        while valid.size:
            try:
                values[valid] = self._f(z[valid], None if valid.size == self.roots.size else rows[valid])
                break
            except InputError as error:
                if error.rows is None:
                    raise
                self.error = self.error or error
                valid = valid[~error.rows] if error.rows.shape == valid.shape else valid[:0]
        self._short[rows] = np.where(values < 0, z, self._short[rows])
        self._ample[rows] = np.where(values > 0, z, self._ample[rows])
        nearest = self.nearest[rows]
        self.nearest[rows] = np.where(np.isnan(nearest) | (abs(values) < abs(nearest)), values, nearest)
        self.roots[rows] = np.where(abs(values) <= self._tolerance, z, self.roots[rows])
        return values

    def _refine(self, rows: Array, older: Array, newer: Array) -> None:
        f_older = self._evaluate(older, rows)
        going = np.isnan(self.roots[rows])
        for step in range(_MOST_STEPS):
            if not going.all():
                rows, older, newer, f_older = rows[going], older[going], newer[going], f_older[going]
            if not rows.size:
                return
            f_newer = self._evaluate(newer, rows)
            going = np.isnan(self.roots[rows])
            if not going.any():
                return
            guess = newer - f_newer * (newer - older) / (f_newer - f_older)
            short, ample = self._short[rows], self._ample[rows]
            bracketed = np.isfinite(short + ample)
            ratio = guess / newer
            free = newer * np.clip(np.where(ratio > 0, ratio, 0.01), 1 / self._reach, self._reach)
            inside = ((guess - short) * np.sign(guess - ample) < 0) & (step < _SECANT_STEPS or step % 2 == 0)
            middle = np.where(short / ample > 0, short * np.sqrt(ample / short), (short + ample) / 2)
            # Where f jumps over zero, the root is the side on which it is met.
            closed = going & (abs(ample - short) <= self._precision * abs(ample))
            self.roots[rows[closed]] = np.where(abs(self.nearest[rows]) <= 1, ample, np.nan)[closed]
            going &= ~closed & (bracketed | (np.isfinite(guess) & (step < _SECANT_STEPS)))
            older, f_older, newer = newer, f_newer, np.where(bracketed, np.where(inside, guess, middle), free)

    def _scan(self, rows: Array, start: Array) -> None:
        self._short[rows] = self._ample[rows] = np.nan
        for multiple in (1.0, *_LADDER):
            self._evaluate(multiple * start[rows], rows)
            rows = rows[np.isnan(self.roots[rows]) & np.isnan(self._short[rows] + self._ample[rows])]
            if not rows.size:
                return
