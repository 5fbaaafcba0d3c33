"""The left of the page: the target, the factors, the variables and the parameters."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

from markupsafe import Markup
from nicegui import ui

from calibrate.lab import chart, choices, dials, factors, widgets, words
from calibrate.lab.dials import Dial
from calibrate.lab.host import Host
from calibrate.lab.messages import Message
from calibrate.lab.session import Session
from calibrate.lab.widgets import box, hint, html

_USUAL_BETA = 3.8
_MOST_ENTRIES, _MOST_RANGES = 12, 5  # among which a menu offers to divide a factor
_MOST_VARIABLES = 60


class Controls:
    def __init__(self, session: Session, host: Host) -> None:
        self.session, self.host, self.layout, self.unfolded = session, host, widgets.Layout(session), set[str]()
        self.root, self.places = box("controls"), widgets.Places()
        self.ranges: dict[str, list[widgets.Slider]] = {}
        self.samples: dict[str, ui.label] = {}

    def refresh(self) -> None:
        session = self.session
        if self.layout.is_due():
            self.places, self.ranges, self.samples = widgets.Places(), {}, {}
            with self.root.clear():
                self._lay_out()
        for name, sliders in self.ranges.items():
            edges = factors.shown(session.draft, name, session.columns)["edges"]
            for slider, group in zip(sliders, pairwise(edges), strict=False):
                slider.caption.content = Markup("{}").format(factors.describe(group))
        if session.is_current and session.analysis is not None:
            outcome = session.analysis.outcome
            self.places.show(note for note in session.notes() if note.kind != "remark")
            for name, label in self.samples.items():
                sample = None if isinstance(outcome, Message) else outcome.samples.get(name)
                label.text = "" if sample is None else _of_sample(sample)

    def _lay_out(self) -> None:
        draft = self.session.draft
        self._target()
        self._period()
        if draft.code is not None:
            ui.label("Factors").classes("heading")
            hint(draft.code.name)
            free = draft.opened.get(*factors.FIT, default={})
            for name in sorted(draft.code.factor_names, key=lambda name: name not in free):
                self._factor(name)
        ui.label("Variables").classes("heading")
        names = list(draft.tables["variables"])
        for name in names[:_MOST_VARIABLES]:
            self._variable(name)
        if len(names) > _MOST_VARIABLES:
            hint(f"The other {len(names) - _MOST_VARIABLES} can be changed only in the study's file.")
        if parameters := dials.of_parameters(draft):
            ui.label("Parameters").classes("heading")
            for dial in parameters:
                self._sliders([dial], words.symbol(draft, dial.label))
                if (heading := words.heading(draft, dial.label)) != dial.label:
                    hint(heading).classes("under")
        ui.label("Method").classes("heading")
        self._choices(choices.of_study(draft, self.host))
        self.places.add("method")

    def _choices(self, some: Iterable[choices.Choice]) -> None:
        for each in some:
            widgets.choice(self.session, *each).classes("choice")

    def _period(self) -> None:
        if self.session.draft.get("time"):
            ui.label("Period").classes("heading")
            self._sliders(dials.of_period(self.session.draft))
            self._choices([choices.of_index(self.session.draft)])
            self.places.add("time")

    def _sliders(self, some: Iterable[Dial], label: Markup | None = None) -> list[widgets.Slider]:
        sliders = []
        for dial in some:
            sliders.append(widgets.Slider(self.session, dial, label))
            self.places.add(dial.key)
        return sliders

    def _target(self) -> None:
        session, key = self.session, ("calibration", "target")
        target = session.draft.get(*key, default={})
        ui.label("Target").classes("heading")
        if not self._sliders(dials.of_target(session.draft)):
            words_for = {"code": "The β under another format", "consequence": "From the JCSS table"}
            told = [f"{text}: {_name(target[kind])}." for kind, text in words_for.items() if kind in target]
            with box("line"):
                hint(told[0] if told else "This study has no target.")
                action = "Use one β" if target else "Set one"
                widgets.button(action, lambda: session.change(session.draft.put(key, {"beta": _USUAL_BETA}))).props(
                    "dense"
                )
        if "periods" in target:
            hint(f"It is converted to a period {target['periods']} times as long.")
        self.places.add(dials.TARGET)

    def _factor(self, name: str) -> None:
        draft, columns = self.session.draft, self.session.columns
        factor, some = factors.shown(draft, name, columns), dials.of_factor(draft, name, columns)
        with box("factor"):
            with box(""):
                if isinstance(factor, dict):
                    by = words.heading(draft, factors.named(factor["by"]))
                    html(
                        Markup('{} <span class="hint">by {}</span>').format(words.symbol(draft, name), by), "name group"
                    )
                    self._describe(name)
                    sliders = self._sliders(some)
                    if "edges" in factor:
                        self.ranges[name] = sliders[1::2]
                    if len(factor["values"]) > sum(dial.room is None for dial in some):
                        hint("The further groups can be changed only by a fit.")
                else:
                    self._sliders(some, words.symbol(draft, name))
                    self._describe(name)
            if isinstance(factor, int | float | dict):
                self._menu(name)
        if isinstance(factor, dict) or not some:
            self.places.add(f"factors.{name}")

    def _describe(self, name: str) -> None:
        if description := words.description(self.session.draft, name):
            hint(description).classes("under")

    def _menu(self, name: str) -> None:
        session = self.session

        def divide(by: str | None, ranges: int | None = None) -> None:
            session.change(factors.divide(session.draft, name, session.columns, by, ranges))

        def fill() -> None:
            columns = session.columns
            with menu.clear(), box("divisions"):
                widgets.button("One value for all situations", partial(divide, None)).props("dense flat").classes(
                    "whole"
                )
                for by in dict.fromkeys((*chart.identifying(columns), *chart.varying(columns))):
                    count = len(factors.entries(columns[by]))
                    ranges = range(2, min(count, _MOST_RANGES + 1)) if columns[by].dtype != object else ()
                    ui.label(f"By {by}")
                    with box("line"):
                        for number in ranges:
                            widgets.button(f"{number} ranges", partial(divide, by, number)).props("dense flat")
                        if count <= _MOST_ENTRIES:
                            widgets.button(f"each of its {count}", partial(divide, by)).props("dense flat")

        with ui.button(icon="call_split").props("flat dense round size=sm color=blue-grey-5") as opener:
            opener.props["aria-label"] = opener.props["title"] = f"Divide {name} among groups or ranges"
            menu = ui.menu().on("before-show", fill)

    def _variable(self, name: str) -> None:
        draft, table = self.session.draft, self.session.draft.variable(name)

        def fill() -> None:
            """Only those that are looked at get their sliders, so that the page is quick to lay out."""
            (self.unfolded.add if fold.value else self.unfolded.discard)(name)
            if fold.value and not body.default_slot.children:
                with body:
                    if "statistics" in table:
                        hint(f"Its statistics are those of {_entries(table['statistics'], self.session.columns)}.")
                    self._sliders(dials.of_variable(self.session.draft, name))
                    self._choices(choices.of_variable(self.session.draft, name, self.host))

        kind = _name(table.get("load") or table.get("dist", "" if "statistics" in table else "normal"))
        told = ", ".join(filter(None, (words.description(draft, name), kind, "from data" if "data" in table else "")))
        with ui.expansion(value=name in self.unfolded, on_value_change=fill).props("dense") as fold:
            fold.props["data-key"] = f"variables.{name}"
            with fold.add_slot("header"):
                html(Markup('{} <span class="hint">{}</span>').format(words.symbol(draft, name), told), "name group")
            if "data" in table:
                self.samples[name] = hint("")
            body = box("statistics")
        fill()
        self.places.add(f"variables.{name}")


def _name(choice: object) -> str:
    return str(choice.get("name", "") if isinstance(choice, dict) else choice)


def _entries(statistics: str, columns: factors.Columns) -> str:
    return ", ".join(factors.entries(columns[statistics])) if statistics in columns else statistics


def _of_sample(sample: Mapping[str, Any]) -> str:
    mean, cov = words.number(sample["mean"], ".4g"), words.number(sample["cov"], ".3f")
    return f"{sample['size']} results, with mean {mean} and cov {cov}."
