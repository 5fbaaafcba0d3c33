"""The seam through which batches run: in this process, on local cores, or on a Dask cluster."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain
from typing import Any, TypeVar

from calibrate.errors import CalibrateError, InputError, PluginError
from calibrate.evaluations.fingerprint import code_of
from calibrate.evaluations.ledger import Job, run_here
from calibrate.registry import registry

T = TypeVar("T")

PIECES = 64
"""Work for other processes is cut into at least this many batches, whatever the number of workers."""

_POINT_PIECES = 512  # Up to this many points of a costly g each travel alone.
_turn = threading.RLock()
_PATIENCE = 30  # seconds to wait for a cluster that has no worker

_executor: ContextVar[Any] = ContextVar("executor", default=None)
progress: ContextVar[Callable[[int, int], None]] = ContextVar("progress", default=lambda done, total: None)
"""Told how many of the current pass's batches are done."""


@contextmanager
def using(workers: Any) -> Iterator[None]:
    """Run the block's batches on `workers`: a number of local processes, or a client with `submit`."""
    if isinstance(workers, int) and workers > 1:
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(min(workers, 61), env={"OPENBLAS_NUM_THREADS": "1"})  # 61 is Windows's limit.
        try:
            with using(pool):
                yield
        finally:
            pool.shutdown(kill_workers=True)
        return
    if workers not in (None, 1) and not hasattr(workers, "submit"):
        raise InputError(f"must be a number of processes, from 1, or a Dask client, not {workers!r:.60}.", "workers")
    token = _executor.set(_executor.get() if workers in (None, 1) else workers)
    try:
        yield
    finally:
        _executor.reset(token)


def connect(address: str) -> Any:
    """A client of the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        cause = "needs Dask. Install calibrate with its 'cluster' extra, or run: pip install 'dask[distributed]'."
        raise InputError(cause, "--scheduler") from None
    try:
        return Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"no Dask scheduler answers at {address!r} ({error}). Start one with 'dask scheduler'."
        raise InputError(cause, "--scheduler") from None


def is_parallel() -> bool:
    return _executor.get() is not None


def run_all(function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], count: int, *, here: bool = False) -> list[T]:
    """`function(*task)` for each of `count` tasks, in order."""
    executor, report = None if here else _executor.get(), progress.get()
    results = []
    report(0, count)
    for result in _elsewhere(executor, function, tasks) if executor else (function(*task) for task in tasks):
        results.append(result)
        report(len(results), count)
    return results


def run_points(jobs: list[Job]) -> Iterator[float]:
    """The values of a costly g as they arrive, from the run's workers if it has any."""
    executor, report = _executor.get(), progress.get()
    size = math.ceil(len(jobs) / _POINT_PIECES)
    pieces = ((jobs[first : first + size],) for first in range(0, len(jobs), size))
    values = chain.from_iterable(_elsewhere(executor, _all_points, pieces)) if executor else run_here(jobs)
    report(0, len(jobs))
    for done, value in enumerate(values, 1):
        if isinstance(value, CalibrateError):
            raise value
        report(done, len(jobs))
        yield value


def _all_points(jobs: list[Job]) -> list[Any]:
    """An error comes last, so that the values before it are not lost."""
    values: list[Any] = []
    try:
        values.extend(run_here(jobs))
    except CalibrateError as error:
        values.append(error)
    return values


def _alone(function: Callable[..., T], task: tuple[Any, ...], code: dict[str, str]) -> T:
    """On a worker. Its threads take turns, since a user's g may keep state or write files."""
    theirs = code_of((function, task)) if code else {}
    if stale := sorted(way for way in code.keys() & theirs.keys() if code[way] != theirs[way]):
        name = stale[0].rpartition(".")[2].partition("[")[0]
        raise PluginError(f"a worker has another version of the study's code, near {name!r}. Update and restart it.")
    with _turn:
        return function(*task)


def on_workers(function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> list[T]:
    """`function(*task)` for each of `tasks`, in order: on the run's workers if it has any, and else here."""
    return run_all(function, tasks, len(tasks))


def _elsewhere(executor: Any, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
    import cloudpickle

    def run(payload: bytes) -> Any:
        # Being local, this travels by value, and can answer even from a worker without calibrate.
        import pickle

        try:
            work, arguments = pickle.loads(payload)
        except (ImportError, AttributeError) as error:
            return error
        return work(*arguments)

    for module in registry().file_modules:
        cloudpickle.register_pickle_by_value(module)
    futures, is_cluster = [], hasattr(executor, "nthreads")
    try:
        for task in tasks:
            code = code_of((function, task)) if is_cluster else {}
            try:
                payload = cloudpickle.dumps((_alone, (function, task, code)))
            except Exception as error:
                cause = f"the study cannot be sent to a worker ({error}). Let g open its own files and connections."
                raise CalibrateError(cause) from error
            # Dask would give equal tasks one key, and a key that is being cancelled cannot be used again.
            futures.append(executor.submit(run, payload, **{"pure": False} if is_cluster else {}))
        for future in futures:
            result = _wait(executor, future)
            if isinstance(result, Exception):
                raise PluginError(
                    f"a worker lacks a plugin or package that the study needs: {result}. Install it there."
                )
            yield result
    finally:
        for future in futures:
            future.cancel()


def _wait(executor: Any, future: Any) -> Any:
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError as error:
            if future.done():
                return future.result()
            if not hasattr(executor, "nthreads") or executor.nthreads():
                deadline = time.monotonic() + _PATIENCE
            elif time.monotonic() > deadline:
                raise CalibrateError("the scheduler has no worker. Start one with 'dask worker ADDRESS'.") from error
        except Exception as error:
            if isinstance(error, CalibrateError) or not type(error).__module__.startswith(("loky", "distributed")):
                raise
            raise CalibrateError(f"the workers failed: {type(error).__name__}: {error}") from error
