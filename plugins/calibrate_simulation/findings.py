"""What sampling found in each situation, and the estimate that this makes, with its cautions."""

import numpy as np
from attrs import frozen
from scipy import special

from calibrate.plugin import Array, Caution, Estimate

_NO_FAILURE = Caution(
    "no-failure-seen",
    "No failure was seen: Pf is an upper bound at 95 % confidence, and β a lower bound. "
    "Check that the variables can reach failure, raise method.max_samples, or choose a method for rarer events.",
)
_NO_SURVIVAL = Caution(
    "no-survival-seen",
    "No survival was seen, so Pf is given as 1. It is within {amount:.2g} of that at 95 % confidence. "
    "Check the sign of g, and its units.",
)
_LIMIT = Caution(
    "sample-limit",
    "Sampling stopped at method.max_samples with a cov of up to {amount:.2g}, which is more than method.cov. "
    "Raise either of them, or choose a method for rarer events.",
    unsafe=True,
)
_UNDEFINED = Caution(
    "undefined-g", "g is undefined at some samples, which count as failures. To decide otherwise, use where() in g."
)
_NO_DIRECTION = Caution(
    "no-direction",
    "The samples show no single direction of failure, so there is no design point and no α. "
    "For these, analyse each way to fail by itself.",
)


@frozen(eq=False)
class Findings:
    """Arrays over the situations, which are filled in as those are settled."""

    sign: Array
    """1 where the event that was sampled is failure, and −1 where it is survival."""

    probability: Array
    """Of that event; NaN until it is known."""

    error: Array
    """Zero where the event was never seen, and the probability is an upper bound."""

    samples: Array
    undefined: Array
    """The samples at which g was."""

    @classmethod
    def blank(cls, size: int) -> "Findings":
        return cls(np.ones(size), np.full(size, np.nan), np.zeros(size), np.zeros(size, int), np.zeros(size, int))

    @property
    def _is_unseen(self) -> Array:
        return np.asarray((self.error == 0) & (self.probability > 0) & (self.probability < 1))

    @property
    def beta(self) -> Array:
        """A bound on survival would lie on the unsafe side, so where none was seen β is −∞."""
        probability = np.where(self._is_unseen & (self.sign < 0), 0, self.probability)
        return np.where(probability < 1, -self.sign * special.ndtri(probability), np.nan)

    @np.errstate(all="ignore")
    def estimate(self, cov: float, point: dict[str, Array], alpha: dict[str, Array], is_lost: Array) -> Estimate:
        """`cov` is what was asked for. There is no design `point` and no `alpha` where it `is_lost`."""
        reached = np.where(
            self.probability >= 1, np.inf, self.error / np.minimum(self.probability, 1 - self.probability)
        )
        return Estimate(
            beta=self.beta,
            converged=self.probability < 1,
            standard_error=self.error,
            design_point={name: np.where(is_lost, np.nan, values) for name, values in point.items()},
            alpha={name: np.where(is_lost, np.nan, values) for name, values in alpha.items()},
            details={"samples": self.samples, "undefined_samples": self.undefined},
            warnings={
                _NO_FAILURE: self._is_unseen & (self.sign > 0),
                _NO_SURVIVAL: np.where(self._is_unseen & (self.sign < 0), self.probability, 0),
                _LIMIT: np.where(reached > cov, reached, 0),
                _UNDEFINED: self.undefined > 0,
                _NO_DIRECTION: is_lost & (self.error > 0),
            },
        )
