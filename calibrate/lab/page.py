"""The page: a bar with the title and the ways in and out, the controls, the numbers and the tabs."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from attrs import evolve
from nicegui import ui

import calibrate
from calibrate.lab import opening, widgets
from calibrate.lab.comparing import Comparing
from calibrate.lab.controls import Controls
from calibrate.lab.dialog import Dialog, Making
from calibrate.lab.downloads import Downloads
from calibrate.lab.fitting import Fitting
from calibrate.lab.lab import Lab
from calibrate.lab.messages import Message
from calibrate.lab.overview import Overview
from calibrate.lab.session import Session
from calibrate.lab.uploads import Uploads
from calibrate.lab.widgets import box
from calibrate.lab.years import Years

_LONG = 0.4  # seconds, after which work shows its progress
_TICK = 0.1  # seconds
_OVERTAKEN = "The study was changed in another tab meanwhile. Press again to replace that change, or cancel."
_TABS = ("Situations", "By year", "Fit", "Compare formats", "Your own tables")


class Page:
    """One tab. Until its study is open, it has only the bar and the progress."""

    session: Session

    def __init__(self, lab: Lab) -> None:
        self.lab, self.client = lab, ui.context.client
        self._failure: Message | None = None
        ui.add_css(Path(__file__).with_name("style.css"))
        ui.colors(primary="#1f6fb2")
        with box("lab") as self.root:
            with box("bar") as self.bar:
                ui.label("calibrate lab").classes("brand")
                self.title = ui.input(placeholder="Title").classes("title").props("dense borderless debounce=500")
                self.title.props["aria-label"] = "Title"
                opening.menu(lab)
            self.left = box("left")
            with box("main") as self.main:
                self.notes = widgets.Notes()
            with box("progress") as self.progress:
                self.task, self.share = ui.label(), ui.linear_progress(show_value=False, color="white")
                ui.button("Stop", on_click=lab.worker.stop).props("flat dense no-caps color=white")
        ui.timer(_TICK, self._tick)
        self._tick()

    async def open(self, name: str) -> None:
        await self.client.connected()
        session = await self.lab.session(name)
        if isinstance(session, Message):
            self._failure = session
            with self.main:
                widgets.button("Try again", ui.navigate.reload)
            return
        self.session = session
        ui.navigate.history.replace(opening.address(self.lab.choice))
        ui.on_exception(session.break_down)
        with box("main") as self.wreck:
            self.cause = widgets.Notes()
            widgets.button("Reload the page without the last change", self._recover, main=True)
            opening.menu(self.lab)
        ui.timer(_TICK, self._watch)
        self._watch()
        self._lay_out()
        session.listeners.add(self.refresh)
        self.client.on_connect(self.refresh)
        self.client.on_delete(lambda: session.listeners.discard(self.refresh))
        session.begin()

    def _lay_out(self) -> None:
        session, host = self.session, self.lab.host
        self.layout = widgets.Layout(session)
        self.title.on_value_change(self._retitle)
        with self.left:
            controls = Controls(session, host)
        with self.main:
            self._offer_earlier()
            overview = Overview(session)
            ui.timer(_TICK, overview.fade)
            with box("card sheets"):
                with ui.tabs().props("dense no-caps align=left active-color=primary") as tabs:
                    self.tabs = {name: ui.tab(name) for name in _TABS}
                with ui.tab_panels(tabs, value=_TABS[0], animated=False) as self.sheets:
                    panels = {name: ui.tab_panel(name) for name in _TABS}
        with panels["Situations"]:
            overview.place_tables()
        with panels["By year"]:
            self.years = Years(session)
        with panels["Fit"]:
            self.fitting = Fitting(session)
        with panels["Compare formats"]:
            self.comparing = Comparing(session)
        with panels["Your own tables"]:
            Uploads(session, host)
        self.sheets.on_value_change(self.refresh)
        with self.bar:
            self._buttons()
            self.downloads = Downloads(session, self.fitting, self.comparing, self._do)
        self.parts: list[Any] = [controls, overview, self.years, self.fitting, self.comparing, self.downloads]

    def _offer_earlier(self) -> None:
        work = self.session.work
        with box("line remark") as self.earlier:
            for kept in [each for each in self.lab.earlier() if each.source == str(work.source)][:1]:
                ui.label(f"This is the study as its file has it. Your work on it of {opening.when(kept)} is kept.")
                widgets.button("Resume it", partial(opening.go_to, kept.name)).props("dense")

    def _buttons(self) -> None:
        session = self.session
        self.undo = widgets.button("Undo", partial(session.step, -1), icon="undo")
        self.redo = widgets.button("Redo", partial(session.step, 1), icon="redo")
        widgets.button("Start again", self._start_again, icon="restart_alt")
        widgets.button("Edit as text", self._edit, icon="edit_note")

    def _retitle(self) -> None:
        if self.title.value != self.session.draft.get("title", default=""):
            self.session.change(self.session.draft.put(("title",), self.title.value), self.client.id, "title")

    async def _start_again(self) -> None:
        work = self.session.work
        read = await self._do("Opening the study", partial(self.lab.read, work.source)) if work.source else work
        if read is not None:
            self.session.change(evolve(read.history[0]))

    def _edit(self) -> None:
        draft = seen = self.session.draft

        def answers() -> Making:
            nonlocal seen
            if seen is not self.session.draft:
                seen = self.session.draft
                raise calibrate.InputError(_OVERTAKEN)
            return partial(draft.rewritten, text.value)

        dialog = Dialog(self.lab.worker, "The study's file", "Use this text", self.session.change)
        dialog.props("no-esc-dismiss")
        with dialog.body:
            text = ui.textarea(value=draft.text()).props("outlined rows=22 spellcheck=false").classes("source")
            widgets.hint("The grey points and the material then start from this text.")
        dialog.answers = answers

    async def _do(self, label: str, function: Callable[[], Any]) -> Any:
        """None, if it fails."""
        outcome = await self.lab.worker.do(label, function)
        self._failure = outcome if isinstance(outcome, Message) else None
        return None if self._failure else outcome

    def refresh(self) -> None:
        session, work = self.session, self.session.work
        if not self.client.has_socket_connection:  # Its tab is closed, or about to come back.
            return
        if self.layout.is_due():
            self.title.value, self._failure = session.draft.get("title", default=""), None
        self.undo.enabled, self.redo.enabled = work.place > 0, work.place < len(work.history) - 1
        self.earlier.visible = bool(self.earlier.default_slot.children) and not work.revision
        self.tabs["By year"].visible = bool(session.draft.get("time"))
        self.years.is_seen = self.sheets.value == "By year"
        for part in self.parts:
            part.refresh()

    def _recover(self) -> None:
        self.session.breakdown = None
        self.session.step(-1)
        ui.navigate.reload()

    def _watch(self) -> None:
        breakdown = self.session.breakdown
        self.cause.show(filter(None, [breakdown]))
        self.root.visible, self.wreck.visible = breakdown is None, breakdown is not None

    def _tick(self) -> None:
        self.notes.show(filter(None, [self.lab.trouble, self._failure]))
        job = next((job for job in self.lab.worker.jobs if job.began), None)
        seconds = time.monotonic() - job.began if job else 0
        self.progress.visible = seconds > _LONG
        if job is not None and seconds > _LONG:
            stage = f": pass {job.passes}, {100 * job.share:.0f} %" if job.passes else ""
            self.task.text = "Stopping…" if job.ending else f"{job.label}{stage} ({seconds:.0f} s)"
            self.share.value = job.share
