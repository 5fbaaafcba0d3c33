"""A format as the lab needs to know it: its table, and the names that a study may call it by."""

import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import frozen

import calibrate
from calibrate.contracts.options import spelling
from calibrate.formulas.scope import is_path, portable

Table = dict[str, Any]


@frozen(eq=False)
class Format:
    table: Table
    names: tuple[str, ...]

    @classmethod
    def of(cls, choice: str | Table, folder: Path, installed: Mapping[str, Path]) -> "Format":
        """From a table, a file's path or an installed name, which calibrate has already accepted."""
        if isinstance(choice, dict):
            return cls(choice, (choice["name"],))
        if is_path(choice):
            path = folder / portable(choice)
            aliases: tuple[str, ...] = path.stem, path.name, choice
        else:
            name = next(name for name in installed if spelling(name) == spelling(choice))
            path, aliases = installed[name], (name,)
        try:
            table = tomllib.loads(unicodedata.normalize("NFC", path.read_text("utf-8-sig")))
        except ValueError:
            raise calibrate.InputError("the lab needs it as TOML 1.0 in UTF-8. Save it so.", file=path) from None
        return cls(table, (*aliases, table["name"]))

    @property
    def name(self) -> str:
        return self.table["name"]

    @property
    def factor_names(self) -> list[str]:
        return [*self.table.get("factors", ()), *self.table.get("required", ())]

    @property
    def based_on(self) -> list[str]:
        return self.table.get("fitted", {}).get("based_on", [])

    def key_in(self, entries: Table) -> str:
        """Its own key in `design.formats`, whether or not that has an entry for it."""
        return next((key for key in entries if spelling(key) in map(spelling, self.names)), self.names[0])

    def entry_in(self, entries: Table) -> Table:
        """What `design.formats` says of it. A fitted format inherits that, with its own values for the factors."""
        if (key := self.key_in(entries)) in entries:
            return entries[key]
        entry: Table = next((entries[key] for key in entries if spelling(key) in map(spelling, self.based_on)), {})
        own, stated = self.table.get("factors", {}), entry.get("factors", {})
        factors = {name: own.get(name, value) for name, value in stated.items() if name in self.factor_names}
        return entry | {"factors": {name: value for name, value in factors.items() if not isinstance(value, dict)}}
