"""Importance sampling from a mixture of normal distributions about the design points (Melchers 1989).

Two defensive parts (Hesterberg 1995) lie about the origin. The variables' own distribution bounds the weights, and
a wider one reaches regions of failure that the search for design points missed.
"""

import math

import numpy as np
from attrs import evolve, frozen
from scipy import special

from calibrate.plugin import Array, Problem, find_method
from calibrate_simulation.event import Event, components, only, read_by
from calibrate_simulation.splitting import COST, descend, population_size
from calibrate_simulation.tally import Tally

_OWN, _WIDE = 0.05, 0.15  # the shares of the defensive parts
_SCOUTS = 1000  # the population that looks for failures which a mixture does not cover
_TOLERATED = 100  # a relative variance of the weights that is cheap to sample, whatever subset simulation would cost


@frozen(eq=False)
class Mixture:
    """Round normal distributions, of which the first is the standard one. `centres` is (variables, parts)."""

    centres: Array
    sds: Array
    shares: Array

    @classmethod
    def about(cls, points: Array) -> "Mixture":
        """For design `points`, (variables, points). Their shares go as the root of Φ(−β), to favour lesser ones."""
        dimension, count = points.shape
        distances = np.linalg.norm(points, axis=0)
        wide = math.sqrt(1 + distances.min() ** 2 / dimension)  # for the same mean of |u|² as about the nearest point
        shares = (1 - _OWN - _WIDE) * special.softmax(special.log_ndtr(-distances) / 2)
        centres = np.hstack([np.zeros((dimension, 2)), points])
        return cls(centres, np.array([1, wide, *[1] * count]), np.array([_OWN, _WIDE, *shares]))

    def sample(self, event: Event, size: int) -> Tally:
        part = np.searchsorted(self.shares.cumsum()[:-1], event.rng.random(size), side="right")
        u = event.rng.standard_normal((event.dimension, size))
        u *= self.sds.take(part)
        u += self.centres.take(part, axis=1)
        points = u.compress(event.margin(u) <= 0, axis=1)
        return Tally.of(points, self.weights(points), draws=size, crude=int(np.count_nonzero(part == 0)))

    def weights(self, u: Array) -> Array:
        """The standard normal density over the mixture's, at the points `u`."""
        precisions, radii = self.sds[:, None] ** -2.0, np.einsum("in,in->n", u, u)
        logs = (self.centres.T * precisions) @ u + (1 - precisions) / 2 * radii
        logs += (len(u) * np.log(precisions) - precisions * np.square(self.centres).sum(axis=0)[:, None]) / 2
        return 1 / (self.shares @ np.exp(logs))

    def covers(self, event: Event) -> bool:
        """Whether it samples the event at less cost than subset simulation does, as a short run of that tells.

        Where it does not, its standard error gives no sign of that. A weight's relative variance is its mean within the
        event over the event's probability, less one.
        """
        scouts, _ = descend(event, population_size(event, _SCOUTS), event.samples_left // 2)
        if not scouts.hits.size:
            return True
        probability = scouts.tally().probability
        return bool(self.weights(scouts.hits).mean() / probability < _TOLERATED + COST * math.log10(probability) ** 2)


@frozen(eq=False)
class DesignPoints:
    """What FORM found for each component of a system, or for the one limit state."""

    points: Array
    """Shaped (points, variables, situations), and padded with NaN."""

    beta: Array
    """Of the component that each point belongs to, shaped (points, situations)."""

    @classmethod
    def of(cls, problem: Problem) -> "DesignPoints":
        form, points, betas = find_method("form"), [], []
        for whole in components(evolve(problem, start=None)):
            part = only(whole, read_by(whole) or whole.names)  # A search's work grows as the square of the variables.
            found = form.solve(part)
            nearest = [[found.beta * found.alpha.get(name, np.nan) for name in part.names]]
            own = np.where(found.converged, nearest if found.points is None else found.points, np.nan)
            points.append(np.zeros((len(own), len(problem.names), problem.size)))
            points[-1][:, np.isin(problem.names, part.names)] = own
            betas.append(np.broadcast_to(found.beta, (len(points[-1]), problem.size)))
        # Rounding hides the last digits, which may depend on the batch.
        return cls(np.concatenate(points).round(3), np.concatenate(betas))

    def centres(self, row: int, *, of_survival: bool) -> Array:
        """Where to sample in one situation, shaped (variables, points).

        A system survives only where its weakest component does. Where the origin lies within the event, it is itself
        the likeliest point.
        """
        points, beta = self.points[..., row].T, self.beta[:, row]
        found = np.isfinite(points).all(axis=0) & np.isfinite(beta)
        if of_survival:
            found &= beta == beta.min(where=found, initial=np.inf)
        return np.where((beta < 0) == of_survival, points, 0.0)[:, found]
