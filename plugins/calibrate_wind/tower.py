"""A tower in gusts (Nakayama 1985, section 4.4), with the cross terms between its modes.

The mean comes from statics, so no mode is missing from it. The dynamic part is a sum of modes. At each frequency the
modes are summed first, with their phases, into the effect of a unit force at each height. One double integral of the
gusts over the height then holds every cross term.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, Caution, Values, option
from calibrate_vibration.beams import gauss_points, subdivide
from calibrate_vibration.tower import Effect, Structure, Tower
from calibrate_wind.climate import DECAY, Coherence, vickery_admittance
from calibrate_wind.gusts import InGusts, Responder
from calibrate_wind.integrals import receptance
from calibrate_wind.load import WindLoad
from calibrate_wind.response import Response, Strip

STRIPS = 64
"""No strip is longer than the tower over this number, or than a beam element."""

COARSE_STRIPS = 16
"""The same for covariances between effects and for squared gusts, which are ratios that converge sooner."""

_STATIC_ERROR = 0.02  # the share of the mean wind's effect that the modes may miss; three modes usually do better
_FEW_MODES = Caution(
    "too-few-modes",
    "the tower's modes miss the static effect of the wind by {amount:.0f} % (compare modal_mean with mean), "
    "so sd may be too low. Give the tower more modes.",
    key="tower.modes",
    unsafe=True,
)


@frozen(kw_only=True)
class TowerInWind(WindLoad):
    """The along-wind response of a cantilever tower.

    The `effect` is the moment in kN m, the edge stress in MPa or the displacement in m, at `height` in m: by default
    the ground, and the top for a displacement. The nominal value is that of the mean wind. `duration` is in s. `decay`
    is the constant of the `coherence`: 8 for `exponential` and `local-speed`, and 0.85 m^(−1/3) for `panofsky-singer`,
    unless given. `drag = "quadratic"` keeps the square of the gusts.

    `wind` has `speed` (the mean at 10 m, in m/s; it may use random variables), the profile's `exponent` and the surface
    drag coefficient `roughness`; optionally `spectrum`, `length_scale` in m and `air_density` in kg/m³.

    `tower` has `damping`, `modes` (3), `segments` from the ground up (`length` and `width` in m, `mass` in t/m,
    `stiffness` in kN m², `drag_coefficient`, `section_modulus` in m³) and `masses` (`height` in m, `mass` in t,
    `drag_area` in m²).
    """

    tower: Tower
    effect: Effect = "moment"
    height: Values | None = option(None, unit="m")
    coherence: Coherence = "exponential"
    decay: Values | None = option(None, at_least=0)
    admittance: Literal["vickery", "none"] = "none"

    def __attrs_post_init__(self) -> None:
        self.tower.require_of_segments("width", "Give the width across the wind, in m.", "tower.")
        self.tower.require_of_segments("drag_coefficient", "Give the drag over width × ρU²/2.", "tower.")
        self.tower.section(self.effect, self.height)

    def coherence_options(self) -> tuple[Any, ...]:
        return self.coherence, DECAY[self.coherence] if self.decay is None else float(self.decay)

    def is_other_effect(self, other: InGusts) -> Array:
        if not isinstance(other, TowerInWind):
            return np.array(False)
        own, others = (load.tower.section(load.effect, load.height) for load in (self, other))
        return np.asarray((self.effect != other.effect) | (own != others))

    def corners(self) -> Array:
        return _cut(np.union1d(*self.tower.joints_and_lumps()), COARSE_STRIPS)

    def responders(self, rows: Array, edges: Array | None = None) -> Iterator[tuple[Array, Responder]]:
        structures, which = self.tower.structures()
        numbers = which[rows] if which.size > 1 else np.zeros_like(rows)
        for number, structure in enumerate(structures):
            own = _cut(np.union1d(structure.shapes.x, structure.beam.lump_heights), STRIPS) if edges is None else edges
            strips = _strips(structure, own if edges is None else own[own <= structure.beam.joints[-1]])
            yield rows[numbers == number], partial(_response, structure=structure, strips=strips)

    def warnings(self) -> Mapping[str, Any]:
        missed = np.abs(self.nominal_figures["modal_mean"] / self.nominal_figures["mean"] - 1)
        return {_FEW_MODES: np.where(missed > _STATIC_ERROR, 100 * missed, 0), **WindLoad.warnings(self)}


class _Strips(NamedTuple):
    """The tower as the wind meets it, from the ground up. A lumped mass is a strip of no length and no width."""

    bottom: Array
    top: Array
    width: Array

    heights: Array
    """Points within each strip, shaped (strip, point)."""

    areas: Array
    """The drag area of each point: its area in m² times its drag coefficient."""

    shapes: Array
    """φᵣ at each point, shaped (mode, strip, point)."""


def _cut(corners: Array, strips: int) -> Array:
    """`corners`, with edges between them such that no strip is longer than the tower over `strips`."""
    return subdivide(corners, np.ceil(strips * np.diff(corners) / corners[-1]).astype(int))


def _strips(structure: Structure, edges: Array) -> _Strips:
    beam, lumps = structure.beam, structure.beam.lump_heights
    widths = np.array([segment.width for segment in structure.tower.segments])[beam.segment_at(edges[:-1])]
    bottom, top, width = np.append(edges[:-1], lumps), np.append(edges[1:], lumps), np.append(widths, 0 * lumps)
    order = np.lexsort([top, bottom])
    heights, areas = (values[order, :, 0] for values in _drag_points(structure, edges[:, None]))
    return _Strips(bottom[order], top[order], width[order], heights, areas, structure.shapes(heights))


def _drag_points(structure: Structure, edges: Array) -> tuple[Array, Array]:
    """Heights and their drag areas, between `edges` and then at the lumped masses.

    `edges` is shaped (edge, case), and both results (interval or mass, point, case).
    """
    tower, beam = structure.tower, structure.beam
    per_metre = np.array([(segment.width, segment.drag_coefficient) for segment in tower.segments]).prod(axis=1)
    heights, lengths = gauss_points(edges)
    alike = np.ones(heights.shape[1:])
    lump_areas = np.multiply.outer([lump.drag_area for lump in tower.masses], alike / len(alike))
    return (
        np.vstack([heights, np.multiply.outer(beam.lump_heights, alike)]),
        np.vstack([lengths * per_metre[beam.segment_at(heights)], lump_areas]),
    )


def _mean(load: TowerInWind, structure: Structure, section: Array) -> Array:
    """The effect of the mean wind, by statics. The influence line has a corner at `section`, so an interval ends there.

    The intervals are not the strips, which follow the stiffness: a search for a design needs a mean free of that noise.
    """
    joints = structure.beam.joints
    edges = np.outer(np.union1d(joints, np.linspace(0, joints[-1], STRIPS + 1)), np.ones_like(section))
    heights, areas = _drag_points(structure, np.sort(np.vstack([edges, section]), axis=0))
    return (areas * load.wind.pressure(heights) * structure.influence(load.effect, section, heights)).sum(axis=(0, 1))


def _response(load: TowerInWind, structure: Structure, strips: _Strips) -> Response:
    wind, section = load.wind, np.atleast_1d(load.tower.section(load.effect, load.height))
    natural, omega = structure.frequencies[:, None], 2 * np.pi * structure.frequencies[:, None]
    static = structure.modal_effect(load.effect, section) / omega**2
    modal_areas, heights = strips.areas * strips.shapes, strips.heights[..., None]
    dashpots = np.einsum("rsp,spc->rc", modal_areas * strips.shapes, wind.pressure_slope(heights))
    damping = structure.damping[:, None] + load.aerodynamic_damping * dashpots / (2 * omega)
    gust_forces = np.einsum("rsp,spc->src", modal_areas, wind.pressure_slope(heights))

    def strip_loads(frequency: Array) -> Iterator[Strip]:
        gains = static[:, None] * receptance(frequency, natural[:, None], damping[:, None])
        for bottom, top, width, forces in zip(strips.bottom, strips.top, strips.width, gust_forces, strict=True):
            middle = (bottom + top) / 2
            gust, speed = np.sqrt(wind.gust_density(frequency, middle)), wind.mean_speed(middle)
            if load.admittance == "vickery":
                gust = gust * vickery_admittance(frequency, width, speed)
            yield Strip(bottom, top, speed, gust, (forces[:, None] * gains).sum(axis=0))

    modal_mean = (static * np.einsum("rsp,spc->rc", modal_areas, wind.pressure(heights))).sum(axis=0)
    return Response(
        strips=strip_loads,
        separation=partial(wind.separation, load.coherence, load.decay),
        frequencies=natural,
        damping=damping,
        means={"mean": _mean(load, structure, section), "modal_mean": modal_mean},
    )
