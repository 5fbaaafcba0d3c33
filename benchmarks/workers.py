"""What more workers gain where g is slow. Run: python benchmarks/workers.py (it needs the `cluster` extra)."""

import os
import time

from distributed import Client, LocalCluster

import calibrate


def slow_model(R, S):
    """Stands for a finite-element run: about 100 ms of work on one core."""
    until = time.process_time() + 0.1
    while time.process_time() < until:
        pass
    return R - S


def timed(label, workers):
    study = calibrate.Study(
        situations={"grid": {"strength": {"from": 2, "to": 4, "count": 32}}},
        variables={
            "R": {"dist": "lognormal", "mean": "strength", "cov": 0.1},
            "S": {"dist": "gumbel", "mean": 1, "cov": 0.3},
        },
        limit_state=calibrate.pointwise(slow_model),
    )
    start = time.perf_counter()
    beta = calibrate.analyse(study, workers=workers).situations.beta
    seconds = time.perf_counter() - start
    print(f"{label:<22}{seconds:6.1f} s", end="")
    return seconds, beta


if __name__ == "__main__":
    cores = os.cpu_count()
    alone, expected = timed("one process", None)
    print()
    cluster = LocalCluster(host="127.0.0.1", n_workers=cores, threads_per_worker=1, dashboard_address=None)
    with cluster, Client(cluster) as client:
        for label, workers in ((f"{cores} local processes", cores), (f"{cores} Dask workers", client)):
            seconds, beta = timed(label, workers)
            print(f"   {alone / seconds:.2f} times as fast; β differs by at most {abs(beta - expected).max():.0e}")
