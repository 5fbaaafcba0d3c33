"""The few widgets that the page's parts share."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from markupsafe import Markup
from nicegui import ui

from calibrate.lab import messages
from calibrate.lab.dials import Dial
from calibrate.lab.messages import Message
from calibrate.lab.session import Session

_SHORT = 8  # letters, beyond which a name stands above its slider
_TYPING = 500  # milliseconds without a key, after which a typed number counts


def box(classes: str) -> ui.element:
    return ui.element().classes(classes)


def html(content: Markup, classes: str = "") -> ui.html:
    return ui.html(content).classes(classes)


def hint(text: str) -> ui.label:
    return ui.label(text).classes("hint")


def button(
    text: str, action: Callable[[], Any] | None = None, *, main: bool = False, icon: str | None = None
) -> ui.button:
    return ui.button(text, on_click=action, icon=icon).props("no-caps unelevated" if main else "no-caps outline")


def select(label: str, options: Mapping[Any, str] | Iterable[str], value: Any = None, **settings: Any) -> ui.select:
    options = dict(options) if isinstance(options, Mapping) else list(options)
    return ui.select(options, label=label, value=value, **settings).props("dense outlined options-dense stack-label")


def number(label: str, value: Any, changed: Callable[[float | None], None] | None = None) -> ui.number:
    field = ui.number(label, value=value, on_change=changed and (lambda event: changed(event.value)))
    return field.props(f"dense outlined stack-label step=any debounce={_TYPING if changed else 0}")


def text(label: str, example: str = "") -> ui.input:
    return ui.input(label, placeholder=example).props("dense outlined stack-label")


class Notes(ui.element):
    """A place for errors and warnings."""

    def __init__(self) -> None:
        super().__init__()
        self.classes("notes")
        self._shown: list[Message] = []

    def show(self, notes: Iterable[Message]) -> None:
        if (notes := list(notes)) != self._shown:
            self._shown = notes
            with self.clear():
                for note in notes:
                    ui.label(note.text).classes("error" if note.is_error else "warning").props("role=alert")


class Places(dict[str, Notes]):
    """Notes beside the controls, by the key of what each control changes."""

    def add(self, key: str) -> None:
        self[key] = Notes()

    def show(self, notes: list[Message]) -> list[Message]:
        """It gives back those that have no place here."""
        keys = [messages.place(note, self) for note in notes]
        for key, place in self.items():
            place.show(note for note, own in zip(notes, keys, strict=True) if own == key)
        return [note for note, own in zip(notes, keys, strict=True) if own is None]


class Chart(ui.element):
    """It keeps its canvas while only the points move."""

    def __init__(self) -> None:
        super().__init__()
        self._chart: ui.echart | None = None
        self._shape: Any = None

    def draw(self, options: dict[str, Any]) -> None:
        shape = options["xAxis"], [(series["name"], series["type"]) for series in options["series"]]
        if self._chart is None or shape != self._shape:
            with self.clear():
                self._chart, self._shape = ui.echart(options).classes("chart"), shape
        else:
            self._chart.options.update(options)


class Slider(ui.element):
    """A dial, with a field in which any other number can be typed."""

    def __init__(self, session: Session, dial: Dial, label: Markup | None = None) -> None:
        super().__init__()
        self._session, self._dial, self._echo = session, dial, False
        self.classes("dial edge" if dial.room else "dial").props["data-key"] = dial.key
        with self:
            is_long = label is not None and len(label.striptags()) > _SHORT
            self.caption = html(label or Markup("{}").format(dial.label), "name long" if is_long else "name")
            self._slider = ui.slider(min=dial.low, max=dial.high, step=dial.step, on_change=self._dragged)
            self._slider.props("dense color=blue-grey-5" if dial.room else "dense")
            self._field = number("", None, self._typed).props(remove="label")
        self._slider.props["aria-label"] = self._field.props["aria-label"] = dial.key
        if dial.formula:
            self._field.props("prefix=×")
            with self:
                hint(f"times {dial.formula}")
        self._show(dial.value)
        self._field.on("blur", lambda: self._show(self._value))

    def _dragged(self) -> None:
        if not self._echo and (place := self._slider.value) is not None:
            low, high = self._dial.room(self._session.draft) if self._dial.room else (-math.inf, math.inf)
            self._turn(float(f"{10**place:.2g}" if self._dial.logarithmic else f"{min(max(place, low), high):.12g}"))

    def _typed(self, value: float | None) -> None:
        if not self._echo and value is not None and math.isfinite(value):
            self._turn(value, typed=True)

    def _turn(self, value: float, *, typed: bool = False) -> None:
        self._show(value, field=not typed)
        whole = value % 1 == 0 and abs(value) < 1e15  # Some options take only whole numbers.
        self._session.change(self._dial.turn(self._session.draft, int(value) if whole else value), self._dial.key)

    def _show(self, value: float, *, field: bool = True) -> None:
        self._value, self._echo = value, True
        place = math.log10(max(value, 1e-30)) if self._dial.logarithmic else value
        self._slider.value = min(max(place, self._dial.low), self._dial.high)
        if field:
            self._field.value = float(f"{value:.6g}")
        self._echo = False
