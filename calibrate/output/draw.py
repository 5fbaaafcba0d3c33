"""Draw charts with Matplotlib. Series differ in marker and dash as well as colour, so they work in grey."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calibrate.contracts.charts import Chart, Series
from calibrate.output.terminal import printable

# Okabe and Ito's (2008) colours for the colour-blind, with dark and light ones in turn.
_COLOURS = ("#E69F00", "#0072B2", "#56B4E9", "#000000", "#009E73", "#D55E00", "#CC79A7", "#777777")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES = ("--", "-", "-.", ":")
_JAPANESE_FONTS = ("Yu Gothic", "Meiryo", "Hiragino Sans", "Noto Sans CJK JP", "IPAexGothic", "IPAGothic")
_SIZE = (7.0, 3.9)
_TURN = threading.RLock()  # Matplotlib's settings are global, and two threads would put back each other's.


@contextmanager
def _style() -> Iterator[None]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings = {
        "font.family": ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed), "sans-serif"],
        "font.size": 9.5,
        "text.parse_math": False,  # A $ in a user's name is a $.
        "text.usetex": False,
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


def draw(charts: Sequence[Chart]) -> Figure:
    """One figure, with the charts one above the other."""
    with _style():
        figure = _Figure(figsize=(_SIZE[0], _SIZE[1] * len(charts)), layout="constrained")
        for chart, axes in zip(charts, figure.subplots(len(charts), squeeze=False).flat, strict=True):
            _draw_chart(chart, axes)
    return figure


def draw_on(chart: Chart, axes: Axes) -> Any:
    """The figure of `axes`, once `chart` is drawn on them."""
    with _style():
        _draw_chart(chart, axes)
    return axes.figure


def render(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with _style():
        figure.savefig(stream, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return stream.getvalue()


def _text(text: object, width: int = 80) -> str:
    return textwrap.fill(printable(text), width, max_lines=4)


def _draw_chart(chart: Chart, axes: Axes) -> None:
    if chart.shading is not None:
        shading = chart.shading
        mesh = axes.pcolormesh(shading.x, shading.y, shading.values, cmap="viridis", shading="nearest", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=_text(shading.label, 45))
    else:
        axes.grid(color="#e6e6e6")
    looks = zip(cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES))
    if len(chart.series) == 1:
        next(looks)
    labels = list(dict.fromkeys(str(x) for series in chart.series if series.x.dtype.kind in "OU" for x in series.x))
    handles = [(_draw_series(series, axes, labels, *next(looks)), series.label) for series in chart.series]
    handles += [
        (axes.axhline(y, color="black", linewidth=1, linestyle=dash), label)
        for (label, y), dash in zip(chart.y_marks, cycle(("-", ":")))
    ]
    for x in chart.x_marks:
        axes.axvline(x, color="#777777", linewidth=0.8, linestyle=":")
    if labels:
        tilt: dict[str, Any] = {"rotation": 45, "ha": "right"} if len(labels) > 4 and sum(map(len, labels)) > 40 else {}
        axes.set_xticks(
            range(len(labels)), [_text(label, 30 if tilt else max(12, 56 // len(labels))) for label in labels], **tilt
        )
        axes.set_xlim(-0.6 - (len(labels) < 3), len(labels) - 0.4 + (len(labels) < 3))
        axes.grid(visible=False, axis="x")
    for log, set_scale, axis in (
        (chart.log_x, axes.set_xscale, axes.xaxis),
        (chart.log_y, axes.set_yscale, axes.yaxis),
    ):
        if log:
            set_scale("log")
            axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(ticker.LogFormatter(minor_thresholds=(1, 0.4)))
    axes.set_title(_text(chart.title), loc="left", fontweight="bold")
    axes.set(xlabel=_text(chart.x_label), ylabel=_text(chart.y_label, 45))
    if named := [(handle, _text(label, 24)) for handle, label in handles if label]:
        axes.legend(*zip(*named, strict=True), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def _draw_series(series: Series, axes: Axes, labels: list[str], colour: str, marker: str, dash: str) -> object:
    x = np.array([labels.index(str(label)) for label in series.x]) if series.x.dtype.kind in "OU" else series.x
    y = np.where(np.isfinite(series.y), series.y, np.nan)
    if series.style == "bars":
        bars = axes.bar(x, y, width=0.6, color=colour)
        axes.bar_label(bars, fmt="%.3g", padding=2)
        axes.margins(y=0.1)
        return bars
    if series.style == "points":
        size, opacity = (6, 1.0) if x.size <= 100 else (3, 0.6)
        return axes.plot(x, y, marker, color=colour, markersize=size, alpha=opacity, rasterized=x.size > 2000)[0]
    width = 1.6 if x.size < 1000 else 0.7
    return axes.plot(x, y, dash, color=colour, linewidth=width, marker=marker if x.size <= 40 else "", markersize=3.5)[
        0
    ]
