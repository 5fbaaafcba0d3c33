"""Objectives that need no target, since they measure what the designs cost."""

from typing import ClassVar

from attrs import frozen

from calibrate.plugin import Array, Baseline, Candidate, InputError, Objective


@frozen
class LeastMaterial(Objective):
    """The material, over that of the format as written. It needs `min_beta`, and no target."""

    needs_target: ClassVar = False

    _before: float = 1.0

    def prepare(self, baseline: Baseline) -> Objective | None:
        if not baseline.free:
            return None
        if baseline.min_beta is None:
            cause = "is missing. The least material needs a β that every situation must hold."
            raise InputError(cause, "calibration.min_beta")
        return LeastMaterial(float(baseline.weight @ baseline.material()))

    def terms(self, candidate: Candidate) -> Array:
        return candidate.material() / self._before
