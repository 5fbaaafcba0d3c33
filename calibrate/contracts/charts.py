"""Figures as data. Plugins and the driver describe them; only the output draws."""

from typing import Literal

from attrs import frozen

from calibrate.batch import Array


@frozen(eq=False)
class Series:
    """Values of y over x. With the style `bars`, x holds their labels."""

    label: str
    x: Array
    y: Array
    style: Literal["line", "points", "bars"] = "line"


@frozen(eq=False)
class Shading:
    """Values over a grid, shaped (y, x) and shown by colour."""

    label: str
    x: Array
    y: Array
    values: Array


@frozen(eq=False, kw_only=True)
class Chart:
    """One figure. `name` becomes its file's name; the axis labels carry the units.

    Attributes:
        x_marks: where to draw vertical lines.
        y_marks: horizontal lines, each with its label.
    """

    name: str
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...] = ()
    shading: Shading | None = None
    log_x: bool = False
    log_y: bool = False
    x_marks: tuple[float, ...] = ()
    y_marks: tuple[tuple[str, float], ...] = ()
