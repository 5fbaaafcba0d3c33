"""Rising curves through points, for many series at once."""

import numpy as np

from calibrate.batch import Array


def interpolate(x: Array, knots: Array, values: Array) -> Array:
    """A rising curve with a continuous slope through the points, and straight beyond them.

    `knots` and `values` rise along their first axis. Their other axes broadcast against the last ones of `x`.
    """
    knots, values = np.broadcast_arrays(knots, values)
    widths, rises = np.diff(knots, axis=0), np.diff(values, axis=0)
    secants = rises / widths
    central = (rises[1:] + rises[:-1]) / (widths[1:] + widths[:-1])
    limited = np.minimum(central, 3 * np.minimum(secants[1:], secants[:-1]))  # Fritsch and Carlson (1980)
    slopes = np.concatenate([secants[:1], limited, secants[-1:]])

    series, flat = knots[0].size, np.ravel(knots)
    place = np.arange(series).reshape(knots.shape[1:]) + np.zeros(x.shape, dtype=np.intp)
    last = place + series * (len(knots) - 2)
    for stride in 2 ** np.arange(int(np.log2(len(knots) - 2)), -1, -1):  # bisection in all series at once
        further = np.minimum(place + series * stride, last)
        place = np.where(flat[further] <= x, further, place)

    width, rise, slopes = widths.ravel()[place], rises.ravel()[place], slopes.ravel()
    share = (x - flat[place]) / width
    t = np.clip(share, 0, 1)
    bend = (1 - t) * (slopes[place] * width - rise) - t * (slopes[place + series] * width - rise)
    return np.ravel(values)[place] + rise * share + t * (1 - t) * bend
