"""A small table for people, whatever shows it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import frozen

ROWS = 30
"""A longer table is summarised."""


@frozen
class Number:
    value: float | None
    style: str

    @property
    def is_known(self) -> bool:
        return self.value is not None and math.isfinite(self.value)

    def __str__(self) -> str:
        if self.value is None or not self.is_known:
            return "–"
        if self.style == "factor":  # at least two decimals, and at most three; but a slope keeps its digits
            if abs(self.value) < 0.1 and round(self.value, 3) != self.value:
                return f"{self.value:.3g}"
            return f"{self.value:.3f}".removesuffix("0")
        if self.style == "size":
            return f"{self.value:.0f}" if 1e5 <= abs(self.value) < 1e9 else f"{self.value:.5g}"
        return format(self.value, self.style)


Cell = str | Number


@frozen
class View:
    title: str
    rows: Sequence[Mapping[str, Cell]]
    note: str = ""

    @property
    def headings(self) -> list[str]:
        """Of the columns in which any row has something."""
        names = dict.fromkeys(name for row in self.rows for name in row)
        return [name for name in names if any(str(row.get(name, "")) not in ("", "–") for row in self.rows)]

    def is_numeric(self, heading: str) -> bool:
        return any(isinstance(row.get(heading), Number) for row in self.rows)


def size_cell(value: Any) -> Cell:
    return "" if value is None else value if isinstance(value, str) else Number(float(value), "size")


def beta_cell(value: float | None) -> Number:
    return Number(value, ".3f")
