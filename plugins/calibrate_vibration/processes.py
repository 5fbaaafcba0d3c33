"""The Gaussian processes that the first-passage methods take. Other plugins build their loads from these.

Each is a static part, `mean`, plus a dynamic part about zero. What is costly, a spectrum or a history, is held once,
and `which` says for each situation the one that it has. `distinct` finds the situations that need their own.
Subclass a process to add charts.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import attrs
import numpy as np
from attrs import Factory, field, frozen
from numpy.typing import ArrayLike

from calibrate.plugin import Array, Batch, Chart, Process, Series, Shared, Values, require


def distinct(*options: ArrayLike) -> tuple[list[Array], Array]:
    """The distinct combinations of options that are scalars or have a value for each situation.

    It gives each option with one entry for each combination, and `which`: the number of each situation's combination.
    """
    columns = np.broadcast_arrays(*map(np.atleast_1d, options))
    codes = np.array([np.unique(column, return_inverse=True)[1] for column in columns])
    _, first, which = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    return [column[first] for column in columns], which.ravel()


def representatives(*options: Any) -> tuple[Array, Array]:
    """The first situation with each distinct set of nested `options`, and for each situation the number of its set."""
    _, which = distinct(0, *_varying(options))
    return np.unique(which, return_index=True)[1], which


def _varying(value: Any) -> Iterator[Array]:
    if attrs.has(type(value)):
        value = attrs.astuple(value, recurse=False)
    if isinstance(value, tuple):
        for item in value:
            yield from _varying(item)
    elif isinstance(value, np.ndarray) and value.size > 1:
        yield value


@frozen(eq=False)
class Spectrum(Batch):
    """One-sided spectral densities, per Hz, that are straight between their points and zero beyond them.

    The arrays are shaped (points, spectra), or (points,) for one. Frequencies are in Hz and never fall; a short
    grid may be padded by repeating its last point, and a grid that all share may be shaped (points, 1).
    """

    frequency: Array
    density: Array

    def moment(self, order: int) -> Array:
        """∫ fⁿ S df of each spectrum, by Simpson's rule, which is exact here up to n = 2."""
        f, s = self.frequency, self.density
        ends, middles = f**order * s, ((f[1:] + f[:-1]) / 2) ** order * (s[1:] + s[:-1]) / 2
        return (np.diff(f, axis=0) * (ends[1:] + 4 * middles + ends[:-1])).sum(axis=0) / 6


@frozen(eq=False)
class Components:
    """A non-stationary response as the sum Re Σ Yᵢ(t) (Uᵢ + iVᵢ), with Uᵢ and Vᵢ independent standard normal.

    So Yᵢ carries its own weight: √(G Δω) for a frequency of a one-sided spectrum, √2 for a band of a record.
    To be sampled, it needs 8 times or more in each cycle of the response, and the frequencies of a continuous
    spectrum must be no further apart than 1 / duration, in Hz, or its histories repeat.
    """

    time: Array
    """In s and rising, shaped (times,)."""

    response: Array
    """Y, complex and shaped (components, times)."""

    velocity: Array
    """dY/dt, of the same shape."""


@frozen(eq=False)
class History:
    """The moments of a non-stationary response (Nakayama 1985, chapter 5), each shaped (times,).

    The times need not be even, and need only follow the moments, not the cycles.
    """

    time: Array

    c0: Array
    """Σ|Y|², the variance."""

    c1: Array
    """Σ Y* dY/dt, complex. Its real part is the covariance of the response and its velocity."""

    c2: Array
    """Σ|dY/dt|², the velocity's variance."""

    components: Callable[[], Components]
    """Called only to sample or to combine, so that they take no memory. They may have other times, to the same ends."""

    @classmethod
    def from_components(cls, components: Callable[[], Components]) -> Self:
        """The moments of what `components` gives, at its own times."""
        parts = components()
        y, v = parts.response, parts.velocity
        return cls(parts.time, np.vecdot(y.T, y.T).real, np.vecdot(y.T, v.T), np.vecdot(v.T, v.T).real, components)


class Source(NamedTuple):
    """What drives a response. Responses with equal sources are added with their covariance.

    Both entries are compared by value, since each load model makes its own. Histories with equal sources promise that:

    - Component i of each has the same Uᵢ + iVᵢ. One may have fewer components, and its further ones are then zero.
    - Their `Components.time` are on one clock. The steps and the ends may differ; beyond its ends a response is zero.
    - The signs of Y are those of the effects.
    """

    event: Hashable
    """Which earthquake or storm it is, whatever its scale: a record's checksum, say."""

    expansion: Hashable = None
    """All else that decides which coefficient goes with which component, such as the bands.

    Responses to one event that differ in this cannot be combined. They are taken as independent, with a warning.
    """


@frozen(eq=False, kw_only=True)
class GaussianProcess(Process):
    """What the stationary and the non-stationary kinds share. The nominal value is the mean unless it is given."""

    mean: Values = field(default=np.zeros(()), converter=np.asarray)
    sd: Values = field(converter=np.asarray)
    nominal: Values = field(default=Factory(lambda self: self.mean, takes_self=True), converter=np.asarray)

    duration: Values = field(converter=np.asarray)
    """In s."""

    extras: dict[str, Values] = Factory(dict)
    """Further entries for `describe`, each a scalar or with a value for each situation."""

    def describe(self) -> Mapping[str, Any]:
        return {"mean": self.mean, "sd": self.sd, "duration": self.duration, **self.extras}


@frozen(eq=False, kw_only=True)
class StationaryProcess(GaussianProcess):
    """A stationary process known by its first three spectral moments."""

    crossing_rate: Values = field(converter=np.asarray)
    """ν₀, the up-crossings of the mean per second."""

    bandwidth: Values | None = None
    """q = √(1 − λ₁²/(λ₀λ₂)), if it is known."""

    def envelope_rate(self) -> Array | None:
        """The standard deviation of the envelope's slope, over `sd`, in 1/s."""
        return None if self.bandwidth is None else 2 * np.pi * self.crossing_rate * self.bandwidth

    def spectrum(self) -> Spectrum | None:
        """The spectrum, to any scale and shaped (points,), of a process that holds one situation."""
        return None

    def describe(self) -> Mapping[str, Any]:
        known = {} if self.bandwidth is None else {"bandwidth": self.bandwidth}
        return {**super().describe(), "crossing_rate": self.crossing_rate, **known}

    @np.errstate(all="ignore")
    def conventional_factors(self) -> Mapping[str, Array]:
        """Davenport's (1964) mean of the largest value, over the mean. It needs a mean, and more than one cycle."""
        s = np.sqrt(2 * np.log(self.crossing_rate * self.duration))
        factor = 1 + (s + np.euler_gamma / s) * self.sd / abs(self.mean)
        defined = np.isfinite(factor)
        return {"davenport": np.where(defined, factor, np.nan)} if defined.any() else {}

    def charts(self) -> Sequence[Chart]:
        if (spectrum := self.spectrum()) is None:
            return ()
        density = spectrum.density * self.sd**2 / spectrum.moment(0)
        shown = (spectrum.frequency > 0) & (density > 1e-8 * density.max())
        chart = Chart(
            name="spectrum",
            title="Spectrum of the response",
            x_label="Frequency (Hz)",
            y_label="One-sided density (unit² / Hz)",
            series=(Series("response", spectrum.frequency[shown], density[shown]),),
            log_x=True,
            log_y=True,
        )
        return (chart,)


@frozen(eq=False, kw_only=True)
class SpectralProcess(StationaryProcess):
    """A stationary process with a spectrum. Make it with `from_spectra`."""

    spectra: Shared[Spectrum]
    which: Values

    @classmethod
    def from_spectra(cls, spectra: Spectrum, which: ArrayLike = 0, *, scale: ArrayLike = 1.0, **fields: Any) -> Self:
        """Each situation has the spectrum numbered `which`, with its dynamic part multiplied by `scale`.

        `fields` are `duration`, and any of `mean`, `nominal` and `extras`.
        """
        spectra = Spectrum(*(values.reshape(len(values), -1) for values in (spectra.frequency, spectra.density)))
        m0, m1, m2 = (spectra.moment(order)[np.asarray(which)] for order in range(3))
        require(m2 > 0, "the spectrum is zero at every frequency. Give a constant in place of the process.")
        return cls(
            sd=np.abs(scale) * np.sqrt(m0),
            crossing_rate=np.sqrt(m2 / m0),
            bandwidth=np.sqrt(np.maximum(1 - m1**2 / (m0 * m2), 0)),
            spectra=spectra,
            which=np.asarray(which),
            **fields,
        )

    def spectrum(self) -> Spectrum:
        return self.spectra.take(int(self.which.item()))


@frozen(eq=False, kw_only=True)
class NonStationaryProcess(GaussianProcess):
    """A process whose dynamic part changes with time; `sd` is its largest. Make it with `from_histories`."""

    histories: Shared[Sequence[History]]
    which: Values

    sources: Shared[Sequence[Source]] = ()
    """One for each history. Without them the process is independent of all others."""

    @classmethod
    def from_histories(
        cls, histories: Sequence[History], which: ArrayLike = 0, *, scale: ArrayLike = 1.0, **fields: Any
    ) -> Self:
        """Each situation has the history numbered `which`, with its dynamic part multiplied by `scale`.

        `fields` are any of `mean`, `nominal`, `extras` and `sources`: a `Source` for each history. Where two processes
        in g have equal sources, each method asks for their `components`. The sign of `scale` is not kept.
        """
        which = np.asarray(which)
        largest = np.array([history.c0.max() for history in histories])[which]
        require(largest > 0, "the response is zero at all times. Give a constant in place of the process.")
        duration = np.array([history.time[-1] - history.time[0] for history in histories])[which]
        return cls(sd=np.abs(scale) * np.sqrt(largest), duration=duration, histories=histories, which=which, **fields)

    def history(self) -> History:
        """The history, to any scale, of a process that holds one situation."""
        return self.histories[int(self.which.item())]

    def describe(self) -> Mapping[str, Any]:
        times = {i: self.histories[i].time[self.histories[i].c0.argmax()] for i in np.unique(self.which)}
        return {**super().describe(), "peak_time": np.vectorize(times.get)(self.which)}

    def charts(self) -> Sequence[Chart]:
        history = self.history()
        chart = Chart(
            name="sd",
            title="Standard deviation of the response",
            x_label="Time (s)",
            y_label="Standard deviation",
            series=(Series("response", history.time, self.sd * np.sqrt(history.c0 / history.c0.max())),),
        )
        return (chart,)
