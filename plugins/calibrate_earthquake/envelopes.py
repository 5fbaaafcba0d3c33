"""The envelopes A(t) that modulate a stationary noise."""

from abc import ABC, abstractmethod

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Batch, Values, option, require


class Envelope(Batch, ABC):
    """Its methods are for an envelope that holds one situation."""

    __slots__ = ()

    decay: Values
    """The rate at which A dies away, in 1/s."""

    @abstractmethod
    def __call__(self, time: Array) -> Array:
        """A(t)."""

    @abstractmethod
    def convolved(self, rate: Array, time: Array) -> Array:
        """∫ exp(μ(t − τ)) A(τ) dτ from 0 to t, for complex μ with a negative real part. The two broadcast."""

    @property
    @abstractmethod
    def strong_until(self) -> float:
        """A time in s by which the strongest shaking has passed."""

    @property
    def lasts(self) -> float:
        """A time in s by which A has fallen to about 1 % of its peak."""
        return self.strong_until + float(np.log(100) / self.decay)


@frozen(kw_only=True)
class Exponential(Envelope):
    """A = exp(−`decay` t) − exp(−`rise` t), with both rates in 1/s (Nakayama 1985, chapter 5)."""

    decay: Values = option(above=0)
    rise: Values = option(above=0)

    def __attrs_post_init__(self) -> None:
        require(self.rise > self.decay * (1 + 1e-6), "must be a greater rate than `decay`.", "rise")

    def __call__(self, time: Array) -> Array:
        return np.exp(-self.decay * time) - np.exp(-self.rise * time)

    def convolved(self, rate: Array, time: Array) -> Array:
        free = np.exp(rate * time)
        slow, fast = ((free - np.exp(-beta * time)) / (rate + beta) for beta in (self.decay, self.rise))
        return slow - fast

    @property
    def strong_until(self) -> float:
        return float(1 / self.rise + 1 / self.decay)


@frozen(kw_only=True)
class Jennings(Envelope):
    """A grows as t² to 1 in `rise_time` s, stays `hold_time` s, and falls as exp(−`decay` t) (Jennings et al. 1968)."""

    rise_time: Values = option(at_least=0.01)
    hold_time: Values = option(at_least=0)
    decay: Values = option(above=0)

    def _spent(self, time: Array) -> tuple[Array, Array, Array]:
        """How much of `time` has passed in the rise, the hold and the fall."""
        after_rise = np.maximum(time - self.rise_time, 0)
        holding = np.minimum(after_rise, self.hold_time)
        return np.minimum(time, self.rise_time), holding, after_rise - holding

    def __call__(self, time: Array) -> Array:
        rising, _, falling = self._spent(time)
        return (rising / self.rise_time) ** 2 * np.exp(-self.decay * falling)

    def convolved(self, rate: Array, time: Array) -> Array:
        # Each stage adds its own integral to the free decay of what the stages before it left.
        rising, holding, falling = self._spent(time)
        x, held, free = rate * rising, np.expm1(rate * holding), np.exp(rate * falling)
        total = 2 * (np.expm1(x) - x - x**2 / 2) / (rate**3 * self.rise_time**2)
        total = total * (held + 1) + held / rate
        return total * free + (free - np.exp(-self.decay * falling)) / (rate + self.decay)

    @property
    def strong_until(self) -> float:
        return float(self.rise_time + self.hold_time + 0.1 / self.decay)
