"""A progress bar, which appears only on a terminal or in a notebook, and only once the work has proved long."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from calibrate.driver.reliability import workers

_DELAY = 0.5  # seconds


@contextmanager
def progress_bar(label: str, *, wanted: bool | None = None) -> Iterator[None]:
    if not (sys.stderr.isatty() if wanted is None else wanted):
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, passes = bar.add_task(label, total=None), 0

    def report(done: int, total: int) -> None:
        nonlocal passes
        passes += done == 0
        bar.update(task, description=f"{label}, pass {passes}", completed=done, total=total + (done == total))

    timer, token = threading.Timer(_DELAY, bar.start), workers.progress.set(report)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
        workers.progress.reset(token)
