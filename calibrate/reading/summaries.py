"""Find a row that sums up those above it, in any language: by its values.

The evidence is a likelihood ratio. A number that equals its column's mean to five digits is hardly chance, while 60
below 10, 20 and 30 may well be. A label that is unlike the others adds to it, and so does a gap.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from calibrate.batch import Array
from calibrate.contracts.options import spelling

CERTAIN = 100.0
"""The odds from which a row is refused."""

LIKELY = 10.0

_LAST_ROWS = 8  # may each hold any statistic
_SEARCHED = 2_000  # rows: a longer table is searched for subtotals only at its end
_LONGEST_GROUP = 100  # rows above a subtotal
_MATCH = 0.8  # the chance that a summary holds its statistic in a given column
_TIE = 30.0  # the most that a repeated value shows, since ties are common
_FOLLOWING = 10.0  # times as likely as the first is a further summary
_ODD = 30.0  # what an odd label, or a gap, shows

_TOTALS = re.compile(
    r"(grand|sub)?totals?|sum(me)?|gesamt|somme|合計|総計|小計|計|st(d|andard)?dev\w*|std|cov|標準偏差|変動係数"
)
_NAMED = re.compile(
    r"\b(mean|average|avg|median|min|max|sd|mittel\w*|moyenne|m[eé]dia|(min|max)imum)\b|平均|最[大小]|средн",
    re.IGNORECASE,
)


class _Kind(NamedTuple):
    prior: float
    """The odds that a table ends with such a row."""

    statistics: tuple[Callable[[Array], Any], ...]
    repeats: bool = False


def _sd(values: Array) -> Any:
    return np.array([values.std(ddof=1), values.std()])


_KINDS = (
    _Kind(0.02, (np.mean,)),
    _Kind(0.02, (np.sum,)),
    _Kind(0.005, (np.mean, np.sum)),
    _Kind(0.005, (_sd, lambda values: _sd(values) ** 2, lambda values: _sd(values) / np.sqrt(values.size))),
    _Kind(0.005, (lambda values: np.outer([1, 100], _sd(values) / values.mean()),)),
    _Kind(0.002, (np.size,), repeats=True),
    *(_Kind(0.005, (statistic,), repeats=True) for statistic in (np.min, np.max, np.median)),
)


@np.errstate(all="ignore")
def likeliest_summary(columns: Sequence[Array], labels: Array | None, rows: Sequence[int]) -> tuple[int, float]:
    """The place of the first row that seems a summary, and the odds that it is. NaN stands for an empty cell."""
    columns = _distinct([column for column in columns if np.isfinite(column[:2]).all()])
    found = [*_by_label(columns, labels), *_at_the_end(columns, labels, rows), *_within(columns, labels)]
    certain = [entry for entry in found if entry[1] >= CERTAIN]
    return min(certain) if certain else max(found, key=lambda entry: entry[1], default=(0, 0.0))


def _distinct(columns: list[Array]) -> list[Array]:
    """A column that is a multiple of another is no further evidence, and nor is a constant one."""
    shapes: dict[bytes, Array] = {}
    for column in columns:
        part = np.r_[column[:50], column[-_LAST_ROWS:]]
        if np.nanmax(column) > np.nanmin(column):
            shapes.setdefault(np.round(part / np.nanmax(abs(part)), 6).tobytes(), column)
    return list(shapes.values())


def _by_label(columns: list[Array], labels: Array | None) -> Iterator[tuple[int, float]]:
    """A total by name; or a mean or the like by name, if it holds about that."""
    if labels is None:
        return
    for label in filter(None, set(labels if labels.size <= _SEARCHED else labels[-_SEARCHED:])):
        is_total = _TOTALS.fullmatch(spelling(label))
        if (is_total or _NAMED.search(label)) and (row := int(np.argmax(labels == label))) > 1:
            statistics = (np.mean, np.median, np.min, np.max, _sd)
            above = [(c[row], c[:row]) for c in columns if np.ptp(c[:row])]
            is_bare = _NAMED.fullmatch(label.strip(" .:值値"))
            if is_total or (is_bare and any(np.isclose(v, f(a), 0.02, 0).any() for v, a in above for f in statistics)):
                yield row, np.inf


def _at_the_end(columns: list[Array], labels: Array | None, rows: Sequence[int]) -> Iterator[tuple[int, float]]:
    """Each of the last rows as the first of a block of summaries."""
    size = len(rows)
    wholes = [np.nansum(column[: max(0, size - _LAST_ROWS)]) for column in columns]
    for first in range(max(2, size - _LAST_ROWS), size):
        if size > _SEARCHED and not _is_worth_a_look(columns, wholes, labels, first):
            continue
        above = [_Above(column, first) for column in columns]
        odds = _ODD if rows[first] > rows[first - 1] + 1 and rows[first - 1] - rows[0] == first - 1 else 1.0
        unused = list(_KINDS)
        for row in range(first, size):
            evidence = [kind.prior * _evidence(kind, above, [column[row] for column in columns]) for kind in unused]
            if row == first:
                has_match = any(each > kind.prior for each, kind in zip(evidence, unused, strict=True))
                odds *= sum(evidence) * _oddness(labels, row) * has_match
            else:  # One summary brings others.
                odds *= np.clip(_FOLLOWING * sum(evidence), 0.1, _ODD)
            del unused[int(np.argmax(evidence))]
        yield first, odds


def _evidence(kind: _Kind, above: list["_Above"], row: list[float]) -> float:
    """A row that repeats one other row shows little, in however many columns it does so."""
    ratios = [each.evidence(kind, value) for each, value in zip(above, row, strict=True)]
    if not kind.repeats:
        return float(np.prod(ratios))
    sources = {each.row_of(value) for each, value, ratio in zip(above, row, ratios, strict=True) if ratio > 1}
    return min(float(np.prod(ratios)), _TIE ** (1 + len(sources)))


def _is_worth_a_look(columns: list[Array], wholes: list[Any], labels: Array | None, first: int) -> bool:
    """In a long table, summaries begin with a sum or a mean, or have an odd label. `wholes` add up all but its end."""
    for column, whole in zip(columns, wholes, strict=True):
        total = whole + np.nansum(column[column.size - _LAST_ROWS : first])
        has_digits = abs(column[first]) >= 10 * _last_digit(column[first])
        if has_digits and _rounds_to(np.array([total, total / first]), column[first]).any():
            return True
    return _oddness(labels, first) > 1


class _Above:
    """The rows of a column that may have been summed up."""

    def __init__(self, column: Array, rows: int) -> None:
        self._column, self.values = column, column[:rows][np.isfinite(column[:rows])]
        self.step, self.mean, self.sd = _step(self.values), self.values.mean(), self.values.std(ddof=1)
        self._known: dict[Any, Array] = {}

    def row_of(self, value: float) -> int:
        return int(np.argmax(self._column == value))

    def evidence(self, kind: _Kind, value: float) -> float:
        if np.isnan(value) or not self.sd:
            return 1.0
        for statistic in kind.statistics:
            if statistic not in self._known:
                self._known[statistic] = np.ravel(statistic(self.values))
        exact = np.concatenate([self._known[statistic] for statistic in kind.statistics])
        if not _rounds_to(exact, value).any():
            return 1 - _MATCH
        chance = exact.size * _chance(value, self.mean, self.sd, _step(np.array([self.step, value])))
        if not kind.repeats:
            return _MATCH / min(1, chance + np.mean(self.values == value))
        end = self._column[-_SEARCHED:]
        return min(_TIE, _MATCH / min(1, chance + max(0, end.size - np.unique(end).size - 1) / end.size))


def _within(columns: list[Array], labels: Array | None) -> Iterator[tuple[int, float]]:
    """A subtotal, or a mean, of some rows directly above it."""
    if not columns or not 4 < (size := columns[0].size) <= _SEARCHED:
        return
    ends, counts = np.arange(size)[:, None], np.arange(2, min(size, _LONGEST_GROUP + 1))
    evidence = np.ones((2, size, counts.size)) * (ends >= counts)
    for column in columns:
        values = np.nan_to_num(column)[:, None]
        sums = np.r_[0, values.cumsum()]
        total = sums[ends] - sums[np.maximum(ends - counts, 0)]
        _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
        # In a sorted column a neighbour foretells the next value, so the scale is that between neighbours.
        scale = max(float(np.median(abs(np.diff(values, axis=0)))), step := _step(values))
        chance = _chance(values, values, scale, step) + (ties[which.reshape(-1, 1)] > 1)
        ratio = np.where(_rounds_to(np.array([total, total / counts]), values), _MATCH / np.minimum(1, chance), 0.05)
        evidence *= np.where(np.isnan(column)[:, None], 1, ratio)
    odds = evidence.mean(axis=(0, 2)) * 0.01 / size
    for row in np.argsort(-odds)[:3].tolist():
        yield row, odds[row] * _oddness(labels, row)


def _oddness(labels: Array | None, row: int) -> float:
    """How much the label of `row` differs from those before it. One that starts a new series does not."""
    if labels is None:
        return 1.0
    before, after = ([text or "" for text in part] for part in (labels[max(0, row - 50) : row], labels[row + 1 :][:50]))
    if (label := labels[row] or "") in before:
        return 1 / _ODD if label else 1.0
    if _NAMED.search(label) or (not label and all(before)):
        return _ODD
    traits: tuple[Callable[[str], object], ...] = (lambda text: text[:2], lambda text: bool(re.search(r"\d", text)))
    is_odd = any(len(usual := set(map(trait, before))) == 1 and trait(label) not in usual for trait in traits)
    return _ODD if is_odd and len(before) > 2 and not any(text[:2] == label[:2] for text in after) else 1.0


def _last_digit(values: Any) -> Array:
    """The unit of each number's last digit."""
    units = 10.0 ** -np.arange(13)
    scaled = np.asarray(values)[..., None] / units
    return np.where(abs(scaled - np.round(scaled)) <= 1e-13 * abs(scaled), units, 0).max(axis=-1)


def _rounds_to(exact: Array, value: Any) -> Array:
    return abs(exact - value) <= 0.501 * _last_digit(value) + 1e-11 * abs(exact)


def _step(values: Array) -> float:
    """The greatest number of which all `values` are multiples, such as 5 for 10, 25 and 40."""
    values = values.ravel()[-_SEARCHED:]
    unit = _last_digit(values).min()
    return (
        float(unit * np.gcd.reduce(np.round(values / unit).astype(np.int64)))
        if abs(values).max() < 1e15 * unit
        else 0.0
    )


def _chance(value: Any, mean: Any, sd: float, step: float) -> Any:
    """That one more row of data has this very value.

    Cauchy's density leaves room for outliers, and a number of one or two digits is never a rare one.
    """
    window = np.maximum(np.maximum(step, _last_digit(value)), 1e-11 * abs(value))
    return window / np.minimum(np.pi * sd * (1 + ((value - mean) / sd) ** 2), 10 * abs(value))
