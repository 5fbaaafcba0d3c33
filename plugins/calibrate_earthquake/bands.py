"""Frequency bands whose cosine tapers sum to one (Nakayama 1985, eq. 6.20 and table 6.1)."""

from typing import Self

import numpy as np
from attrs import frozen

from calibrate.plugin import Array, require

MAX_BANDS = 100

_CENTRES = (0.101, 0.140, 0.194, 0.271, 0.378, 0.529, 0.740, 1.037, 1.450, 2.024, 2.823, 3.941, 5.505, 7.695, 10.757)
_TAPERS = (
    *((0.079, 0.090), (0.110, 0.124), (0.152, 0.172), (0.212, 0.240), (0.296, 0.335), (0.413, 0.468)),
    *((0.578, 0.655), (0.809, 0.917), (1.133, 1.284), (1.586, 1.794), (2.210, 2.501), (3.083, 3.490)),
    *((4.304, 4.874), (6.014, 6.812), (8.408, 9.523), (11.753, 13.314)),
)
# The table's proportions: the ratio of neighbouring centres, and the share of that interval which a taper takes.
_RATIO, _TAPER_SHARE = 1.396, 0.37


@frozen(eq=False)
class Bands:
    """Band i rises over `tapers[i]` and falls over `tapers[i + 1]`. All frequencies are in Hz."""

    centres: Array
    """Shaped (band,)."""

    tapers: Array
    """Where each taper starts and ends, shaped (band + 1, 2)."""

    @property
    def widths(self) -> Array:
        """The area under each band's weight."""
        return np.diff(self.tapers.mean(axis=1))

    @property
    def passed(self) -> tuple[float, float]:
        """The range in which the weights sum to one."""
        return float(self.tapers[0, 1]), float(self.tapers[-1, 0])

    def below(self, limit: float) -> Self:
        """The bands that start below `limit`, cut off there."""
        count = int((self.tapers[:-1, 0] < limit).sum())
        require(count > 0, f"the record has no frequency above {limit:g} Hz. Choose lower bands.", "lowest")
        return type(self)(self.centres[:count], np.minimum(self.tapers[: count + 1], limit))


def choose_bands(lowest: float | None = None, highest: float | None = None, count: int | None = None) -> Bands:
    """Table 6.1; or, if anything is given, `count` bands of its proportions with centres from `lowest` to `highest`."""
    if (lowest, highest, count) == (None, None, None):
        return Bands(np.array(_CENTRES), np.array(_TAPERS))
    lowest, highest = _CENTRES[0] if lowest is None else lowest, _CENTRES[-1] if highest is None else highest
    require(lowest >= 0.01, f"must be at least 0.01 Hz, not {lowest:g}.", "lowest")
    require(1.01 * lowest <= highest <= 1000, f"must lie above `lowest`, {lowest:g} Hz, and below 1000 Hz.", "highest")
    span = np.log(highest / lowest)
    count = max(round(span / np.log(_RATIO)), 1) + 1 if count is None else count
    require(2 <= count <= MAX_BANDS, f"there must be from 2 to {MAX_BANDS} bands, not {count}.")
    places = np.arange(count + 1)[:, None] - 0.5 + np.array([-0.5, 0.5]) * _TAPER_SHARE
    return Bands(np.geomspace(lowest, highest, count), lowest * np.exp(places * span / (count - 1)))
