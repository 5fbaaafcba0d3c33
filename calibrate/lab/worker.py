"""The lab's calculations, one at a time and off the page's own thread."""

import asyncio
import ctypes
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from attrs import Factory, define

from calibrate.lab import messages
from calibrate.lab.messages import Message

T = TypeVar("T")

_POLL = 0.004  # seconds


@define
class Worker:
    """Work takes turns, since drafts share a file, and a plugin need not be safe on two threads."""

    private: Path
    """The folder that no message names."""

    task: tuple[str, float] | None = None
    """What is being done, and since when."""

    _turn: asyncio.Lock = Factory(asyncio.Lock)
    _thread: threading.Thread | None = None

    async def do(self, label: str, function: Callable[[], T]) -> T | Message:
        """Run `function` on a thread, which does not keep the lab from closing."""
        outcomes: list[T | Message] = []

        def run() -> None:
            try:
                outcomes.append(function())
            except SystemExit:  # from `stop`
                pass
            except Exception as error:
                outcomes.append(messages.fault(error, self.private))

        async with self._turn:
            self.task, self._thread = (label, time.monotonic()), threading.Thread(target=run, daemon=True)
            self._thread.start()
            try:
                while self._thread.is_alive():
                    await asyncio.sleep(_POLL)
            finally:
                self.stop()
                self.task = self._thread = None
        return outcomes[0] if outcomes else Message("You stopped the work before it was done.", is_error=True)

    def stop(self) -> None:
        """Unwind the work in hand, as Ctrl-C does on the command line."""
        if self._thread is not None and self._thread.is_alive():
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))
