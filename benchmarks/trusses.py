"""The cost of a Warren truss with a Gumbel load at each lower joint, as it grows. Run: python benchmarks/trusses.py

Each figure is the least CPU time of several runs, on one core. The run exits with 1 if a limit is passed.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import timeit

import calibrate


def warren(bays, loads):
    """A simple span of 4 × `bays` − 1 members, each with its own yield stress. Neighbours share the `loads`."""
    joints = {f"b{i}": [400 * i, 0] for i in range(bays + 1)} | {f"t{i}": [400 * i + 200, 400] for i in range(bays)}
    members = {}
    for i in range(bays):
        members[f"lower{i}"] = {"joints": [f"b{i}", f"b{i + 1}"], "area": 0.1625 * bays**2}
        members[f"up{i}"] = {"joints": [f"b{i}", f"t{i}"], "area": 0.9 * bays}
        members[f"down{i}"] = {"joints": [f"t{i}", f"b{i + 1}"], "area": 0.9 * bays}
        if i:
            members[f"upper{i}"] = {"joints": [f"t{i - 1}", f"t{i}"], "area": 0.1875 * bays**2}
    variables = {f"P{i}": {"dist": "gumbel", "mean": 25, "cov": 0.25} for i in range(loads)}
    return calibrate.Study(
        variables=variables | {"fy": {"dist": "lognormal", "mean": 28, "cov": 0.08}},
        limit_state={
            "name": "truss",
            "yield_stress": "fy",
            "modulus": 21000,
            "slenderness": 50,
            "independent": ["fy"],
            "joints": joints,
            "members": members,
            "supports": {"b0": "pin", f"b{bays}": "roller"},
            "loads": {f"b{i + 1}": [0, f"-P{i * loads // (bays - 1)}"] for i in range(bays - 1)},
        },
    )


def seconds(bays, loads):
    def run():
        assert calibrate.analyse(warren(bays, loads)).converged

    least = min(timeit.repeat(run, timer=time.process_time, number=1, repeat=3))
    print(f"{4 * bays - 1:>4} members under {loads:>2} loads: {least:.2f} s")
    return least


if __name__ == "__main__":
    usual, longer, larger = seconds(5, 4), seconds(50, 4), seconds(50, 49)
    missed = False
    # The members' forces have members × loads coefficients, which are 128 times as many in the last.
    for what, own, limit in (
        ("Ten times the members", longer, 15),
        ("Ten times the members and the loads", larger, 100),
    ):
        missed |= own > limit * usual
        print(f"{what:<38}{own / usual:5.1f} times the time  ≤ {limit}")
    sys.exit(missed)
