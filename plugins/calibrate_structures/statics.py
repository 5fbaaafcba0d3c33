"""The member forces of a pin-jointed plane truss: linear, elastic, and for all situations at once."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, InputError, require

Freedom = tuple[str, int]
"""A joint, and an axis along which it may move: 0 for x and 1 for y."""

_RIGID = 1e-7  # the least singular value of a truss that counts as stable; forces are about its reciprocal
_NO_LENGTH = 1e-9  # of the truss's extent: the rounding of a joint's formulas
_STILL, _NO_FORCE = 1e-5, 1e-12  # the rounding in a mechanism's unit motion, and in a unit load's forces


@frozen(eq=False)
class Statics:
    freedoms: tuple[Freedom, ...]

    equilibrium: Array
    """The loads that balance a unit tension in each member, shaped (situations, freedoms, members)."""

    lengths: Array
    """Shaped (members, situations)."""

    @classmethod
    def of(
        cls,
        joints: Mapping[str, tuple[Array, Array]],
        members: Mapping[str, tuple[str, str]],
        freedoms: tuple[Freedom, ...],
    ) -> Self:
        """The statics of `members` between `joints`. A member without length, or a mechanism, is refused."""
        places = stacked([value for place in joints.values() for value in place]).reshape(len(joints), 2, -1)
        incidence = np.array([[(joint == b) - (joint == a) for joint in joints] for a, b in members.values()])
        spans = np.einsum("mj,jan->man", incidence, places)
        lengths, extent = np.hypot(spans[:, 0], spans[:, 1]), np.ptp(places, axis=0).max(axis=0)
        for (name, (a, b)), length in zip(members.items(), lengths, strict=True):
            cause = f"has no length: the joints {a!r} and {b!r} are in one place. Move one, or remove the member."
            require(length > _NO_LENGTH * extent, cause, f"members.{name}")
        at, axes = [list(joints).index(joint) for joint, _ in freedoms], [axis for _, axis in freedoms]
        statics = cls(freedoms, (incidence[:, at, None] * spans[:, axes] / lengths[:, None]).T, lengths)
        statics._refuse_mechanism()
        return statics

    @property
    def redundancy(self) -> int:
        """The number of members beyond those that equilibrium needs."""
        return len(self.lengths) - len(self.freedoms)

    def _refuse_mechanism(self) -> None:
        rank = (np.linalg.svd(self.equilibrium, compute_uv=False) > _RIGID).sum(axis=1)
        if (loose := rank < len(self.freedoms)).any():
            first = np.argmax(loose)
            motion = np.linalg.norm(np.linalg.svd(self.equilibrium[first])[0][:, rank[first] :], axis=1)
            moving = dict.fromkeys(
                repr(joint) for (joint, _), d in zip(self.freedoms, motion, strict=True) if d > _STILL
            )
            raise InputError(
                f"the truss is a mechanism: {', '.join(moving)} can move without straining any member. "
                "Add a member or a support.",
                "members",
                rows=loose,
            )

    def forces(self, loads: Array, rigidities: Array) -> Array:
        """The tensions, shaped (members, cases, situations), under `loads` shaped (freedoms, cases).

        Of all forces in equilibrium, the elastic ones store the least energy, Σ N²L/EA. That is the stiffness method's
        answer, without squaring the matrix. `rigidities` are EA, shaped (members, situations), and matter only if the
        truss is redundant.
        """
        scale = np.sqrt(rigidities / self.lengths).T[..., None] if self.redundancy else np.ones((1, 1, 1))
        forces = scale * (np.linalg.pinv(self.equilibrium * scale.mT) @ loads)
        return np.moveaxis(np.where(abs(forces) > _NO_FORCE, forces, 0.0), 0, -1)


def stacked(values: list[Array]) -> Array:
    """`values` as rows, shaped (values, situations)."""
    return np.array(np.broadcast_arrays(*values), dtype=float).reshape(len(values), -1)
