"""Read the body of a long CSV file by NumPy, where it is as regular as its first rows."""

import io
import warnings
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from calibrate.batch import Array

_FEW = 0.5  # the share of distinct cells below which a column may be one of labels


class Coded(NamedTuple):
    """A column as its distinct texts, in the order of their first rows, and each row's place among them."""

    texts: list[str]
    which: Array


def read_bulk(
    data: bytes, encoding: str, delimiter: str, skipped: int, sample: Sequence[Sequence[str]]
) -> list[Array | Coded] | None:
    """The columns after `skipped` lines, or None if any row is irregular. `sample` holds the first rows' columns."""
    codes: dict[int, dict[str, int]] = {
        i: defaultdict(count().__next__) for i, cells in enumerate(sample) if not _is_plain(cells)
    }
    lines = io.TextIOWrapper(io.BytesIO(data), encoding)
    try:
        with warnings.catch_warnings(action="ignore"):
            converters: Any = {i: known.__getitem__ for i, known in codes.items()}
            table = np.loadtxt(
                lines,
                delimiter=delimiter,
                skiprows=skipped,
                converters=converters,
                quotechar='"',
                comments=None,
                ndmin=2,
            )
    except ValueError:
        return None
    texts = {i: [text.strip().strip("\u200b\ufeff") for text in known] for i, known in codes.items()}
    is_regular = table.shape[1] == len(sample) and np.isfinite(table).all()
    if not is_regular or any(not text or '"' in text or "\n" in text for each in texts.values() for text in each):
        return None
    return [Coded(texts[i], each.astype(np.int32)) if i in texts else each for i, each in enumerate(table.T)]


def _is_plain(cells: Sequence[str]) -> bool:
    try:
        return np.unique(np.array(cells, dtype=float)).size > _FEW * len(cells)
    except ValueError:
        return False
