"""What may be amiss with a record that could be read."""

import math

import numpy as np

from calibrate_earthquake.records.record import DOUBTFUL_PEAK, Reading, Record
from calibrate_earthquake.records.units import GRAVITY
from calibrate_earthquake.records.words import in_borehole, is_vertical

DRIFT_TIME = 60.0
"""An offset that takes longer than this, in s, to outgrow the ground's velocity is too small to matter."""


def doubts_about(reading: Reading, record: Record, channel: int | None) -> tuple[str, ...]:
    doubts = list(reading.warnings)
    if channel is None and reading.channels > 1:
        doubts.append(f"The file has {reading.channels} channels, and the first was read. `channel` chooses another.")
    peak, stated = np.abs(reading.values).max(), reading.stated_peak
    if stated is not None and not math.isclose(peak, abs(stated), rel_tol=0.02, abs_tol=1e-3):
        doubts.append(f"The header's peak is {abs(stated):g} {reading.unit}, but the values reach {peak:g}.")
    if record.peak > DOUBTFUL_PEAK:
        doubts.append(f"The record reaches {record.peak / GRAVITY:.3g} g. Check its units.")
    if is_vertical(reading.label):
        doubts.append(
            f"The channel is vertical ({reading.label}). To shake a structure sideways, use a horizontal one."
        )
    if in_borehole(reading.label):
        doubts.append(
            f"The sensor is in a borehole ({reading.label}), where the motion is weaker than at the surface, often by "
            "half or more. For a structure on the ground, use a surface channel."
        )
    if offset := _offset(record):
        doubts.append(
            f"The record has an offset of {offset:.3g} m/s², {abs(offset) / record.peak:.1%} of its peak, which acts "
            "as a steady load. It was not taken off: subtract it, or use a corrected record."
        )
    return tuple(doubts)


def _offset(record: Record) -> float:
    """The mean, if the velocity that it builds up is more than the ground's own could explain; or else 0."""
    mean = float(record.acceleration.mean())
    velocity = record.dt * np.cumsum(record.acceleration - mean)
    return mean if abs(mean) * min(record.duration, DRIFT_TIME) > np.ptp(velocity) else 0.0
