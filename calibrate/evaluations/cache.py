"""A file that keeps every value of g as it arrives, and serves it only to the g that gave it."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.errors import InputError

_APPLICATION = 0x63616C69  # marks an SQLite file as ours
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION};
    CREATE TABLE IF NOT EXISTS functions (id INTEGER PRIMARY KEY, parts TEXT, state TEXT);
    CREATE TABLE IF NOT EXISTS points (function INTEGER, point BLOB, g REAL, PRIMARY KEY (function, point));
"""


class Cache:
    def __init__(self, path: Path) -> None:
        self._path = path
        with self._guarded():
            self._database = sqlite3.connect(path, timeout=60, check_same_thread=False)
            mark, tables = (
                self._one(query) for query in ("PRAGMA application_id", "SELECT count(*) FROM sqlite_master")
            )
            if mark != _APPLICATION and tables:
                raise InputError("is some other database. Choose another file for the cache.", file=path)
            self._database.executescript(_SCHEMA)

    def close(self) -> None:
        self._database.close()

    def number_of(self, parts: dict[str, str]) -> int:
        """Of the function with the fingerprint `parts`, apart from what it was seen to change as it ran."""
        with self._guarded():
            for number, known, state in self._database.execute("SELECT * FROM functions ORDER BY id DESC").fetchall():
                roots, differences = json.loads(state), _differences(json.loads(known), parts)
                if all(any(_is_within(way, root) for root in roots) for way in differences):
                    return number
            with self._database:
                added = self._database.execute("INSERT INTO functions VALUES (NULL, ?, '[]')", (json.dumps(parts),))
            return int(added.lastrowid or 0)

    def note_state(self, number: int, before: dict[str, str], after: dict[str, str]) -> None:
        """What a function changes as it runs, such as a count of its calls or its output file, does not define it."""
        changed = {way for way in _differences(before, after) if not way.startswith("!")}
        with self._guarded(), self._database:
            state = set(json.loads(self._one("SELECT state FROM functions WHERE id = ?", number))) | changed
            roots: list[str] = []
            for way in sorted(state, key=len):
                roots += [way] * (not any(_is_within(way, root) for root in roots))
            self._database.execute("UPDATE functions SET state = ? WHERE id = ?", (json.dumps(roots), number))

    def values(self, number: int) -> dict[bytes, float]:
        with self._guarded():
            rows = self._database.execute("SELECT point, g FROM points WHERE function = ?", (number,))
            return {point: np.nan if g is None else g for point, g in rows}

    def keep(self, number: int, values: Iterable[tuple[bytes, float]]) -> None:
        with self._guarded(), self._database:
            self._database.executemany("INSERT OR REPLACE INTO points VALUES (?, ?, ?)", ((number, *v) for v in values))

    def _one(self, query: str, *arguments: Any) -> Any:
        return self._database.execute(query, arguments).fetchone()[0]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise InputError(f"cannot serve as a cache ({error}). Choose another file.", file=self._path) from error


def _differences(first: dict[str, str], second: dict[str, str]) -> list[str]:
    return [way for way in first.keys() | second.keys() if first.get(way) != second.get(way)]


def _is_within(way: str, other: str) -> bool:
    return way == other or way.startswith((f"{other}.", f"{other}["))
