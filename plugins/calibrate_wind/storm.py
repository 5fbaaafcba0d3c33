"""Several responses to the same gusts, laid on one line of strips."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from calibrate.plugin import Array
from calibrate_vibration.fields import Exposure, Field
from calibrate_wind.integrals import frequency_panels
from calibrate_wind.response import Response, Separation, Strip

_DECAYS = 7  # time constants, in which a free vibration falls to a thousandth


def exposure(responses: Sequence[Response], squared: Sequence[bool], separation: Separation) -> Exposure:
    """Each response holds one case, and feels the square of the gusts where `squared` says so.

    Where their strips overlap they must have the same ends. Between them the line has strips that none feels.
    """
    own = {_ends(strip) for response in responses for strip in response.strips(np.ones((1, 1)))}
    line = sorted(own | set(pairwise(sorted({height for ends in own for height in ends}))))

    def field(frequency: Array) -> Field:
        shape, column = (len(responses), len(line), frequency.size), frequency[:, None]
        amplitude, gain, curvature = np.zeros(shape), np.zeros(shape, dtype=complex), np.zeros(shape[:2])
        for member, response in enumerate(responses):
            for strip in response.strips(column):
                at = member, line.index(_ends(strip))
                amplitude[at], curvature[at] = strip.gust[:, 0], squared[member] / (2 * strip.speed.item())
                gain[at] += strip.gain[:, 0]
        lengths = [np.broadcast_to(separation(column, *map(np.array, ends)), column.shape)[:, 0] for ends in line]
        return Field(np.array(lengths), amplitude, gain, curvature)

    modes = np.vstack([np.hstack([response.frequencies, response.damping]) for response in responses])
    natural, damping = np.unique(modes, axis=0).T
    slowest = (2 * np.pi * natural * np.minimum(damping, 0.5 / damping)).min()  # An overdamped mode creeps.
    return Exposure(field, frequency_panels(natural[:, None], damping[:, None])[:, 0], _DECAYS / slowest)


def _ends(strip: Strip) -> tuple[float, float]:
    return strip.bottom.item(), strip.top.item()
