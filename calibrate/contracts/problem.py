"""The contract of a limit state, and the reliability problem that holds one. Each hands out the other."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from attrs import Factory, evolve, frozen
from numpy.typing import ArrayLike

from calibrate.batch import Array, Batch, Rows
from calibrate.cautions import Warnings
from calibrate.contracts import proof
from calibrate.contracts.load_model import Process
from calibrate.errors import PluginError, located
from calibrate.evaluations.ledger import FailedPointError, ledger
from calibrate.probability.correlation import Correlation, correlate
from calibrate.probability.distribution import Distribution

BATCH_SIZE = 16_384  # situations whose arrays still fit the processor's cache


class LimitState(Batch, ABC):
    """What `[limit_state] name` chooses. Only `g` is required.

    `x` holds the variables' values with the columns, the parameters and the design parameter. Its arrays
    broadcast against each other, with situations along the last axis and any number of axes before it.

    Attributes:
        batch_size: the most situations to handle at once. A slow limit state sets it low, so that progress shows.
        difference_step: of finite differences, in standard deviations. Left as it is, the host suits it to g's noise.
    """

    __slots__ = ()

    batch_size: ClassVar[int] = BATCH_SIZE
    difference_step: ClassVar[float] = 1e-5

    @abstractmethod
    def g(self, x: Mapping[str, Array]) -> Array:
        """The margin at each point: failure is g ≤ 0, and NaN means undefined."""

    def gradient(self, x: Mapping[str, Array], names: Collection[str]) -> tuple[Array, Mapping[str, Array]] | None:
        """g and its derivatives by `names`, of which those left out are zero. None asks for finite differences."""
        return None

    def uses(self) -> Collection[str] | None:
        """The names that g reads, so that methods can leave the other variables out. None means any."""
        return None

    def is_plain(self, names: Collection[str]) -> bool:
        """Whether g only adds, multiplies and divides `names`, each once. A search then needs fewer safeguards."""
        return False

    def is_costly(self) -> bool:
        """Whether each value of g is dear or has few digits, so that a method should ask for as few as it can."""
        return False

    def components(self) -> Mapping[str, "LimitState"]:
        """The parts of a series system, by name. `g` must then be the least of theirs."""
        return {}

    def prepare(self, problem: "Problem") -> "Problem":
        """A chance to read the distributions, or to add variables, before any method sees `problem`."""
        return problem

    def describe(self, problem: "Problem") -> Mapping[str, Any]:
        """Further results for each situation of the prepared problem, as arrays or nested mappings of them."""
        return {}

    def warnings(self) -> Warnings:
        """Each `Caution` for the result, with a mask of the situations that it concerns (or True)."""
        return {}

    def g_bounds(self, ranges: Mapping[str, tuple[Array, Array]]) -> tuple[Array, Array] | None:
        """Sure bounds on g while each name stays in its range, by which the host proves that failure is impossible."""
        return None

    def join_key(self, problem: "Problem") -> Hashable | None:
        """For a component: what it has in common with those that differ only in their numbers, as a truss's members do.

        Components with one key are solved in one batch, by `join_with`. None has each solved alone.
        """
        return None

    def join_with(self, parts: Sequence[Any], problem: "Problem") -> "LimitState":
        """One limit state, in this one's variables, whose situations are those of `problem` for each part in turn.

        This is the first of `parts`. Their variables correspond by their order, whatever their names.
        """
        raise PluginError(f"{type(self).__name__} has a join_key, and so needs its own join_with.")


@frozen(eq=False, kw_only=True)
class Problem(Batch):
    """A batch of designed situations.

    A point `u` of standard space holds independent standard normal values, shaped (variables, …, situations) in the
    order of `names`. Where all situations share the points, the last axis may have length one.

    Attributes:
        index: each situation's place in its study, from 0.
        variables: the random variables that matter to g. One may lack scatter in some situations.
        fixed: constants, columns, parameters and the design parameter.
        component: which component of a series system it is.
        start: the design points of a similar problem, shaped (variables, situations), for a search to start from.
    """

    index: Array
    variables: dict[str, Distribution]
    limit_state: LimitState
    processes: dict[str, Process] = Factory(dict)
    fixed: dict[str, Array] = Factory(dict)
    nominal: dict[str, Array] = Factory(dict)
    correlation: Correlation | None = None
    component: str = ""
    start: Array | None = None

    @property
    def size(self) -> int:
        """The number of situations."""
        return self.index.size

    @property
    def names(self) -> tuple[str, ...]:
        """The random variables' names."""
        return tuple(self.variables)

    def take(self, rows: Rows) -> Self:
        taken = Batch.take(self, rows)
        object.__setattr__(taken, "index", np.asarray(self.index[rows]))
        return taken

    def with_variables(self, variables: Mapping[str, Distribution]) -> Self:
        """The same problem with these variables in place of its own, and the same Pearson correlations."""
        pairs = self.correlation.pairs if self.correlation else ()
        return evolve(self, variables=dict(variables), correlation=correlate(pairs, variables))

    def means(self) -> dict[str, Array]:
        """The point at which every variable has its mean."""
        return {name: distribution.moments()[0] for name, distribution in self.variables.items()}

    @np.errstate(all="ignore")
    def proven_sign(self, reach: ArrayLike = np.inf) -> Array:
        """1 where failure is proved impossible, −1 where it is proved certain, and else 0.

        The proof covers each variable to `reach` standard normal units on either side of its median.
        """
        if self.processes:
            return np.zeros(self.size)
        ranges = {name: proof.range_of(each, np.asarray(reach)) for name, each in self.variables.items()}
        is_plain = self.limit_state.is_plain(self.names)
        bounds = self.limit_state.g_bounds({name: (value, value) for name, value in self.fixed.items()} | ranges)
        if bounds is None and is_plain:
            medians = self.point(np.zeros((len(ranges), 1)))
            bounds = proof.extremes(lambda x, rows: self.take(rows).gradient_at(x), medians, ranges)
        sign = proof.sign_within(bounds, is_plain=is_plain) + np.zeros(self.size)
        is_fixed = np.all([np.broadcast_to(low == high, self.size) for low, high in ranges.values()], axis=0)
        if is_fixed.any():
            g = self.g_at({name: ends[0] for name, ends in ranges.items()})
            sign = np.where(is_fixed & ~np.isnan(g), np.where(g > 0, 1.0, -1.0), sign)
        return sign

    @np.errstate(all="ignore")
    def point(self, u: Array) -> dict[str, Array]:
        """The variables' values at `u`."""
        return {name: d.from_normal(v) for (name, d), v in zip(self.variables.items(), self._normal(u), strict=True)}

    def g(self, u: Array) -> Array:
        """g at `u`, shaped (…, situations)."""
        return self._spread(self.g_at(self.point(u)), u.shape[1:])

    @np.errstate(all="ignore")
    def gradient(self, u: Array) -> tuple[Array, Array]:
        """g at `u`, and its gradient in standard space, shaped (variables, …, situations)."""
        x, slopes = {}, {}
        for (name, distribution), v in zip(self.variables.items(), self._normal(u), strict=True):
            x[name], slopes[name] = distribution.with_slope(v)
        g, partials = self._partials(x, slopes)
        g = self._spread(g, u.shape[1:])
        gradient = np.empty((len(x), *g.shape))
        for i, name in enumerate(x):
            np.multiply(partials.get(name, 0.0), slopes[name], out=gradient[i, ...])
        return g, self.correlation.apply(gradient, self.names, transpose=True) if self.correlation else gradient

    @np.errstate(all="ignore")
    def g_at(self, x: Mapping[str, Array]) -> Array:
        """g where the variables, and any processes, have the values `x`."""
        return self._spread(self._g({**self.fixed, **x}))

    @np.errstate(all="ignore")
    def gradient_at(self, x: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        """g at the values `x`, and its derivative by each of them."""
        scales = {name: process.sd for name, process in self.processes.items()}
        scales |= {name: distribution.moments()[1] for name, distribution in self.variables.items()}
        g, partials = self._partials(x, scales)
        g = self._spread(g)
        return g, {name: self._spread(partials.get(name, 0.0), g.shape) for name in x}

    def _g(self, x: Mapping[str, Array]) -> Array:
        try:
            values = self.limit_state.g(x)
        except FailedPointError:
            with located(index=self.index):
                raise
        ledger().asked += np.size(values)
        return values

    def _normal(self, u: Array) -> Array:
        if self.correlation is None:
            return u
        shape = np.broadcast_shapes(u.shape[1:], self.correlation.cholesky.shape[2:])
        return self.correlation.apply(np.broadcast_to(u, (len(u), *shape)), self.names)

    def _spread(self, values: Any, shape: tuple[int, ...] = ()) -> Array:
        """`values` with an entry for every situation, and for every point of `shape`."""
        values = np.asarray(values, dtype=float)
        if values.shape == shape and shape[-1:] == self.index.shape:
            return values
        return np.array(np.broadcast_to(values, np.broadcast_shapes(values.shape, shape, self.index.shape)))

    def _partials(self, x: Mapping[str, Array], scales: Mapping[str, Array]) -> tuple[Array, Mapping[str, Array]]:
        """The limit state's own derivatives, or else central differences with steps in proportion to `scales`."""
        point = {**self.fixed, **x}
        if (exact := self.limit_state.gradient(point, x)) is not None:
            ledger().asked += np.size(exact[0])
            return exact
        partials = {}
        for name, value in x.items():
            step = np.maximum(self.limit_state.difference_step * scales.get(name, 0.0), 1e-8 * abs(value))
            step = np.where(step > 0, step, self.limit_state.difference_step)
            above, below = value + step, value - step
            rise = self._g(point | {name: above}) - self._g(point | {name: below})
            partials[name] = rise / (above - below)
        return self._g(point), partials
