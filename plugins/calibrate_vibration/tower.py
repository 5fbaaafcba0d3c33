"""A tower: a cantilever of prismatic segments and lumped masses, fixed at the ground and bending in one plane.

`Tower` is the option that load models nest, and holds all situations. `Tower.structures` gives a `Structure` for each
distinct tower among them. An effect at any height is then Σ `modal_effect`ᵣ qᵣ, where

    qᵣ″ + 2 ζᵣ ωᵣ qᵣ′ + ωᵣ² qᵣ = ∫ φᵣ p dz − Γᵣ a

under a load p in kN/m and a ground acceleration a in m/s². Shear deformation, rotary inertia and the second-order
effect of the weight are left out.
"""

from typing import Literal, TypeAlias

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Batch, InputError, Values, option, require
from calibrate_vibration import beams
from calibrate_vibration.processes import representatives

Effect: TypeAlias = Literal["displacement", "moment", "stress"]
"""In m, kN m and MPa."""

MAX_MODES = 20
_MOST_PARTS = 300  # segments, masses, or points of a mode's shape; each adds a node, and the work grows as their cube
_MOST_OVERLAP = 0.1  # of a user's modes: room for shapes with few points, and none for a mode that stands twice
ELEMENTS_PER_MODE = 12
ROUNDING = 1e-9
"""Heights that differ by less than this share of the tower's are the same."""


@frozen(kw_only=True)
class Segment:
    """A prismatic part of a tower.

    `length` is in m, `mass` in t/m and `stiffness`, EI, in kN m². A stress needs `section_modulus`, in m³. Wind needs
    `width`, in m across the wind, and `drag_coefficient`.
    """

    length: Values = option(above=0)
    mass: Values = option(at_least=0)
    stiffness: Values | None = option(None, above=0)
    section_modulus: Values | None = option(None, above=0)
    width: Values | None = option(None, at_least=0)
    drag_coefficient: Values | None = option(None, at_least=0)


@frozen(kw_only=True)
class LumpedMass:
    """A `mass` in t at a `height` in m. `drag_area` is its area across the wind in m², times its drag coefficient."""

    height: Values = option(above=0)
    mass: Values = option(at_least=0)
    drag_area: Values = option(0.0, at_least=0)


@frozen(kw_only=True)
class Mode:
    """A mode from elsewhere.

    `frequency` is in Hz. `shape` lists displacements, to any scale, from the ground to the top: at `heights` in m, or
    else evenly spaced.
    """

    frequency: Values = option(above=0)
    shape: tuple[Values, ...]
    heights: tuple[float, ...] | None = None

    def __attrs_post_init__(self) -> None:
        require(len(self.shape) >= 2, "needs two displacements or more, from the ground to the top.", "shape")
        _require_few(self.shape, "shape")
        require(self.shape[0] == 0, "must start with 0, at the ground, not {}.", "shape", value=self.shape[0])
        if self.heights is not None:
            require(len(self.heights) == len(self.shape), "must have as many entries as the shape.", "heights")
            require(self.heights[0] == 0 and all(np.diff(self.heights) > 0), "must rise from 0 to the top.", "heights")


@frozen(eq=False, kw_only=True)
class Structure:
    """One tower with its modes. Arrays here run over modes or heights, never over situations."""

    tower: "Tower"
    """Its options, as scalars."""

    beam: beams.Cantilever

    frequencies: Array
    """In Hz, rising."""

    damping: Array
    """The structural damping ratios ζᵣ."""

    shapes: beams.Shapes
    """`shapes(z)` is φᵣ(z), shaped (mode, *z.shape), with ∫ m φᵣ² dz = 1 and the top positive."""

    @property
    def participation(self) -> Array:
        """Γᵣ = ∫ m φᵣ dz. Its square is the mode's effective mass in t."""
        heights, masses = self.beam.mass_points(self.shapes.x)
        return self.shapes(heights) @ masses

    def modal_effect(self, effect: Effect, height: Array) -> Array:
        """The effect at `height` of a unit qᵣ in each mode, shaped (mode, *height.shape)."""
        if effect == "displacement":
            return self.shapes(height)
        moment = ((2 * np.pi * self.frequencies) ** 2 * beams.inertia_moment(self.beam, self.shapes, height).T).T
        return moment * self._per_moment(effect, height)

    def influence(self, effect: Effect, height: Array, load_height: Array) -> Array:
        """The static effect at `height` of 1 kN at `load_height`. The two broadcast.

        It comes from statics and owes nothing to the modes, but for a displacement where there is no stiffness.
        """
        if effect != "displacement":
            return np.maximum(load_height - height, 0) * self._per_moment(effect, height)
        if self.beam.stiffness is not None:
            return beams.flexibility(self.beam, height, load_height)
        compliance = (2 * np.pi * self.frequencies) ** -2
        return np.einsum("r,r...,r...->...", compliance, self.shapes(height), self.shapes(load_height))

    def _per_moment(self, effect: Effect, height: Array) -> Array:
        """1, or the edge stress in MPa under 1 kN m; at a joint, that of the weaker segment."""
        if effect == "moment":
            return np.ones(())
        moduli = np.array([segment.section_modulus for segment in self.tower.segments])
        below, above = (self.beam.segment_at(height + side * ROUNDING * self.beam.joints[-1]) for side in (-1, 1))
        return 1e-3 / np.minimum(moduli[below], moduli[above])


@frozen(kw_only=True)
class Tower(Batch):
    """A cantilever of `segments`, listed from the ground up, and lumped `masses`.

    `modes` is how many modes to compute, or a list of the user's own. `damping` is the first mode's damping ratio, and
    the others' grow in proportion to their frequencies (Nakayama 1985, eq. 4.25); or it lists one for each mode.
    """

    segments: tuple[Segment, ...]
    masses: tuple[LumpedMass, ...] = ()
    modes: int | tuple[Mode, ...] = 3
    damping: Values | tuple[Values, ...]

    def __attrs_post_init__(self) -> None:
        require(len(self.segments) > 0, "is empty. List the segments from the ground up.", "segments")
        _require_few(self.segments, "segments")
        _require_few(self.masses, "masses")
        require(1 <= self.mode_count <= MAX_MODES, f"must number from 1 to {MAX_MODES}.", "modes")
        for number, lump in enumerate(self.masses, 1):
            self._require_on_tower(lump.height, f"masses[{number}].height")
        listed = self.damping if isinstance(self.damping, tuple) else (self.damping,) * self.mode_count
        require(len(listed) == self.mode_count, f"must be one ratio, or a list of {self.mode_count}.", "damping")
        for ratio in listed:
            require((ratio > 0) & (ratio < 1), "must lie between 0 and 1, not {}. 1 % is 0.01.", "damping", value=ratio)
        if isinstance(self.modes, tuple):
            self._check_own_modes(self.modes)
        else:
            self.require_of_segments("stiffness", "Give EI in kN m², or list the tower's own modes.")

    @property
    def height(self) -> Array:
        """In m."""
        return np.asarray(sum(segment.length for segment in self.segments))

    @property
    def mode_count(self) -> int:
        return len(self.modes) if isinstance(self.modes, tuple) else self.modes

    def joints_and_lumps(self) -> tuple[Array, Array]:
        """In one situation, the heights of the segments' ends and those of the masses."""
        joints = np.append(0.0, np.cumsum([segment.length for segment in self.segments]))
        return joints, np.minimum([lump.height for lump in self.masses], joints[-1])

    def require_of_segments(self, name: str, advice: str, prefix: str = "") -> None:
        """Refuse a tower unless every segment has the option `name`."""
        for number, segment in enumerate(self.segments, 1):
            require(getattr(segment, name) is not None, f"is missing. {advice}", f"{prefix}segments[{number}].{name}")

    def section(self, effect: Effect, height: Array | None) -> Array:
        """`height`, once checked; without one, the top for a displacement and the ground for the rest.

        The errors name the keys `height` and `tower` of the load model that calls.
        """
        if effect == "stress":
            self.require_of_segments("section_modulus", "A stress needs it, in m³.", "tower.")
        if height is None:
            return self.height if effect == "displacement" else np.zeros(())
        self._require_on_tower(height, "height")
        if effect == "displacement":
            require(height > 0, "is the ground, which does not move. Choose a height above it.", "height")
        else:
            cause = f"is the top, where there is no {effect}. Choose a height below it."
            require(height < self.height * (1 - ROUNDING), cause, "height")
        return np.asarray(height, dtype=float)

    def structures(self) -> tuple[list[Structure], Array]:
        """The distinct towers, and for each situation the number of its own: shaped (n,), or (1,) if they share one.

        The errors name the key `tower` of the load model that calls.
        """
        firsts, which = representatives(self)
        structures = []
        for number, first in enumerate(firsts):
            try:
                structures.append(_solve(self.take(int(first))))
            except InputError as error:
                raise InputError(error.cause, f"tower.{error.key}", rows=which == number) from error
            except FloatingPointError as error:
                cause = "has masses, lengths or stiffnesses beyond the range of numbers. Check their units."
                raise InputError(cause, "tower", rows=which == number) from error
        return structures, which

    def _require_on_tower(self, height: Array, key: str) -> None:
        within = (height >= 0) & (height <= self.height * (1 + ROUNDING))
        require(
            within, "must lie between the ground and the top of the segments, and {} m does not.", key, value=height
        )

    def _check_own_modes(self, modes: tuple[Mode, ...]) -> None:
        for number, segment in enumerate(self.segments, 1):
            cause = "has no use beside the tower's own modes. Leave it out, or have the modes computed."
            require(segment.stiffness is None, cause, f"segments[{number}].stiffness")
        for number, mode in enumerate(modes, 1):
            if mode.heights is not None:
                reaches = np.isclose(mode.heights[-1], self.height, rtol=ROUNDING, atol=0)
                require(reaches, "must end at the top, {} m.", f"modes[{number}].heights", value=self.height)
            if number > 1:
                rises = mode.frequency > modes[number - 2].frequency
                require(
                    rises, "must be above the one before. List the lowest mode first.", f"modes[{number}].frequency"
                )


def _require_few(parts: tuple[object, ...], key: str) -> None:
    cause = f"has {len(parts):,} entries, and the limit is {_MOST_PARTS}. Merge neighbouring ones."
    require(len(parts) <= _MOST_PARTS, cause, key)


@np.errstate(all="raise", under="ignore")
def _solve(tower: Tower) -> Structure:
    """The modes of a tower that holds one situation."""
    joints, lump_heights = tower.joints_and_lumps()
    stiffness = [segment.stiffness for segment in tower.segments]
    beam = beams.Cantilever(
        joints=joints,
        mass=np.array([segment.mass for segment in tower.segments], dtype=float),
        stiffness=None if isinstance(tower.modes, tuple) else np.array(stiffness, dtype=float),
        lump_heights=lump_heights,
        lump_masses=np.array([lump.mass for lump in tower.masses], dtype=float),
    )
    if not beam.mass.any():
        freedoms = np.unique(beam.lump_heights[beam.lump_masses > 0]).size
        cause = f"cannot exceed the {freedoms} heights that have mass. Ask for fewer, or give the segments a mass."
        require(tower.mode_count <= freedoms, cause, "modes")
    if isinstance(tower.modes, tuple):
        frequencies, shapes = _own_modes(beam, tower.modes)
    else:
        frequencies, shapes = beams.natural_modes(beam, beams.mesh(beam, ELEMENTS_PER_MODE * tower.modes), tower.modes)
    damping = np.array(tower.damping) * (1 if isinstance(tower.damping, tuple) else frequencies / frequencies[0])
    return Structure(tower=tower, beam=beam, frequencies=frequencies, damping=damping, shapes=shapes)


def _own_modes(beam: beams.Cantilever, modes: tuple[Mode, ...]) -> tuple[Array, beams.Shapes]:
    heights = [np.array(mode.heights or np.linspace(0, beam.joints[-1], len(mode.shape))) for mode in modes]
    shapes = beams.spline_shapes(beam, [(z, np.array(mode.shape)) for z, mode in zip(heights, modes, strict=True)])
    moves = np.diag(beams.modal_masses(beam, shapes)) > 0
    require(moves.all(), "moves no mass. Give displacements other than 0.", f"modes[{moves.argmin() + 1}].shape")
    shapes = beams.normalised(beam, shapes)
    overlap = np.abs(beams.modal_masses(beam, shapes) - np.eye(len(modes))).max()
    cause = f"are not orthogonal under these masses: two overlap by {{}}, and {_MOST_OVERLAP} is allowed."
    require(overlap <= _MOST_OVERLAP, f"{cause} Check the shapes and masses.", "modes", value=overlap)
    return np.array([mode.frequency for mode in modes], dtype=float), shapes
