"""One page's state, and the work that keeps its numbers in step with its study. It has no widgets."""

import asyncio
import ctypes
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

from attrs import Factory, define, frozen

import calibrate
from calibrate.lab import messages
from calibrate.lab.draft import Draft
from calibrate.lab.messages import Message

T = TypeVar("T")

_POLL = 0.004  # seconds


@define
class Lab:
    """What all pages share. They take turns at the work, since a plugin need not be safe on two threads."""

    studies: Mapping[str, tuple[str, Path]]
    """The title and the file of each that can be opened, by name. The lab starts on `choice`."""

    choice: str
    formats: Mapping[str, Path]
    folder: Path

    history: list[Draft] = Factory(list)
    """That of the page that was last used, from which a new or reloaded page goes on."""

    turn: asyncio.Lock = Factory(asyncio.Lock)


@frozen
class Run(Generic[T]):
    """What came of some work on a draft."""

    draft: Draft
    outcome: T | Message


@define(eq=False)
class Session:
    lab: Lab
    choice: str
    history: list[Draft]

    analysis: Run[calibrate.Result] | None = None
    refusal: Message | None = None
    """Why the chosen study could not be opened."""

    baseline: calibrate.Result | None = None
    """Of the study as it was opened, if its situations are those of `analysis`."""

    columns: Mapping[str, Any] = Factory(dict)
    """Of the last analysis that succeeded."""

    layout: int = 0
    """It counts the changes after which the controls must be laid out again."""

    task: tuple[str, float] | None = None
    """What is being done, and since when."""

    listeners: list[Callable[[], None]] = Factory(list)
    _situations: Any = None
    _thread: threading.Thread | None = None
    _dragged: str | None = None
    _following: asyncio.Task[None] | None = None

    @property
    def draft(self) -> Draft:
        return self.history[-1]

    @property
    def is_current(self) -> bool:
        """Whether `analysis` is of the study as it stands."""
        return bool(self.history) and self.analysis is not None and self.analysis.draft is self.draft

    async def open(self, choice: str) -> None:
        self.choice, self.history, self.analysis, self.refusal, self.columns = choice, [], None, None, {}
        self.layout += 1
        self.announce()
        path = self.lab.studies[choice][1]
        draft = await self.work("Opening the study", lambda: Draft.open(path, self.lab.folder, self.lab.formats))
        if self.choice != choice or self.history:
            return
        if isinstance(draft, Message):
            self.refusal = draft
            self.announce()
        else:
            self.change(draft)

    def change(self, draft: Draft, dragged: str | None = None) -> None:
        """Go on to `draft`. The control that was `dragged` shows it already, and its whole drag is undone as one."""
        self.history = [*(self.history[:-1] if dragged and dragged == self._dragged else self.history), draft]
        self.moved(dragged)

    def undo(self) -> None:
        self.history = self.history[:-1] or self.history
        self.moved()

    def moved(self, dragged: str | None = None) -> None:
        self._dragged, self.layout = dragged, self.layout + (dragged is None)
        self.lab.choice, self.lab.history = self.choice, self.history
        if self._following is None or self._following.done():
            self._following = asyncio.create_task(self._follow())
        self.announce()

    async def _follow(self) -> None:
        """Analyse the latest draft, and pass over those that a drag has already left behind."""
        while self.history and not self.is_current:
            draft = self.draft
            outcome = await self.work("Working out β", lambda: _with_baseline(draft))  # noqa: B023
            if not self.history or draft.folder != self.draft.folder:
                continue
            if isinstance(outcome, Message):
                self.analysis = Run(draft, outcome)
            else:
                self.analysis, self.baseline = Run(draft, outcome[0]), outcome[1]
                columns = outcome[0].situations.parameters
                is_new = draft.get("situations") != self._situations or not self.columns
                self.columns, self._situations, self.layout = columns, draft.get("situations"), self.layout + is_new
            self.announce()

    async def work(self, label: str, function: Callable[[], T]) -> T | Message:
        """Run `function` on a thread, which does not keep the lab from closing."""
        outcomes: list[T | Message] = []

        def run() -> None:
            try:
                outcomes.append(function())
            except Exception as error:
                outcomes.append(messages.fault(error, self.lab.folder))

        async with self.lab.turn:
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

    def announce(self) -> None:
        for listener in self.listeners:
            listener()

    def cautions(self, result: calibrate.Result | calibrate.Comparison) -> list[Message]:
        factors = self.draft.code.factor_names if self.draft.code else ()
        return messages.cautions(result.warnings, self.draft.tables["variables"], factors, self.lab.folder)


def _with_baseline(draft: Draft) -> tuple[calibrate.Result, calibrate.Result | None]:
    result = draft.result
    with suppress(calibrate.CalibrateError):
        if draft.opened.result.situations.beta.size == result.situations.beta.size:
            return result, draft.opened.result
    return result, None
