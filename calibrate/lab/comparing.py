"""The tab in which formats are set side by side."""

from typing import Any

from markupsafe import Markup

import calibrate
from calibrate.lab import chart, widgets, words
from calibrate.lab.draft import COUNTERPARTS, Draft
from calibrate.lab.factors import FIT
from calibrate.lab.messages import Message
from calibrate.lab.overview import SUMMARY, figures
from calibrate.lab.session import Run, Session
from calibrate.lab.widgets import box, hint, html


class Comparing:
    def __init__(self, session: Session) -> None:
        self.session, self.is_busy = session, False
        self.run: Run[calibrate.Comparison] | None = None
        self.laid_out: Any = None
        self.shown: Any = None
        self.chosen: list[str] = []
        with box("stack"):
            self.settings, self.notes, self.answer = box("stack"), widgets.Notes(), box("stack numbers")

    @property
    def result(self) -> calibrate.Comparison | None:
        """The last comparison, unless the study has changed."""
        if self.run is None or not self.session.history or self.session.draft is not self.run.draft:
            return None
        return None if isinstance(self.run.outcome, Message) else self.run.outcome

    def refresh(self) -> None:
        draft = self.session.draft if self.session.history else None
        if (state := draft and (draft.folder, list(draft.get(*FIT, default={})))) != self.laid_out:
            if not state or not self.laid_out or state[0] != self.laid_out[0]:
                self.run, self.chosen = None, []
            self.laid_out = state
            with self.settings.clear():
                if draft is not None:
                    self._lay_out(draft)
        run = self.run
        if (shown := (run, run and run.draft is draft)) != self.shown:
            self.shown = shown
            self.notes.show([])
            with self.answer.clear():
                if run is not None and run.draft is not draft:
                    hint("The study has changed since the last comparison. Compare again.")
                elif run is not None and isinstance(run.outcome, Message):
                    self.notes.show([run.outcome])
                elif run is not None and isinstance(run.outcome, calibrate.Comparison):
                    self.notes.show(self.session.cautions(run.outcome))
                    self._answer(run.draft, run.outcome, run.opened)

    def _lay_out(self, draft: Draft) -> None:
        if draft.code is None:
            hint("This study has no format to compare others with.")
            return
        own, roles = (
            draft.code.factor_names,
            {role for role, load in draft.get("design", "loads", default={}).items() if load},
        )
        known = {name: draft.format(name) for name in draft.installed}
        offered = {name: code.name for name, code in known.items() if roles <= set(code.table["loads"])}

        def offer_factors() -> None:
            self.chosen = others.value
            names = dict.fromkeys((*own, *(name for each in others.value for name in known[each].factor_names)))
            alike = [COUNTERPARTS[name] for name in fit if name in COUNTERPARTS and COUNTERPARTS[name] not in own]
            free.set_options(list(names), value=[name for name in dict.fromkeys(free.value + alike) if name in names])

        fit = list(draft.get(*FIT, default={}))
        with box("line wrap"):
            others = widgets.select("Formats to set beside this study's", offered, self.chosen, multiple=True)
            free = widgets.select("Factors to fit, in each format that has them", fit, fit, multiple=True)
        for each in (others, free):
            each.props("use-chips").classes("wide")
        others.on_value_change(offer_factors)
        offer_factors()
        with box("line"):
            widgets.button("Compare as they stand", lambda: self._compare(others.value, None), main=True)
            widgets.button("Compare each at its best", lambda: self._compare(others.value, free.value))

    async def _compare(self, others: list[str], free: list[str] | None) -> None:
        if self.is_busy:
            return
        self.is_busy = True

        def compare(draft: Draft) -> calibrate.Comparison:
            if not others or free == []:
                raise calibrate.InputError(f"Choose at least one {'factor to fit' if others else 'other format'}.")
            return draft.compare(others, free or ())

        self.run, self.is_busy = await self.session.run("Comparing", compare), False
        self.session.announce()

    def _answer(self, draft: Draft, comparison: calibrate.Comparison, opened: Any) -> None:
        results: dict[str, Any] = dict(zip(comparison.values, comparison.results, strict=True))
        rows = [[name, _fitted(draft, result), *figures(result.summary, opened)] for name, result in results.items()]
        html(words.table(["Format", "Factors", *SUMMARY], rows, 2), "compared")
        hint("The material is relative to the study as it was opened.")
        columns = next(iter(results.values())).situations.parameters
        widgets.Chart().draw(chart.of_formats(draft, results, chart.default_view(draft, columns)[0]))


def _fitted(draft: Draft, result: calibrate.Result) -> Markup:
    if result.factors and not result.converged:
        return Markup("the fit did not converge")
    values = {
        name: " / ".join(words.number(each.value, ".4g") for each in fitted) for name, fitted in result.factors.items()
    }
    parts = [Markup("{} = {}").format(words.symbol(draft, name), text) for name, text in values.items()]
    return Markup(", ").join(parts) or Markup("as they stand")
