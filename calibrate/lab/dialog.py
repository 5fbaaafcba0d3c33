"""A form whose answers are tried on the study first, so that a fault shows in it and changes nothing."""

from collections.abc import Callable
from typing import Any

from nicegui import ui

import calibrate
from calibrate.lab import messages, widgets
from calibrate.lab.draft import Draft
from calibrate.lab.messages import Message
from calibrate.lab.widgets import box
from calibrate.lab.worker import Worker

Making = Callable[[], Draft]
"""It holds a form's answers, and may take long."""

_INSIST = "Use it all the same"


class Dialog(ui.dialog):
    """`answers` reads the widgets that are put into `body`. What is unsafe must be asked for twice."""

    def __init__(self, worker: Worker, title: str, action: str, done: Callable[[Draft], None]) -> None:
        with ui.context.client.content:  # It outlasts the part that opens it.
            super().__init__(value=True)
        self.answers: Callable[[], Making] | None = None
        self.known: tuple[calibrate.Caution, ...] = ()
        self._worker, self._done, self._warned = worker, done, list[calibrate.Caution]()
        with self.props("no-backdrop-dismiss").on("hide", self.delete), ui.card().classes("form"):
            ui.label(title).classes("caption")
            self.body, self.notes = box("stack"), widgets.Notes()
            self._bar = ui.linear_progress(show_value=False).props("indeterminate").set_visibility(False)
            with box("line"):
                self._use = widgets.button(action, self._try, main=True)
                widgets.button("Cancel", self._cancel)

    async def work(self, label: str, function: Callable[[], Any]) -> Any:
        """None, if it fails or the form has been closed."""
        self._bar.visible, self._use.enabled = True, False
        self.notes.show([])
        outcome = await self._worker.do(label, function)
        if not self.value:
            return None
        self._bar.visible, self._use.enabled = False, True
        if isinstance(outcome, Message):
            self.notes.show([outcome])
            return None
        return outcome

    async def _try(self) -> None:
        try:
            making = self.answers and self.answers()
        except calibrate.InputError as error:
            self.notes.show([messages.fault(error, self._worker.private)])
            return

        def tried() -> Draft | None:
            draft = making() if making else None
            return draft if draft and draft.result else None

        if making is None or (draft := await self.work("Trying it", tried)) is None:
            return
        cautions = (*draft.cautions, *(each for each in draft.result.cautions if each.code == "units-differ"))
        unsafe = [each for each in cautions if each.unsafe and each not in self.known]
        if unsafe and unsafe != self._warned:
            self._warned, self._use.text = unsafe, _INSIST
            self.notes.show(messages.of_caution(each, self._worker.private) for each in unsafe)
        else:
            self.close()
            self._done(draft)

    def _cancel(self) -> None:
        if self._bar.visible:
            self._worker.stop()
        self.close()
