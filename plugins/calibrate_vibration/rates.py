"""The rates at which a Gaussian process crosses a barrier.

A level is in standard deviations from the mean. Each rate comes without its factor exp(−level²/2), which callers
keep as a logarithm so that nothing underflows.
"""

from typing import Literal, Self, TypeAlias

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array

Crossing: TypeAlias = Literal["vanmarcke", "poisson", "envelope"]
Strength: TypeAlias = Literal["exact", "averaged", "survival"]

_ROOT_TWO_PI = np.sqrt(2 * np.pi)


@frozen(eq=False)
class Motion:
    """How fast a process changes at an instant. All but q are in 1/s, as multiples of its standard deviation."""

    velocity: Array
    """The standard deviation of its slope, given its value: 2πν₀ if it is stationary."""

    envelope: Array
    """The same for its envelope."""

    bandwidth: Array

    growth: Array | None = None
    """The slope of its standard deviation."""

    @classmethod
    def of(cls, c0: Array, c1: Array, c2: Array) -> Self:
        """From the moments of a `History`, where c0 is above zero."""
        growth, total = c1.real / c0, np.maximum(c2 / c0, 1e-200)
        velocity = np.maximum(total - growth**2, 1e-30 * total)
        envelope = np.maximum(total - abs(c1 / c0) ** 2, 1e-30 * total)
        return cls(np.sqrt(velocity), np.sqrt(envelope), np.sqrt(envelope / total), growth)


def scaled_rate(crossing: Crossing, level: Array, motion: Motion, balance: Array | float) -> Array:
    """The rate at one barrier, per second, times exp(level²/2). `balance` is that of `barrier_balance`.

    Rice's (1944) rate is the density at the barrier times the mean upward speed there; the envelope's density is
    Rayleigh's.
    """
    if crossing == "envelope":
        return level * _upward_speed(level, motion.envelope, motion.growth)
    rate = _upward_speed(level, motion.velocity, motion.growth) / _ROOT_TWO_PI
    return rate if crossing == "poisson" else rate * vanmarcke_factor(level, motion.bandwidth, balance)


def _upward_speed(level: Array, scatter: Array, growth: Array | None) -> Array:
    """The mean positive part of a normal speed, whose mean is level × growth."""
    if growth is None:
        return scatter / _ROOT_TWO_PI
    x = level * growth / scatter
    return scatter * np.maximum(np.exp(-0.5 * x * x) / _ROOT_TWO_PI + x * special.ndtr(x), 0)


def vanmarcke_factor(level: Array, bandwidth: Array, balance: Array | float) -> Array:
    """The share of Rice's rate that is left when crossings come in clumps (Vanmarcke 1975).

    His constant runs from √(2π) for one barrier to √(π/2) for two equal ones. His rate has a pole at the mean, whose
    average over a random strength would be infinite; it is held to 2ν₀, the rate at which the safe half is left.
    """
    first = -np.expm1(-_ROOT_TWO_PI / (1 + balance) * bandwidth**1.2 * level)
    inside = -np.expm1(-0.5 * level * level)
    return first / np.maximum(inside, first * (1 - inside) / 2)


def barrier_balance(levels: Array) -> Array | float:
    """Rice's rate at the further barrier over that at the nearer: 0 for one barrier, and 1 for two equal ones."""
    if len(levels) == 1:
        return 0.0
    return np.nan_to_num(np.exp(-0.5 * abs(levels[0] ** 2 - levels[1] ** 2)))
