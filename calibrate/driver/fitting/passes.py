"""The loop of a fit: solve on the curves, design, run the method, redraw the curves, and repeat until β settles."""

import numpy as np
from attrs import evolve, frozen

from calibrate.batch import Array
from calibrate.driver.fitting.curves import Curves
from calibrate.driver.fitting.expansion import size_of
from calibrate.driver.fitting.layout import Layout
from calibrate.driver.fitting.minimise import minimise
from calibrate.driver.fitting.surface import Surface
from calibrate.driver.reliability.batches import reliability_of
from calibrate.driver.reliability.solve import Reliability, refuse_bounds
from calibrate.errors import InputError

_RUNAWAY = 1e4  # the ratio of designs at which the target counts as out of reach
_MOST_PASSES = 100
_RADIUS = 0.5  # of its size, by which a factor may fall in one pass; it may rise twice as far
_SETTLED = 1e-5  # the change of β in a pass
_SETTLED_EARLY = 0.01  # and more for a costly g: the last pass has then brought β far nearer than it moved it
_SETTLED_NOISE = 1.5  # the same in standard errors, for sampling


@frozen(eq=False)
class Trial:
    """A set of factors, with the designs and the reliability that the method itself gives for it."""

    x: Array
    design: Array
    found: Reliability
    converged: bool = True


def try_factors(surface: Surface, layout: Layout, x: Array, previous: Reliability | None) -> Trial:
    """Design by the format with the factors `x`, and run the method."""
    factors = x[layout.entries]
    design = surface.designer.design(surface.named(factors), surface.curves.design)
    return Trial(x, design, surface.goal.capped(factors, design, reliability_of(surface.goal.model, design, previous)))


def converge(surface: Surface, layout: Layout, start: Trial) -> tuple[Trial, Surface]:
    """The best factors near `start`, and the surface whose curves touch the method's β there."""
    current, radius, last_step = start, _RADIUS, np.zeros(start.x.size)
    for _ in range(_MOST_PASSES):
        surface = surface.with_curves(Curves.tangent(surface.goal.model, current.design, current.found))
        size = np.where(surface.divides(layout), abs(current.x), size_of(current.x))
        lower = np.maximum(layout.lower, current.x - radius * size)
        upper = np.minimum(layout.upper, current.x + 2 * radius * size)
        trial = try_factors(surface, layout, minimise(surface, layout, current.x, lower, upper), current.found)
        step = (trial.x - current.x) / size
        if not trial.found.is_usable:
            refuse_bounds(trial.found.is_bound & (radius < 0.02))
            radius = min(radius, abs(step).max()) / 4
            if radius < 1e-6:
                break
            continue
        if abs(np.log(trial.design / start.design)).max() > np.log(_RUNAWAY):
            raise _out_of_reach(surface, layout, trial, start)
        if not np.allclose(surface.design(trial.x[layout.entries]), trial.design, rtol=1e-9, atol=0):
            surface = evolve(surface, design=evolve(surface.design, near=trial.design, values=None))
        elif _has_settled(surface, current, trial) and (radius < _RADIUS or abs(step).max() < 0.8 * _RADIUS):
            return trial, surface.with_curves(surface.curves.through(trial.design, trial.found.beta))
        if step @ last_step < -0.4 * (last_step @ last_step) < 0:  # It swings to and fro, as about a kink.
            radius = min(radius, abs(step).max()) / 3
        current, last_step = trial, step
    return evolve(current, converged=False), surface


def _has_settled(surface: Surface, earlier: Trial, later: Trial) -> bool:
    early = 0.0 if later.found.resolution is None else _SETTLED_EARLY
    change = abs(later.found.beta - earlier.found.beta)
    if early and surface.goal.model.period and surface.goal.min_beta is None:
        # An ageing life's β jumps a little where another design point becomes the nearest. No pass would mend that.
        change = np.minimum(change, abs(surface.curves(later.design) - earlier.found.beta))
    return bool((change <= np.maximum(_SETTLED, _SETTLED_NOISE * later.found.noise + early)).all())


def _out_of_reach(surface: Surface, layout: Layout, trial: Trial, start: Trial) -> InputError:
    worst = np.argmax(abs(np.log(trial.design / start.design)))
    goal = surface.goal
    key = "target" if goal.offered.needs_target else "objective" if goal.min_beta is None else "min_beta"
    return InputError(
        f"cannot be met: {layout.describe(layout.entries[:, worst])} would have to take the design of situation "
        f"{worst + 1} through zero, or change it over {_RUNAWAY:,.0f}-fold. Check the scatter, since a normal "
        "resistance cannot exceed β = 1 / cov; or give the factor a start and bounds.",
        f"calibration.{key}",
    )
