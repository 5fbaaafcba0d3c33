"""Draw charts with Matplotlib. Series differ in marker and dash as well as colour, so they work in grey."""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from attrs import frozen
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from calibrate.contracts.charts import Chart, Series
from calibrate.output.notation import Labels, Symbol, runs
from calibrate.output.plots import Band, Plot
from calibrate.output.terminal import printable

# Okabe and Ito's (2008) colours for the colour-blind, with dark and light ones in turn.
_COLOURS = ("#E69F00", "#0072B2", "#56B4E9", "#000000", "#009E73", "#D55E00", "#CC79A7", "#777777")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES = ("--", "-", "-.", ":")
_JAPANESE_FONTS = ("Yu Gothic", "Meiryo", "Hiragino Sans", "Noto Sans CJK JP", "IPAexGothic", "IPAGothic")
_SIZE = (7.0, 3.9)  # inches
_PANEL_HEIGHT = 1.9
_TICKS = 30
_LEAST_SPAN = 0.2  # of an axis of β, lest rounding errors fill it
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MATH = re.compile(r"[A-Za-z0-9,Α-Ωα-ω]+")
_TURN = threading.RLock()  # Matplotlib's settings are global, and two threads would put back each other's.


@contextmanager
def _style() -> Iterator[None]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings = {
        "font.family": ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed), "sans-serif"],
        "font.size": 9.5,
        "text.parse_math": False,  # A $ in a user's name is a $.
        "text.usetex": False,
        "mathtext.fontset": "dejavusans",
        "pdf.fonttype": 42,  # Publishers refuse Type 3.
        "svg.fonttype": "none",
        "svg.hashsalt": "calibrate",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "agg.path.chunksize": 10_000,
    }
    with _TURN, matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Data has no positive|constrained_layout")
        yield


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Show in a notebook, whether or not pyplot has been set up."""
        return render(self, "png")


def draw(charts: Sequence[Chart], labels: Labels, *, titled: bool = True) -> Figure:
    """One figure, with the charts one above the other."""
    heights = [_SIZE[1] if not _panels(chart) else 0.9 + _PANEL_HEIGHT * _grid(chart)[0] for chart in charts]
    with _style():
        figure = _Figure(figsize=(_SIZE[0], sum(heights)), layout="constrained")
        places = figure.add_gridspec(len(charts), height_ratios=heights)
        for row, chart in enumerate(charts):
            pen = _Pen(labels, titled)
            if _panels(chart):
                pen.panels(chart, figure.add_subfigure(places[row]))
            else:
                pen.chart(chart, figure.add_subfigure(places[row]).subplots())
    return figure


def draw_on(chart: Chart, labels: Labels, axes: Axes) -> Any:
    """The figure of `axes`, once `chart` is drawn on them. Its panels are drawn as one."""
    with _style():
        _Pen(labels, titled=True).chart(chart, axes)
    return axes.figure


def render(figure: Figure, kind: str) -> bytes:
    stream, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with _style():
        figure.savefig(stream, format=kind, dpi=150, metadata=undated.get(kind))
    return stream.getvalue()


def _panels(chart: Chart) -> tuple[Chart, ...]:
    return chart.panels if isinstance(chart, Plot) else ()


def _grid(chart: Chart) -> tuple[int, int]:
    columns = 2 if (count := len(_panels(chart))) in (2, 4) else min(3, count)
    return math.ceil(count / columns), columns


@frozen
class _Pen:
    labels: Labels
    titled: bool

    def words(self, text: str, width: int = 80) -> tuple[str, bool]:
        """The text, and whether it has mathematics. Only the symbols of a `Phrase` are ever read as that."""
        parts = list(runs(text, self.labels))
        plain = "".join(part if isinstance(part, str) else "_".join(filter(None, part)) for part in parts)
        symbols = [part for part in parts if isinstance(part, Symbol)]
        if (
            not symbols
            or not all(_MATH.fullmatch("".join(each)) for each in symbols)
            or re.search(r"[$\\]|[^ -ӿ]", plain)
        ):
            return textwrap.fill(printable(plain), width, max_lines=4), False
        lines = textwrap.fill("".join(part if isinstance(part, str) else "\0" for part in parts), width)
        return lines.replace("%", "%%").replace("\0", "%s") % tuple(map(_mathematics, symbols)), True

    def write(self, setter: Callable[..., Any], text: str, width: int = 80, **style: Any) -> None:
        words, is_math = self.words(text, width)
        setter(words, parse_math=is_math, **style)

    def chart(self, chart: Chart, axes: Axes) -> None:
        handles = self.content(chart, axes)
        if self.titled:
            self.write(axes.set_title, chart.title, loc="left", fontweight="bold")
        self.write(axes.set_xlabel, chart.x_label)
        self.write(axes.set_ylabel, chart.y_label, 45)
        self.legend(axes.legend, handles, loc="upper left", bbox_to_anchor=(1.01, 1))

    def panels(self, chart: Chart, figure: SubFigure) -> None:
        panels, (rows, columns) = _panels(chart), _grid(chart)
        cells = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
        for place, (panel, axes) in enumerate(zip(panels, cells, strict=False)):
            handles = self.content(panel, axes)
            self.write(axes.set_title, panel.title, 90 // columns, loc="left", fontsize="medium")
            if place + columns >= len(panels):
                axes.tick_params(labelbottom=True)
                self.write(axes.set_xlabel, chart.x_label, 84 // columns)
            if not place % columns:
                self.write(axes.set_ylabel, chart.y_label, 25)
        for axes in cells[len(panels) :]:
            axes.remove()
        if self.titled:
            self.write(figure.suptitle, chart.title, x=0.01, ha="left", fontweight="bold")
        self.legend(figure.legend, handles, loc="outside lower center", ncols=4)

    def legend(self, make: Callable[..., Any], handles: list[tuple[Any, str]], **place: Any) -> None:
        if named := [(handle, *self.words(label, 24)) for handle, label in handles if label]:
            marks, words, are_math = zip(*named, strict=True)
            # Some versions of Matplotlib drop a label that starts with _, so the words are put in afterwards.
            texts = make(marks, ["label"] * len(marks), frameon=False, **place).get_texts()
            for text, own, is_math in zip(texts, words, are_math, strict=True):
                text.set_text(own)
                text.set_parse_math(is_math)

    def content(self, chart: Chart, axes: Axes) -> list[tuple[Any, str]]:
        """All but the titles and the legend, for which it gives the handles."""
        if (shading := chart.shading) is not None:
            mesh = axes.pcolormesh(
                shading.x, shading.y, shading.values, cmap="viridis", shading="nearest", rasterized=True
            )
            self.write(axes.figure.colorbar(mesh, ax=axes).set_label, shading.label, 45)
        else:
            axes.grid(color="#e6e6e6")
        looks = zip(cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))
        if len(chart.series) == 1:
            next(looks)
        names = list(dict.fromkeys(x for series in chart.series if _is_labelled(series) for x in series.x))
        shifts = np.linspace(-0.3, 0.3, len(chart.series) + 2)[1:-1]
        handles = [
            (_draw_series(series, axes, names, shift, *next(looks)), series.label)
            for series, shift in zip(chart.series, shifts, strict=True)
        ]
        handles += [
            (axes.axhline(y, color="black", linewidth=1, linestyle=dash), label)
            for (label, y), dash in zip(chart.y_marks, cycle(("-", ":")))
        ]
        for x in chart.x_marks:
            axes.axvline(x, color="#777777", linewidth=0.8, linestyle=":")
        low, high = axes.get_ylim()
        if chart.y_label == "β" and high - low < _LEAST_SPAN:
            axes.set_ylim((low + high - _LEAST_SPAN) / 2, (low + high + _LEAST_SPAN) / 2)
        if names:
            self.name_ticks(names, axes)
        elif chart.series and all(not np.nan_to_num(series.x % 1).any() for series in chart.series):
            axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        for log, set_scale, axis in (
            (chart.log_x, axes.set_xscale, axes.xaxis),
            (chart.log_y, axes.set_yscale, axes.yaxis),
        ):
            if log:
                set_scale("log")
                axis.set_major_formatter(ticker.FuncFormatter(_power_of_ten))
                axis.set_minor_formatter(ticker.LogFormatter(minor_thresholds=(1, 0.4)))
        return handles

    def name_ticks(self, names: list[Any], axes: Axes) -> None:
        """Of very many, only some are shown."""
        places = range(0, len(names), math.ceil(len(names) / _TICKS))
        texts = [names[i] if isinstance(names[i], str) else str(names[i]) for i in places]
        is_tilted = len(texts) > 4 and sum(map(len, texts)) > 60
        words = [self.words(text, 30 if is_tilted else max(12, 66 // len(texts))) for text in texts]
        tilt: dict[str, Any] = {"rotation": 45, "ha": "right"} if is_tilted else {}
        axes.set_xticks(places, [text for text, _ in words], **tilt)
        for tick, (_, is_math) in zip(axes.get_xticklabels(), words, strict=True):
            tick.set_parse_math(is_math)
        axes.set_xlim(-0.6 - (len(names) < 3), len(names) - 0.4 + (len(names) < 3))
        axes.grid(visible=False, axis="x")


def _power_of_ten(value: float, _place: object) -> str:
    power = round(math.log10(value))
    return (
        f"{value:g}" if abs(power) < 4 or not math.isclose(value, 10.0**power) else "10" + str(power).translate(_RAISED)
    )


def _mathematics(symbol: Symbol) -> str:
    return f"${symbol.base}_{{\\mathrm{{{symbol.subscript}}}}}$" if symbol.subscript else f"${symbol.base}$"


def _is_labelled(series: Series) -> bool:
    return series.x.dtype.kind in "OU"


def _draw_series(
    series: Series, axes: Axes, names: list[Any], shift: float, colour: str, marker: str, dash: str
) -> Any:
    places = {name: place for place, name in enumerate(names)}
    x = np.array([places[name] for name in series.x]) if _is_labelled(series) else series.x
    y = np.where(np.isfinite(series.y), series.y, np.nan)
    if isinstance(series, Band) and _is_labelled(series):
        reach = np.maximum([y - series.low, series.high - y], 0)
        return axes.errorbar(x + shift, y, reach, fmt=marker, color=colour, capsize=4, markersize=5)
    if isinstance(series, Band):
        band = axes.fill_between(x, series.low, series.high, color=colour, alpha=0.25, linewidth=0)
        return band, axes.plot(x, y, dash, color=colour, linewidth=1.6)[0]
    if series.style == "bars":
        bars = axes.bar(x, y, width=0.6, color=colour)
        axes.bar_label(bars, fmt="%.2f" if 0.1 <= np.nanmax(abs(y), initial=0) < 100 else "%.3g", padding=2)
        axes.margins(y=0.1)
        return bars
    if series.style == "points":
        size, opacity = (6, 1.0) if x.size <= 100 else (3, 0.6)
        return axes.plot(x, y, marker, color=colour, markersize=size, alpha=opacity, rasterized=x.size > 2000)[0]
    width, marker = 1.6 if x.size < 1000 else 0.7, marker if x.size <= 40 else ""
    return axes.plot(x, y, dash, color=colour, linewidth=width, marker=marker, markersize=3.5)[0]
