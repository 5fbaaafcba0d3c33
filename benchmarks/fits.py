"""The cost of the harder fits, as ratios to plain ones in the same run. Run: python benchmarks/fits.py

Each figure is the least CPU time of several runs, on one core. The run exits with 1 if a limit is passed.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import timeit
from pathlib import Path

import calibrate

HERE = Path(__file__).parent
EXAMPLES = HERE.parent / "examples"


def seconds(path, changes=None):
    def run():
        assert calibrate.fit(calibrate.load(path, changes)).converged

    return min(timeit.repeat(run, timer=time.process_time, number=1, repeat=7))


def ratios():
    """What is timed, its time, the time that it is set against, and the limit of their ratio."""
    spans = {"situations.grid.span": {"from": 10, "to": 150, "count": 1000}}
    for step in (None, 0.05):
        for common in ({}, {"gamma_D": {}}):
            plain, ranged = (
                seconds(
                    EXAMPLES / "bridge-spans.toml", spans | {"calibration.step": step, "calibration.fit": fit | common}
                )
                for fit in ({"gamma_L": {}}, {"gamma_L": {"by": "span", "ranges": 3}})
            )
            what = "3 ranges on 1,000 spans" + ", with a step" * bool(step) + ", γD free too" * bool(common)
            yield f"{what}: in plain fits", ranged, plain, 6
    eurocode = seconds(EXAMPLES / "eurocode.toml")
    yield "4 rounded ranges of least material: in Eurocode fits", seconds(HERE / "lean-ranges.toml"), eurocode, 15
    yield "6 factors that are not identifiable: in Eurocode fits", seconds(HERE / "six-factors.toml"), eurocode, 10


if __name__ == "__main__":
    missed = False
    for what, own, unit, limit in ratios():
        missed |= own > limit * unit
        print(f"{what:<66}{own / unit:5.1f}  ≤ {limit:<3} {1e3 * own:.0f} ms against {1e3 * unit:.0f} ms")
    sys.exit(missed)
