"""Invent a lane of trucks. Run: python benchmarks/traffic_trucks.py FILE COUNT

FILE ends in .csv or .mon. examples/synthetic-trucks.csv has the COUNT 5000. Nothing here is measured: the kinds of
truck are plausible, and each is either part-laden or laden to about a legal limit.
"""

import sys
from pathlib import Path

import numpy as np

# Share of the trucks; empty and legal gross mass in t; each axle's share of the load; spacings in m
KINDS = [
    (0.25, 6, 18, [0.38, 0.62], [4.6]),
    (0.12, 10, 26, [0.28, 0.38, 0.34], [4.2, 1.35]),
    (0.10, 13, 35, [0.19, 0.31, 0.25, 0.25], [3.7, 6.6, 1.35]),
    (0.38, 15, 40, [0.17, 0.26, 0.19, 0.19, 0.19], [3.7, 5.7, 1.3, 1.3]),
    (0.15, 17, 44, [0.15, 0.17, 0.17, 0.17, 0.17, 0.17], [3.2, 1.35, 5.4, 1.3, 1.3]),
]
NOTICE = "# SYNTHETIC: no truck was weighed. Do not design with it."
LADEN = 0.45
PER_DAY = 1000
MOST_AXLES = 6
AT_ONCE = 100_000


def synthetic(count, seed, start=0.0):
    """Times in s, speeds in km/h, axle loads in kg and spacings in mm."""
    random = np.random.default_rng(seed)
    kinds = random.choice(len(KINDS), count, p=[kind[0] for kind in KINDS])
    loads, spacings = np.zeros((2, count, MOST_AXLES))
    for number, (_, empty, legal, shares, gaps) in enumerate(KINDS):
        rows = np.flatnonzero(kinds == number)
        laden = random.random(len(rows)) < LADEN
        gross = np.where(laden, random.normal(legal, 0.07 * legal, len(rows)), random.uniform(empty, legal, len(rows)))
        loads[rows, : len(shares)] = 1000 * gross[:, None] * shares * random.normal(1, 0.04, (len(rows), len(shares)))
        spacings[rows, : len(gaps)] = 1000 * np.array(gaps) * random.normal(1, 0.03, (len(rows), len(gaps)))
    time = start + np.cumsum(1.5 + random.exponential(86_400 / PER_DAY - 1.5, count))
    return time.round(2), random.normal(82, 4, count).round(), loads.round(-1), spacings.round(-1)


def write_csv(path, parts):
    axles = range(1, MOST_AXLES + 1)
    headings = ["time", "speed (km/h)", *(f"load {i} (t)" for i in axles), *(f"spacing {i} (m)" for i in axles[:-1])]
    with path.open("w") as file:
        print(NOTICE, ",".join(headings), sep="\n", file=file)
        for time, speed, loads, spacings in parts:
            for moment, *row in zip(time, speed, *loads.T / 1000, *spacings.T[:-1] / 1000, strict=True):
                print(f"{moment:.2f}", *(f"{value:g}" if value else "" for value in row), sep=",", file=file)


def write_mon(path, parts):
    with path.open("w") as file:
        for time, speed, loads, spacings in parts:
            day = np.datetime64("2010-01-01") + (time // 86_400).astype(int)
            month, one = day.astype("datetime64[M]"), np.ones(len(time))
            date = [(day - month).astype(int) + 1, month.astype(int) % 12 + 1, month.astype(int) // 12 + 1970]
            clock = [time % 86_400 // 3600, time % 3600 // 60, time % 60 * 1000]
            truck = [(loads > 0).sum(axis=1), 2 * one, loads.sum(axis=1), speed, spacings.sum(axis=1)]
            axles = np.stack([loads, spacings], axis=-1).reshape(len(time), -1)
            table = np.column_stack([one, *date, *clock, *truck, one, 0 * one, 1800 * one, axles]).astype(int)
            widths = [9, 2, 2, 4, 2, 2, 5, 2, 2, 6, 3, 5, 1, 1, 4, *[5] * 2 * MOST_AXLES]
            form = "".join(f"%{width}d" for width in widths) + "\n"
            file.writelines(form % tuple(row) for row in table.tolist())


def in_parts(count):
    start = 0.0
    for seed, first in enumerate(range(0, count, AT_ONCE), 1):
        yield (part := synthetic(min(AT_ONCE, count - first), seed, start))
        start = part[0][-1]


if __name__ == "__main__":
    target = Path(sys.argv[1])
    (write_csv if target.suffix == ".csv" else write_mon)(target, in_parts(int(sys.argv[2])))
