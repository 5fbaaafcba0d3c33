"""The tab in which factors are freed and fitted, and the fitted values adopted."""

import math
from functools import partial
from typing import Any

from markupsafe import Markup
from nicegui import ui

import calibrate
from calibrate.lab import factors, widgets, words
from calibrate.lab.draft import Draft, Key
from calibrate.lab.factors import FIT, describe
from calibrate.lab.messages import Message
from calibrate.lab.overview import SUMMARY, figures
from calibrate.lab.session import Run, Session
from calibrate.lab.widgets import box, hint, html

_OBJECTIVES = {
    "squared-beta": "β close to the target",
    "asymmetric": "β close to the target, rather above than below",
    "squared-pf": "Pf close to the target",
    "squared-design": "designs close to those for the target",
    "least-material": "the least material that holds the least β",
}


class Fitting:
    def __init__(self, session: Session) -> None:
        self.session, self.layout, self.places = session, -1, widgets.Places()
        self.run: Run[calibrate.Result] | None = None
        self.adopted: Draft | None = None
        self.shown: Any = None
        self.summaries: dict[str, ui.label] = {}
        self.is_busy = False
        with box("halves"):
            self.settings = box("stack")
            with box("stack"):
                self.notes, self.answer = widgets.Notes(), box("stack numbers")

    @property
    def result(self) -> calibrate.Result | None:
        """The last fit, unless the study has changed by more than adopting it."""
        if self.run is None or not self.session.history or self.session.draft not in (self.run.draft, self.adopted):
            return None
        return None if isinstance(self.run.outcome, Message) else self.run.outcome

    def refresh(self) -> None:
        session = self.session
        draft = session.draft if session.history else None
        if self.layout != session.layout:
            self.layout, self.places, self.summaries = session.layout, widgets.Places(), {}
            with self.settings.clear():
                if draft is not None:
                    self._lay_out(draft)
        for name, label in self.summaries.items():
            label.text = _grouping(session.draft.get(*FIT, name))
        result, notes = self.result, []
        if result is not None:
            notes = session.cautions(result)
        elif self.run and self.run.draft is draft and isinstance(self.run.outcome, Message):
            notes = [self.run.outcome]
        if session.is_current and session.analysis and isinstance(error := session.analysis.outcome, Message):
            notes = notes or [error] * error.key.startswith("calibration")
        self.notes.show(self.places.show(notes))
        if (state := (result, self.run, result and draft is self.adopted, draft and draft.folder)) != self.shown:
            self.shown = state
            with self.answer.clear():
                if result is not None:
                    self._answer(result)
                elif self.run and draft and self.run.draft.folder == draft.folder and self.run.draft is not draft:
                    hint("The study has changed since the last fit. Fit again.")

    def _set(self, key: Key, value: Any) -> None:
        self.session.change(self.session.draft.put(key, value), ".".join(key))

    def _lay_out(self, draft: Draft) -> None:
        if draft.code is None:
            hint("This study has no format, so it has no factors to fit.")
            return
        fit = draft.get(*FIT, default={})
        with box("line wrap"):
            ui.label("Free factors").classes("caption")
            for name in dict.fromkeys((*draft.code.factor_names, *fit)):
                with ui.checkbox(value=name in fit, on_change=partial(self._free, name)).props("dense") as tick:
                    tick.props["aria-label"] = f"Free {name}"
                    html(words.symbol(draft, name), "name")
        self.places.add("calibration.fit")
        for name, free in fit.items():
            self._free_factor(draft, name, free)
        with box("line wrap"):
            for label, key in (("Round to steps of", "step"), ("Least β allowed", "min_beta")):
                if isinstance(value := draft.get("calibration", key), str):
                    hint(f"{label}: {value}")
                else:
                    widgets.number(label, value, partial(self._set, ("calibration", key))).props("placeholder=none")
        own = draft.opened.get("calibration", "objective", default="squared-beta")
        name = own["name"] if isinstance(own, dict) else own
        chosen = draft.get("calibration", "objective", default=own)
        aim = widgets.select("Aim for", {name: name} | _OBJECTIVES, name if chosen == own else chosen)
        aim.on_value_change(lambda e: self._set(("calibration", "objective"), own if e.value == name else e.value))
        self.places.add("calibration")
        widgets.button("Fit the free factors", self._fit, main=True).set_enabled(bool(fit))

    def _free(self, name: str, event: Any) -> None:
        self.session.change(factors.set_free(self.session.draft, name, event.value))

    def _free_factor(self, draft: Draft, name: str, free: dict[str, Any]) -> None:
        session = self.session

        def bound(_: object) -> None:
            ends = [lower.value or 0.0, math.inf if upper.value is None else upper.value]
            self._set((*FIT, name, "bounds"), None if ends == [0, math.inf] else ends)

        def find(event: Any) -> None:
            session.change(factors.find_edges(session.draft, name, session.columns, event.value))

        low, high = (end if math.isfinite(end) else None for end in free.get("bounds", (math.nan, math.nan)))
        with box("free"):
            html(words.symbol(draft, name), "name")
            with box(""):
                self.summaries[name] = hint("")
                if free.keys() & {"edges", "ranges"} and free["by"] in session.columns:
                    ui.switch("Find the edges", value="ranges" in free, on_change=find).props("dense")
            lower = widgets.number("At least", low, bound).props("placeholder=0")
            upper = widgets.number("At most", high, bound).props("placeholder=any")
        self.places.add(f"calibration.fit.{name}")
        self.places.add(f"factors.{name}")

    async def _fit(self) -> None:
        if self.is_busy:
            return
        self.is_busy = True
        self.run = await self.session.run("Fitting", lambda draft: calibrate.fit(draft.study()))
        self.adopted, self.is_busy = None, False
        self.session.announce()

    def _adopt(self) -> None:
        if (result := self.result) is not None:
            self.adopted = factors.adopt(self.session.draft, result)
            self.session.change(self.adopted)

    def _answer(self, result: calibrate.Result) -> None:
        draft, opened = self.session.draft, self.run and self.run.opened
        if not result.converged:
            ui.label("The fit did not converge, so it has no factors to adopt.").classes("error")
            return
        rows = [
            [words.symbol(draft, name), *_cells(each)] for name, values in result.factors.items() for each in values
        ]
        html(
            words.table(["Factor", "For", "Before", "Fitted", "Unrounded", "Least β", "Greatest β"], rows, 2), "fitted"
        )
        summaries = {"Before": result.before, "Fitted": result.summary}
        html(words.table(["", *SUMMARY], [[name, *figures(each, opened)] for name, each in summaries.items()]))
        if result.ranges:
            rows = [
                [
                    str(each.count),
                    ", ".join(map(describe, each.edges)),
                    *map(words.number, (each.beta_min, each.beta_max)),
                ]
                for each in result.ranges
            ]
            html(words.table(["Ranges", "Best edges", "Least β", "Greatest β"], rows, 2))
        if draft is self.adopted:
            hint("The study now has these values.")
        else:
            widgets.button("Adopt the fitted values", self._adopt, main=True)


def _grouping(free: dict[str, Any]) -> str:
    if "by" not in free:
        return "one value"
    if "edges" in free:
        return f"by {free['by']}: " + " | ".join(map(describe, free["edges"]))
    return f"{free['ranges']} ranges of {free['by']}" if "ranges" in free else f"a value for each {free['by']}"


def _cells(fitted: Any) -> list[str]:
    before, value, unrounded = (words.number(each, ".3f") for each in (fitted.before, fitted.value, fitted.unrounded))
    group, betas = describe(fitted.group), map(words.number, (fitted.beta_min, fitted.beta_max))
    return ["all" if fitted.group is None else group, before, Markup("<b>{}</b>").format(value), unrounded, *betas]
