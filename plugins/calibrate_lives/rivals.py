"""The other steps of a sampled life.

A life that fails is counted once, at the highest-ranked of its steps that fail. So Pf is the number of steps times the
probability that one fails and no rival does: no step of higher rank. That holds for any ranking. The one used is how
far a step lies beyond the guiding planes, since rivals are then few, and can be drawn without drawing the rest.

In the years that are survived no step may fail, whatever its rank. They are searched from the likeliest to fail
downwards, to a random depth. A failure counts for one over the chance of searching so deep, which leaves no bias.
"""

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.plugin import Array
from calibrate_lives.keys import child, normals, uniform
from calibrate_lives.space import CELLS, Space
from calibrate_lives.years import Years

_COUNT, _MODE, _DEPTH, _SEARCH, _SLOW = range(2**60, 2**60 + 5)  # children of a key that no pulse can be
_AT_ONCE = 400_000  # numbers in one array: enough to share out the overhead of a call of g
_GROWTH = 4  # of the rivals that are drawn at once, while none has failed
_BY_YEAR = 0.3  # the share of a search of the past that trusts only the order of the years, and not a life's own ranks
_TAPER = 1.5  # the power by which deeper searches grow rarer; above 1, their mean cost does not grow with the past
_SUSPECT = 6.0  # the most times deeper that a past is searched where the planes expect it to fail
_TINY = 1e-12  # stands for the fastest loads' α where no load changes within a year or with each
_REMOTE = 8.3  # the score whose tail is lost in the rounding of 1
_NEGLIGIBLE = -50.0  # a logarithm; far lower ones are slow to work with


def _log_tail(scores: Array) -> Array:
    """Near enough to log Φ(−score) to share out a search, and much quicker."""
    return np.asarray(-0.5 * np.square(np.maximum(scores + 1, 0)))


def _is_shallowest(depth: Array, life: Array, lives: int) -> Array:
    """Marks one step of each life that has any."""
    shallowest, is_first = np.full(lives, np.inf), np.zeros(life.size, dtype=bool)
    np.minimum.at(shallowest, life, depth)
    firsts = np.flatnonzero(depth == shallowest[life])
    is_first[firsts[np.unique(life[firsts], return_index=True)[1]]] = True
    return is_first


@frozen(eq=False)
class _Spans:
    """The spans of time through which all but the fastest loads hold their values. Arrays are (spans, lives)."""

    year: Array
    """The same in all lives."""

    keys: Array
    is_own: Array
    """Whether it holds the sampled step."""

    is_there: Array
    """Whether the life has it: where the counts of pulses are not whole, some lives have more spans than others."""

    slow: Array
    """The scores of its loads, shaped (loads, spans, lives)."""

    def take(self, some: slice) -> "_Spans":
        return _Spans(self.year[some], self.keys[some], self.is_own[some], self.is_there[some], self.slow[:, some])

    def counts(self, means: Array) -> Array:
        """The pulses within each: a whole number next to its year's mean. A sampled step favours the greater."""
        means = means[self.year, None]
        whole, part = np.divmod(means, 1)
        if part.any():
            chance = np.where(self.is_own, part * (whole + 1) / means, part)
            whole = whole + (uniform(child(self.keys, _COUNT)) < chance)
        return np.asarray(whole * self.is_there)

    def divided(self, means: Array, own: Array) -> "_Spans":
        """Into the pulses of the next level, whose scores in each life's sampled step are `own`."""
        most = int(np.ceil(means.max()))
        parent, number = np.divmod(np.arange(self.year.size * most), most)
        keys, is_own = child(self.keys[parent], number[:, None]), self.is_own[parent] & (number[:, None] == 0)
        scores = np.where(is_own, own[:, None], normals(keys, len(own)))
        is_there = number[:, None] < self.counts(means)[parent]
        return _Spans(self.year[parent], keys, is_own, is_there, np.vstack([self.slow[:, parent], scores]))


@frozen(eq=False)
class Ranking:
    """For one situation. A step's rank is the greatest of α·u − distance; without planes, every step is a rival."""

    space: Space
    years: Years
    alpha: Array
    """Shaped (planes, variables)."""

    distance: Array
    """Shaped (planes, years)."""

    patience: float = 2.0
    """The steps of the past, about, that are always searched."""

    @property
    def spans(self) -> float:
        """The most in a year. Each is drawn, so the time of a sample grows with them."""
        return float(np.ceil(self.years.counts[:-1, :1]).prod())

    @property
    def _fastest(self) -> slice:
        """The loads that change within a span, of which there may be none."""
        return self.space.levels[-1] if len(self.years.counts) else slice(self.space.dimension, self.space.dimension)

    @property
    def _scale(self) -> Array:
        """The standard deviation of what those loads add to each plane's α·u: (planes, 1)."""
        return np.asarray(np.linalg.norm(self.alpha[:, self._fastest], axis=1)[:, None])

    def chances(self, u: Array, year: Array, keys: Array, allowed: int) -> Array:
        """For the life of each step of `u`, an unbiased estimate of the chance that neither a rival fails nor the past.

        It is NaN where `allowed` values of g left that open. Where all the years are past, only what lasts is read.
        """
        rows = max(len(self.alpha), len(u) - self.space.levels[0].stop, 1)
        width = max(1, int(_AT_ONCE / self.spans / self.years.size / rows))
        pieces = [slice(first, first + width) for first in range(0, max(keys.size, 1), width)]
        end = self.space.spent[0] + allowed
        return np.concatenate([self._chances(u[:, some], year[some], keys[some], end) for some in pieces])

    def _chances(self, u: Array, year: Array, keys: Array, end: int) -> Array:
        spans = self._spans(u, year, keys)
        rank, of_past = np.zeros(keys.size), np.ones(keys.size)
        if self.years.past < self.years.size:
            rank = (self.alpha @ u - self.distance[:, year]).max(axis=0, initial=-np.inf)
        if past := np.count_nonzero(spans.year < self.years.past):
            of_past = self._of_past(u, keys, rank, spans.take(slice(past)), end)
            spans, stands = spans.take(slice(past, None)), of_past != 0
            spans = evolve(spans, is_own=spans.is_own & stands, is_there=spans.is_there & stands)
        scores = self._lacking(u, rank, spans)
        scores /= -self._scale[..., None]
        tails, is_near = np.zeros(scores.shape), scores > -_REMOTE
        tails[is_near] = special.ndtr(scores[is_near])
        depth, of_none, has_drawn = self._searched(u, spans, tails, end)
        # That no pulse is drawn has a known chance, which has less scatter than the fact.
        return np.where(np.isnan(depth), np.nan, of_past * (of_none + (has_drawn & (depth > 0))))

    def _spans(self, u: Array, own_year: Array, keys: Array) -> _Spans:
        year, levels = np.arange(self.years.size), self.space.levels[1:]
        is_own = year[:, None] == own_year
        slow = [np.zeros((0, *is_own.shape))]
        for place, (level, numbers) in enumerate(zip(levels, self.years.numbers.astype(int), strict=False)):
            pulses = child(child(keys, _SLOW + place), np.arange(numbers[-1] + 1)[:, None])
            scores = normals(pulses, level.stop - level.start)
            if self.years.past < self.years.size:
                scores[:, numbers[own_year], np.arange(keys.size)] = u[level]
            slow.append(scores[:, numbers])
        spans = _Spans(year, keys + year[:, None].astype(np.uint64), is_own, np.ones_like(is_own), np.vstack(slow))
        for level, counts in zip(levels[len(self.years.numbers) :], self.years.counts[:-1], strict=False):
            spans = spans.divided(counts, u[level])
        return spans

    def _lacking(self, u: Array, rank: Array, spans: _Spans) -> Array:
        """What the fastest loads must add to each plane's α·u to pass a life's `rank`: (planes, spans, lives)."""
        lasting = self.space.levels[0]
        lacking = (rank - self.alpha[:, lasting] @ u[lasting])[:, None] + self.distance[:, spans.year, None]
        if len(spans.slow):
            lacking -= np.tensordot(self.alpha[:, lasting.stop : self._fastest.start], spans.slow, 1)
        return np.asarray(lacking)

    def _of_past(self, u: Array, keys: Array, rank: Array, spans: _Spans, end: int) -> Array:
        """An estimate of the chance that no step of `spans` fails. It is below zero where one was found by luck."""
        scale, counts = self._scale[..., None] + _TINY, self._pulse_counts(spans)
        lacking = np.where(spans.is_there, self._lacking(u, rank, spans), np.inf)
        failing = np.exp(np.maximum(_log_tail((lacking - rank) / scale), _NEGLIGIBLE)) * counts
        suspicion = np.minimum(1 + failing.sum(axis=(0, 1)), _SUSPECT)
        shares = self._shares(spans, lacking / scale) * (suspicion / counts)
        reach = self.patience * uniform(child(keys, _SEARCH)) ** (-1 / _TAPER)
        tails = np.minimum(reach * shares, 1)
        if not len(self.years.counts):  # A span is then one step, which has the score 0.
            tails = tails.round()
        depth = self._searched(u, spans, tails, end, shares)[0]
        return np.where(depth == np.inf, 1, 1 - np.maximum(depth / self.patience, 1) ** _TAPER)

    def _shares(self, spans: _Spans, scores: Array) -> Array:
        """Of a life's search, for each plane and span, where a rival needs these `scores`."""
        log_tails = _log_tail(scores)
        tails = np.exp(np.maximum(log_tails - log_tails.max(axis=(0, 1), initial=-np.inf), _NEGLIGIBLE))
        tails *= (1 - _BY_YEAR) / tails.sum(axis=(0, 1))
        past = self.distance[:, : self.years.past]
        by_year = 1 / (1 + past.ravel().argsort().argsort().reshape(past.shape))
        by_year *= _BY_YEAR / by_year.sum() / self.spans
        return np.asarray(tails + by_year[:, spans.year, None])

    def _pulse_counts(self, spans: _Spans) -> Array:
        return spans.counts(self.years.counts[-1] if len(self.years.counts) else np.ones(self.years.size))

    def _searched(
        self, u: Array, spans: _Spans, tails: Array, end: int, shares: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Draw the steps whose fastest loads lie in these `tails` of any plane, and ask g of them.

        For each life: the least depth of one that fails, which is 0 without `shares`, infinite if none does and NaN if
        that is open; the chance that no pulse is drawn; and whether one was.
        """
        lives, alpha = u.shape[1], self.alpha[:, self._fastest]
        left = self._pulse_counts(spans) - spans.is_own
        tail = np.fmin(tails.sum(axis=0), 1) if len(tails) else np.ones(left.shape)
        of_none = 1 - left * tail if left.max(initial=0) <= 1 else (1 - tail) ** left  # The power is slow.
        least, (has_drawn, is_open) = np.full(lives, np.inf), np.zeros((2, lives), dtype=bool)
        # The gaps between the pulses that may be rivals are geometric. In most spans the first is too long.
        going, done, size = np.flatnonzero(uniform(child(spans.keys, 0)) > of_none), 0, 1
        left = left.ravel()
        while going.size:
            drawn = child(spans.keys.take(going), np.arange(done, done + size)[:, None])
            places = (np.floor(np.log(uniform(drawn)) / np.log1p(-tail.take(going))) + 1).cumsum(axis=0)
            is_within = places <= left[going]
            span, life = np.divmod(np.broadcast_to(going, drawn.shape)[is_within], lives)
            fast, is_rival = self._pulses(drawn[is_within], tails[:, span, life])
            has_drawn[life] = True
            span, life, fast = span[is_rival], life[is_rival], fast[:, is_rival]
            depth = np.zeros(span.size)
            if shares is not None and len(shares):
                depth = (special.ndtr(-alpha @ fast / (self._scale + _TINY)) / shares[:, span, life]).min(axis=0)
            is_first = _is_shallowest(depth, life, lives)
            for turn in (is_first, ~is_first):  # One rival mostly settles a life.
                asked = np.flatnonzero(turn & (least[life] > np.maximum(depth, self.patience)))
                asked, unpaid = np.split(asked, [max(end - self.space.spent[0], 0)])
                lasting, slow = u[self.space.levels[0], life[asked]], spans.slow[:, span[asked], life[asked]]
                failed = asked[self._fail(np.vstack([lasting, slow, fast[:, asked]]), spans.year[span[asked]])]
                np.minimum.at(least, life[failed], depth[failed])
                is_open[life[unpaid]] = True
            left[going] -= places[-1]
            going = going[(left[going] > 0) & ((least > self.patience) & ~is_open)[going % lives]]
            most = CELLS // max(going.size, 1) // max(len(u), len(self.alpha))
            done, size = done + size, max(1, min(_GROWTH * size, most))
        return np.where(is_open & (least > self.patience), np.nan, least), of_none.prod(axis=0), has_drawn

    def _fail(self, steps: Array, year: Array) -> Array:
        margin = self.space.margin(steps[..., None], years=year)
        return np.asarray((margin[:, 0] <= 0) == (self.space.sign[0] > 0))

    def _pulses(self, keys: Array, tails: Array) -> tuple[Array, Array]:
        """The fastest loads' scores, and whether they make a rival.

        Each is drawn beyond one plane, and kept if that plane gives its rank (Karp, Luby and Madras 1989). Where the
        planes' `tails` add to 1 or more, every pulse is drawn plainly.
        """
        fastest = self._fastest
        alpha, z = self.alpha[:, fastest], normals(keys, fastest.stop - fastest.start)
        if not len(alpha):
            return z, np.ones(keys.size, dtype=bool)
        sums = tails.cumsum(axis=0)
        plane = (sums[:-1] < sums[-1] * uniform(child(keys, _MODE))).sum(axis=0)
        unit = (alpha / np.linalg.norm(alpha, axis=1)[:, None]).T[:, plane]
        depth = -special.ndtri(tails[plane, np.arange(keys.size)] * uniform(child(keys, _DEPTH)))
        is_plain = sums[-1] >= 1
        z = np.where(is_plain, z, z + unit * (depth - (unit * z).sum(axis=0)))
        excess = alpha @ z + (self._scale + _TINY) * special.ndtri(tails)
        return z, np.where(is_plain, excess.max(axis=0) > 0, excess.argmax(axis=0) == plane)
