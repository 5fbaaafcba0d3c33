"""The page: a bar with the choice of study and the downloads, the controls, the numbers and the tabs."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nicegui import background_tasks, ui

import calibrate
from calibrate.lab import widgets
from calibrate.lab.comparing import Comparing
from calibrate.lab.controls import Controls
from calibrate.lab.files import saved
from calibrate.lab.fitting import Fitting
from calibrate.lab.messages import Message
from calibrate.lab.overview import Overview
from calibrate.lab.session import Lab, Session
from calibrate.lab.uploads import Uploads
from calibrate.lab.widgets import box

_LONG = 0.4  # seconds, after which work shows its progress
_TICK = 0.1  # seconds
_TABS = ("Situations", "Fit", "Compare formats", "Your own tables")


class Page:
    def __init__(self, lab: Lab) -> None:
        self.session = session = Session(lab, lab.choice)
        ui.add_css(Path(__file__).with_name("style.css"))
        ui.colors(primary="#1f6fb2")
        ui.on_exception(session.break_down)
        with box("main") as self.wreck:
            self.cause = widgets.Notes()
            widgets.button("Reload the page without the last change", self._recover, main=True)
        with box("lab") as self.root:
            self._bar()
            controls = Controls(session)
            with box("main"):
                self.notes, overview = widgets.Notes(), Overview(session)
                with box("card sheets") as self.sheets:
                    with ui.tabs().props("dense no-caps align=left active-color=primary") as tabs:
                        for name in _TABS:
                            ui.tab(name)
                    with ui.tab_panels(tabs, value=_TABS[0], animated=False):
                        panels = [ui.tab_panel(name) for name in _TABS]
            with box("progress") as self.progress:
                ui.spinner(size="sm", color="white")
                self.task = ui.label()
                ui.button("Stop", on_click=session.lab.worker.stop).props("flat dense no-caps color=white")
        with panels[0]:
            overview.place_tables()
        with panels[1]:
            self.fitting = Fitting(session)
        with panels[2]:
            self.comparing = Comparing(session)
        with panels[3]:
            uploads = Uploads(session)
        session.listeners += [
            part.refresh for part in (controls, overview, self.fitting, self.comparing, uploads, self)
        ]
        ui.context.client.on_delete(session.listeners.clear)
        ui.timer(_TICK, self._tick)
        ui.timer(_TICK, overview.fade)
        self._tick()
        session.announce()
        background_tasks.create(session.open(session.choice))

    def _bar(self) -> None:
        session = self.session
        with box("bar"):
            ui.label("calibrate lab").classes("brand")
            self.title = ui.label().classes("title")
            with widgets.button("Open", icon="folder_open"), ui.menu().classes("studies"):
                for name, (title, _) in session.lab.studies.items():
                    with ui.menu_item(on_click=partial(session.open, name)).props("dense"):
                        ui.label(name).classes("name")
                        widgets.hint(title)
            self.undo = widgets.button("Undo", session.undo, icon="undo")
            widgets.button("Start again", lambda: session.open(session.choice, afresh=True), icon="restart_alt")
            with widgets.button("Download", main=True, icon="download"), ui.menu():
                self.study = ui.menu_item("The study as it stands, with its files", self._download_study)
                self.files: dict[ui.menu_item, Callable[[], calibrate.Result | calibrate.Comparison | None]] = {}
                self._offer("The report on it", lambda: self._analysis, "report.html", "report.html")
                self._offer("The fitted code", lambda: self._converged, "fitted-code.toml", "fitted-code.toml")
                self._offer("The report on the fit", lambda: self.fitting.result, "report.html", "fit.html")
                self._offer("The report on the formats", lambda: self.comparing.result, "report.html", "formats.html")

    @property
    def _analysis(self) -> calibrate.Result | None:
        outcome = self.session.analysis.outcome if self.session.is_current and self.session.analysis else None
        return None if isinstance(outcome, Message) else outcome

    @property
    def _converged(self) -> calibrate.Result | None:
        fit = self.fitting.result
        return fit if fit is not None and fit.converged else None

    def _offer(
        self, text: str, source: Callable[[], calibrate.Result | calibrate.Comparison | None], file: str, ending: str
    ) -> None:
        async def download() -> None:
            if (result := source()) is not None:
                draft = self.session.draft
                await self._download(lambda: saved(result, draft.folder.parent)[file], f"{draft.name}-{ending}")

        self.files[ui.menu_item(text, download)] = source

    async def _download_study(self) -> None:
        await self._download(self.session.draft.archive, f"{self.session.draft.name}.zip")

    async def _download(self, make: Callable[[], bytes], name: str) -> None:
        content = await self.session.lab.worker.do("Writing the file", make)
        if isinstance(content, Message):
            self.notes.show([content])
        else:
            ui.download.content(content, name)

    def refresh(self) -> None:
        session = self.session
        title = session.draft.get("title") if session.history else session.lab.studies[session.choice][0]
        self.title.text = title or session.choice
        self.notes.show([])
        self.undo.enabled = len(session.history) > 1
        self.study.enabled = self.sheets.visible = bool(session.history)
        for item, source in self.files.items():
            item.enabled = source() is not None

    def _recover(self) -> None:
        lab, choice = self.session.lab, self.session.choice
        lab.histories[choice] = lab.histories.get(choice, [])[:-1]
        if not lab.histories[choice]:  # It cannot even be shown as it was opened.
            lab.choice = next(name for name in lab.studies if name != choice)
        ui.navigate.reload()

    def _tick(self) -> None:
        self.cause.show(filter(None, [self.session.breakdown]))
        self.root.visible, self.wreck.visible = self.session.breakdown is None, self.session.breakdown is not None
        label, since = self.session.lab.worker.task or ("", time.monotonic())
        seconds = time.monotonic() - since
        self.progress.visible = seconds > _LONG
        self.task.text = f"{label}… {seconds:.0f} s" if seconds > _LONG else ""
