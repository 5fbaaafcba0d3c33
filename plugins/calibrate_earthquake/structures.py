"""The options that say what is shaken: an oscillator or a tower."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Caution, InputError, LoadModel, Values, option
from calibrate_earthquake.modes import Modes
from calibrate_vibration.processes import distinct
from calibrate_vibration.tower import Effect, Structure, Tower

STATIC_ERROR = 0.2
"""How far the modes kept may miss the effect of a steady acceleration, without a caution."""

_FEW_MODES = Caution(
    "too-few-modes",
    "The modes kept miss the effect of a steady acceleration by {amount:.0%}, so higher modes matter at this height. "
    "Give the tower more `modes`.",
    key="tower.modes",
    unsafe=True,
)


@frozen(eq=False)
class Structures:
    """The distinct structures, and for each situation the number of its own."""

    modes: list[Modes]
    which: Array
    warnings: dict[str, Any]


@frozen(kw_only=True)
class Shaken(LoadModel):
    frequency: Values | None = option(None, at_least=0.01, at_most=1000, unit="Hz")
    damping: Values | None = option(None, at_least=1e-4, below=1)
    tower: Tower | None = None
    effect: Effect | None = None
    height: Values | None = option(None, unit="m")
    cross_terms: bool | None = None

    def __attrs_post_init__(self) -> None:
        for key in ("frequency", "damping"):
            if self.tower is None and getattr(self, key) is None:
                raise InputError("is missing. Give an oscillator's `frequency` and `damping`, or a `tower`.", key)
            if self.tower is not None and getattr(self, key) is not None:
                raise InputError("is an oscillator's. Leave it out: a tower has its own.", key)
        for key in ("effect", "height", "cross_terms"):
            if self.tower is None and getattr(self, key) is not None:
                raise InputError("is for a tower. Leave it out: an oscillator gives its displacement.", key)

    @cached_property
    def structures(self) -> Structures:
        if self.tower is None:
            assert self.frequency is not None
            assert self.damping is not None
            (frequencies, ratios), which = distinct(self.frequency, self.damping)
            return Structures(list(map(Modes.oscillator, frequencies, ratios)), which, {})
        effect = self.effect or "moment"
        height = self.tower.section(effect, self.height)
        towers, tower_of = self.tower.structures()
        (numbers, heights), which = distinct(tower_of, height)
        sections = [(towers[number], effect, np.asarray(z)) for number, z in zip(numbers, heights, strict=True)]
        modes = [self._section_modes(*section) for section in sections]
        shares = np.array([_static_share(each, *section) for each, section in zip(modes, sections, strict=True)])
        missed = np.abs(shares - 1)[which]
        return Structures(modes, which, {_FEW_MODES: np.where(missed > STATIC_ERROR, missed, 0)})

    def _section_modes(self, tower: Structure, effect: Effect, height: Array) -> Modes:
        """A mode's weight is its participation factor times its effect at the section (Nakayama 1985, eq. 8.56)."""
        weights = tower.participation * tower.modal_effect(effect, height)
        return Modes(tower.frequencies, tower.damping, weights, self.cross_terms is not False)


def _static_share(modes: Modes, tower: Structure, effect: Effect, height: Array) -> float:
    """The effect of a steady acceleration by the modes, over that by statics."""
    heights, masses = tower.beam.mass_points(np.union1d(tower.beam.joints, height))
    exact = tower.influence(effect, height, heights) @ masses
    if exact == 0:
        raise InputError(
            f"has no mass above it, so an earthquake gives no {effect} there. Choose a lower one.", "height"
        )
    return float(np.sum(modes.weights / (2 * np.pi * modes.frequencies) ** 2) / exact)
