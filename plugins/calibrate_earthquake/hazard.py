"""The load model `hazard-curve`: Poisson events pass x at the yearly rate λ(x), so a year's maximum has F = exp(−λ)."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.plugin import (
    Array,
    Caution,
    Chart,
    Distribution,
    InputError,
    LoadModel,
    Paths,
    RandomVariable,
    Series,
    Shared,
    Timing,
    Values,
    option,
    require,
    unit_ratio,
)
from calibrate_earthquake.hazard_table import Curve, falling, read_curves
from calibrate_vibration.processes import distinct

_FAR = 1000.0  # beyond the logarithm of any float
_CORNER = 0.1  # the share of a straight piece that is given up at a row
_RAREST = np.log(1e10)  # in years. A straight tail may have no moments, so they stop there.
_LISTED = 5  # curves, in a message or a figure
_ROUNDING = 0.01  # of a return period: 2 % in 50 years is called 2,475 years
_FLATTEST = 0.7  # the mean slope on log paper. USGS's test curve has 2.9, and swapped columns give the inverse.
_AT_STAKE = 0.25  # the share of Pf that is worth about 0.1 in β
_NODES = np.linspace(-8, 8, 641)[:, None]

_ENDS = (
    "The hazard curve {} the loads that matter: about {{amount:.0%}} of Pf rests on a straight line {} on log "
    "paper, and may be wrong either way. Add {} intensities to the file."
)
_TOO_SHORT = Caution("hazard-curve-ends", _ENDS.format("ends below", "beyond it", "higher"), key="file", unsafe=True)
_TOO_LATE = Caution("hazard-curve-ends", _ENDS.format("starts above", "before it", "lower"), key="file", unsafe=True)
_SWAPPED = Caution(
    "implausible-value",
    "The hazard curve's rates fall far more slowly than its intensities rise. Check that the columns are not swapped.",
    key="file",
    unsafe=True,
)


def _pieces(curve: Curve) -> Array:
    """y, the log of the intensity, over x, that of its return period: each piece's first x and y, slope and bend.

    Straight pieces alternate with short parabolas, which round the corners so that a search for a design point settles.
    """
    x, y = -np.log(curve.rates), np.log(curve.intensities)
    widths, slopes = np.diff(x), np.diff(y) / np.diff(x)
    half = np.r_[0, _CORNER * np.minimum(widths[1:], widths[:-1])]
    straight = np.array([x[:-1] + half, y[:-1] + slopes * half, slopes, 0 * slopes])
    corners = [x[1:-1] - half[1:], y[1:-1] - slopes[:-1] * half[1:], slopes[:-1], np.diff(slopes) / (4 * half[1:])]
    return np.insert(straight, np.arange(1, slopes.size), corners, axis=1)


@frozen(eq=False)
class YearlyMaximum(Distribution):
    pieces: Shared[Array]
    """Of all curves in turn."""

    places: Shared[Array]
    """Each piece's first x and y, moved so far for each curve that one search serves them all."""

    which: Values
    """The number of each situation's curve."""

    rarest: float = np.inf
    """The x beyond which the intensity grows no more."""

    @classmethod
    def of(cls, curves: Sequence[Curve], which: Array) -> "YearlyMaximum":
        pieces = [_pieces(curve) for curve in curves]
        places = [4 * _FAR * i + np.insert(own[:2, 1:], 0, -2 * _FAR, axis=1) for i, own in enumerate(pieces)]
        return cls(np.hstack(pieces), np.hstack(places), which)

    def _piece(self, axis: int, values: Array) -> Array:
        place = 4 * _FAR * self.which + np.clip(np.nan_to_num(values), -_FAR, _FAR)
        return self.pieces[:, np.searchsorted(self.places[axis], place) - 1]

    @np.errstate(all="ignore")
    def with_slope(self, u: Array) -> tuple[Array, Array]:
        log_cdf = special.log_ndtr(u)
        x = np.minimum(-np.log(-log_cdf), self.rarest)
        start, height, slope, bend = self._piece(0, x)
        turn = bend * np.nan_to_num(x - start)
        y = height + (slope + turn) * (x - start)
        return np.exp(y), (slope + 2 * turn) * np.exp(y + x - log_cdf - u**2 / 2) / np.sqrt(2 * np.pi)

    def from_normal(self, u: Array) -> Array:
        return self.with_slope(u)[0]

    def to_normal(self, x: Array) -> Array:
        return special.ndtri_exp(-self.rate(x))

    def for_moments(self) -> "YearlyMaximum":
        return self if self.rarest == _RAREST else evolve(self, rarest=_RAREST)

    @np.errstate(all="ignore")
    def rate(self, intensity: Array) -> Array:
        y = np.log(np.maximum(intensity, 0))
        start, height, slope, bend = self._piece(1, y)
        return np.exp(-start - 2 * (y - height) / (slope + np.sqrt(slope**2 + 4 * bend * np.nan_to_num(y - height))))


@frozen(eq=False)
class _Beyond:
    """The share of Pf that would go if no event were rarer, or none were more frequent, than those of the curve's end.

    g is taken as a plane through the design point. The other variables then leave room for a load of a normal score.
    """

    maximum: YearlyMaximum
    end: Values
    """The rate there."""

    is_upper: bool

    def __call__(self, value: Array, alpha: Array, beta: Array) -> Array:
        alpha = np.minimum(abs(alpha), 1)
        end = special.ndtri_exp(special.log_ndtr(alpha * beta) * self.end / self.maximum.rate(value))
        others = np.sqrt(1 - alpha**2)
        scores = others * beta + _NODES
        room = (beta - others * scores) / alpha
        density, passed = np.exp(-(scores**2) / 2), special.ndtr(-room)
        lost = passed * (room > end) if self.is_upper else np.maximum(passed - special.ndtr(-end), 0)
        share = (density * lost).sum(axis=0) / (density * passed).sum(axis=0)
        return np.where(share > _AT_STAKE, share, 0)


@frozen(eq=False, kw_only=True, slots=False)
class HazardCurve(LoadModel):
    """A year's greatest intensity, from a `file` of intensities and how often each is passed.

    It is OpenQuake's CSV, or a table with a column headed 'rate', 'return period' or 'probability in 50 years'. `per`
    gives the years of probabilities whose file does not state them, and `curve` chooses among several, from 1. The
    curve is straight between rows on log paper, and events are Poisson. The load has the file's unit, or is converted
    from that to `unit`. Its nominal value is passed in one year of `return_period`; or give `nominal`.
    """

    file: Paths
    curve: Values | None = option(None, at_least=1)
    per: float | None = option(None, above=0)
    unit: str | None = None
    return_period: Values | None = option(None, above=1)
    nominal: Values | None = option(None, above=0)

    def __attrs_post_init__(self) -> None:
        is_one = (self.return_period is None) != (self.nominal is None)
        require(is_one, "give either `return_period` or `nominal`, and not both.", "return_period")

    @cached_property
    def _curves(self) -> tuple[list[Curve], Array, list[Caution]]:
        """The distinct ones, for each situation the number of its own, and the cautions of reading."""
        (files, numbers), which = distinct(self.file, 0 if self.curve is None else self.curve)
        read = {file: read_curves(file, self.per) for file in dict.fromkeys(files)}
        curves = [self._chosen(read[file][0], number, file) for file, number in zip(files, numbers, strict=True)]
        require(len({curve.unit for curve in curves} - {""}) < 2, "is missing, and the files' units differ.", "unit")
        return curves, which, [caution for _, cautions in read.values() for caution in cautions]

    def _chosen(self, offered: list[Curve], number: float, file: Path) -> Curve:
        """`number` is 0 where the study gives none."""
        if number % 1 or number > len(offered) or (not number and len(offered) > 1):
            listed = "; ".join(f"{i} is {each.name}" for i, each in enumerate(offered[:_LISTED], 1))
            raise InputError(f"choose by its number among the {len(offered):,} of {file.name}: {listed}.", "curve")
        curve = falling(offered[max(int(number), 1) - 1], file)
        if not self.unit:
            return curve
        require(bool(curve.unit), f"{file.name} states none. End the intensities' heading in it, as in (g).", "unit")
        return curve._replace(intensities=curve.intensities * unit_ratio(curve.unit, self.unit), unit=self.unit)

    @cached_property
    def _maximum(self) -> YearlyMaximum:
        return YearlyMaximum.of(*self._curves[:2])

    @cached_property
    def _ends(self) -> Array:
        """The first and the last rate, and the first and the last intensity, by situation."""
        curves, which, _ = self._curves
        return np.array([[*curve.rates[[0, -1]], *curve.intensities[[0, -1]]] for curve in curves])[which].T

    def build(self) -> RandomVariable:
        nominal = (
            self.nominal if self.return_period is None else self._passed_once_in(-1 / np.log1p(-1 / self.return_period))
        )
        return RandomVariable(self._maximum, np.asarray(nominal), timing=Timing(per=np.ones(())))

    def _passed_once_in(self, years: Array) -> Array:
        within = np.clip(years, 1 / self._ends[0], 1 / self._ends[1])
        cause = "lies beyond the curve, which ends at {} years. Add rows to the file, or give `nominal`."
        require(abs(years / within - 1) <= _ROUNDING, cause, "return_period", value=within)
        curves, which, _ = self._curves
        (numbers, periods), which = distinct(which, years)
        own = zip((curves[number] for number in numbers), np.log(periods), strict=True)
        return np.exp([np.interp(x, -np.log(curve.rates), np.log(curve.intensities)) for curve, x in own])[which]

    def stated_unit(self) -> str:
        return max(curve.unit for curve in self._curves[0])

    def warnings(self) -> dict[str, Any]:
        first, last, least, greatest = self._ends
        return dict.fromkeys(self._curves[2], True) | {
            _SWAPPED: np.log(first / last) < _FLATTEST * np.log(greatest / least),
            _TOO_SHORT: _Beyond(self._maximum, last, is_upper=True),
            _TOO_LATE: _Beyond(self._maximum, first, is_upper=False),
        }

    def charts(self) -> Sequence[Chart]:
        curves = self._curves[0]
        shown = curves[:_LISTED]
        some = f", {len(shown)} of {len(curves):,}" if len(shown) < len(curves) else ""
        chart = Chart(
            name="hazard-curve",
            title="Hazard curve" if len(curves) == 1 else f"Hazard curves{some}",
            x_label=f"Intensity ({curves[0].unit})" if curves[0].unit else "Intensity",
            y_label="Rate of being passed (1/year)",
            series=tuple(Series(curve.name, curve.intensities, curve.rates) for curve in shown),
            log_x=True,
            log_y=True,
        )
        return (chart,)
