"""A study as it stands in the lab. Every run reads it back from a TOML file, which is the file that is downloaded."""

import io
import re
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from attrs import Factory, evolve, frozen

import calibrate
from calibrate.formulas.scope import is_path, portable
from calibrate.lab.files import copy_files
from calibrate.lab.formats import Format, Table
from calibrate.output.study_text import as_toml

Key = tuple[str, ...]

COUNTERPARTS = {"gamma_D": "gamma_G", "gamma_G": "gamma_D", "gamma_L": "gamma_Q", "gamma_Q": "gamma_L"}
"""The Eurocodes' names for the other formats' load factors, and the reverse."""

REMARK = "table-brought"
"""The code of the caution that only says what the lab did."""

_FROM_ENTRY = ("dist", "mean", "bias", "fractile", "sd", "cov", "per", "renewal", "presence")
_RIVALS = ({"sd", "cov", "data"}, {"mean", "bias", "fractile", "return_period", "data"}, {"mean", "nominal"})
_UNCHECKED = {"check": False}
_NOTE = re.compile(r"The lab warned: (?P<text>.*) \[(?P<key>\S+)]")
_CHANGED = ", changed"  # after a format's name, so that no report takes it for the standard


def get(table: Table, key: Key, default: Any = None) -> Any:
    found: Any = table
    for step in key:
        if not isinstance(found, dict) or step not in found:
            return default
        found = found[step]
    return found


def put(table: Table, key: Key, value: Any) -> Table:
    """A copy of `table` with another value at `key`. None removes it."""
    first, rest = key[0], key[1:]
    changed = table | {first: put(table.get(first, {}), rest, value) if rest else value}
    return {name: item for name, item in changed.items() if item is not None}


@frozen(eq=False, kw_only=True)
class Draft:
    """It never changes, so a result belongs to one draft, and an earlier draft undoes a step."""

    name: str
    folder: Path
    installed: Mapping[str, Path]

    tables: Table
    """The study, but for its `factors`."""

    code: Format | None
    """As it was opened."""

    factors: Table = Factory(dict)
    """Those that were changed: a number, a formula, or a table of `values` by groups or ranges."""

    cautions: tuple[calibrate.Caution, ...] = ()
    """The lab's own; and those on the study's files that their copy does not give, as on a decimal comma in a list."""

    aside: Table = Factory(dict)
    """What a change has taken out of the study, and a later one may put back."""

    _opened: "Draft | None" = None

    @classmethod
    def open(cls, path: Path, parent: Path, installed: Mapping[str, Path], *, confined: bool = False) -> "Draft":
        """Copy the study at `path` into a new folder within `parent`. If `confined`, it may name no file elsewhere."""
        study, folder = calibrate.load(path), Path(tempfile.mkdtemp(dir=parent))
        path = study.path or path  # within a zip
        keys = [field.name for field in attrs.fields(calibrate.Study) if field.name[0] != "_" and field.name != "path"]
        stated = (key for key in keys if (not study.check if key == "check" else getattr(study, key)))
        tables: Table = {"format": 1} | {key: _plain(getattr(study, key)) for key in stated}
        code = Format.of(tables["code"], path.parent, installed) if "code" in tables else None
        for choice in filter(is_path, (get(tables, ("code",)), get(tables, ("calibration", "target", "code")))):
            tables = _keyed_by_stem(tables, Format.of(choice, path.parent, installed))
        tables = copy_files(tables, path.parent, folder, confined=confined)
        tables, noted = _without_own_notes(tables)
        draft = cls(name=path.stem, folder=folder, installed=installed, tables=tables, code=code, cautions=noted)
        try:
            original = getattr(calibrate, draft.command)(study.replace(_UNCHECKED))
        except calibrate.CalibrateError:  # The copy will show the fault, beside its cause.
            return draft
        cautions = tuple(each for each in original.cautions if each not in draft.result.cautions)
        if not np.allclose(original.situations.beta, draft.result.situations.beta, rtol=0, atol=1e-6, equal_nan=True):
            text = "The lab's copy does not give the same β as the study's own file. Check it on the command line."
            cautions += (calibrate.Caution("copy-differs", text, unsafe=True),)
        return evolve(draft, cautions=tuple(dict.fromkeys(noted + cautions))) if cautions else draft

    @classmethod
    def new(cls, tables: Table, parent: Path, installed: Mapping[str, Path]) -> "Draft":
        """Of a study that has no files."""
        path = Path(tempfile.mkdtemp(dir=parent), "study.toml")
        path.write_text(as_toml(tables), "utf-8")
        return cls.open(path, parent, installed)

    def rewritten(self, text: str) -> "Draft":
        """The study that the TOML `text` describes, with this one's files."""
        path = self.folder / f"{self.name}.toml"
        path.write_text(text, "utf-8")
        return Draft.open(path, self.folder.parent, self.installed, confined=True)

    @property
    def opened(self) -> "Draft":
        """The study as it was opened, on the present situations."""
        return self._opened or self

    def get(self, *key: str, default: Any = None) -> Any:
        return get(self.tables, key, default)

    def put(self, key: Key, value: Any) -> "Draft":
        return evolve(self, tables=put(self.tables, key, value), opened=self.opened)

    def put_aside(self, key: Key, value: Any) -> "Draft":
        return evolve(self, aside=put(self.aside, key, value), opened=self.opened)

    def cautioned(self, key: str, *cautions: calibrate.Caution) -> "Draft":
        """With `cautions` in place of those that it had on `key`."""
        others = (each for each in self.cautions if each.key != key)
        return evolve(self, cautions=(*others, *(evolve(each, key=key) for each in cautions)), opened=self.opened)

    def variable(self, name: str) -> Table:
        """Its keys, with those of any one named entry of statistics that it does not override."""
        own = self.get("variables", name)
        if "statistics" not in own:
            return own
        entries = calibrate.statistics()
        entry = entries.get(own["statistics"]) or entries.get(f"{self.get('catalogue')}/{own['statistics']}", {})
        withdrawn = {key for keys in _RIVALS if own.keys() & keys for key in keys}
        return {key: entry[key] for key in _FROM_ENTRY if key in entry and key not in withdrawn} | own

    def factor(self, name: str) -> Any:
        """The value that the study designs with; None if the format requires one and the study gives none."""
        assert self.code is not None
        own = self.code.entry_in(self.get("design", "formats", default={}))
        tables = (self.code.table, self.get("design", default={}), own, {"factors": self.factors})
        return {key: value for table in tables for key, value in table.get("factors", {}).items()}.get(name)

    def with_factor(self, name: str, value: Any) -> "Draft":
        change = None if value == evolve(self, factors={}).factor(name) else value
        return evolve(self.cautioned(f"factors.{name}"), factors=put(self.factors, (name,), change))

    def format(self, choice: str | Table) -> Format:
        return Format.of(choice, self.folder, self.installed)

    def written(self, beside: Sequence[str] = ()) -> Table:
        """The study's file. Changed factors go into a format of its own, which leaves the target's format alone.

        `beside` are other formats that it will be run under.
        """
        if self.code is None or not self.factors:
            return self._noted
        design, entries = self.tables["design"], self.get("design", "formats", default={})
        code, own = self.code.table, self.code.entry_in(entries)
        others = [self.format(each) for each in (self.get("calibration", "target", "code"), *beside) if each]
        for name, value in self.factors.items():
            common = get(design, ("factors", name))
            if isinstance(value, str) or (common is not None and not isinstance(value, dict)):
                own = put(own, ("factors", name), value)
                continue
            code = put(put(code, ("required", name), None), ("factors", name), value)
            own = put(own, ("factors", name), None)
            if common is not None:  # It would override the groups, so only the other formats may keep it.
                design = put(design, ("factors", name), None)
                for other in (other for other in others if name in other.factor_names):
                    entry = other.entry_in(entries)
                    entry = put(entry, ("factors", name), get(entry, ("factors", name), common))
                    entries = entries | {other.key_in(entries): entry}
        name = self.code.name.removesuffix(_CHANGED) + _CHANGED
        origins = [
            each for each in (*self.code.names, *self.code.based_on) if each == self.code.name or not is_path(each)
        ]
        code = _filled(code | {"name": name, "fitted": {"based_on": list(dict.fromkeys(origins))}})
        if any(own.values()) or entries:
            entries = entries | {name: _filled(own)}
        return self._noted | {"code": code, "design": _filled(design | {"formats": entries})}

    @property
    def _noted(self) -> Table:
        """The tables, with the lab's own warnings as notes. No run repeats those, and a report must not lose them."""
        warned = (each for each in self.cautions if each.code != REMARK)
        own = [f"The lab warned: {each.text} [{each.key or 'study'}]" for each in warned]
        return self.tables | {"notes": [*_notes(self.tables), *own]} if own else self.tables

    def study(self, beside: Sequence[str] = (), changes: Table | None = None) -> calibrate.Study:
        path = self.folder / f"{self.name}.toml"
        path.write_text(self.text(beside), "utf-8")
        return calibrate.load(path, changes)

    def text(self, beside: Sequence[str] = ()) -> str:
        return as_toml(self.written(beside))

    @property
    def command(self) -> str:
        """`factors` where only the target can decide the designs, and else `analyse`."""
        solve = self.get("design", "solve")
        return "factors" if solve and self.code is None and self.get("parameters", solve) is None else "analyse"

    @cached_property
    def result(self) -> calibrate.Result:
        """Without the check by simulation, which a drag cannot wait for."""
        return getattr(calibrate, self.command)(self.study(changes=_UNCHECKED))

    @cached_property
    def checked(self) -> calibrate.Result:
        return getattr(calibrate, self.command)(self.study())

    @property
    def baseline(self) -> calibrate.Result | None:
        """The result of the study as it was opened, if it has one for as many situations."""
        with suppress(calibrate.CalibrateError):
            if self.opened.result.situations.beta.size == self.result.situations.beta.size:
                return self.opened.result
        return None

    @property
    def material(self) -> float | None:
        """Relative to the study as it was opened, in the way that a fit gives it relative to before."""
        if self.baseline is None or not (self.baseline.summary.material and self.result.summary.material):
            return None
        now, then = self.result.situations, self.baseline.situations
        if self.get("design", "material") is not None or now.design is None or then.design is None:
            return self.result.summary.material / self.baseline.summary.material
        counts = (now.weight > 0) & (then.design != 0)
        return float(np.average(abs(now.design[counts] / then.design[counts]), weights=now.weight[counts]))

    def fit(self) -> calibrate.Result:
        """Its report needs no word on the values that the free factors had."""
        draft = self
        for name in self.get("calibration", "fit", default={}):
            draft = draft.cautioned(f"factors.{name}")
        return calibrate.fit(draft.study())

    def freed(self, name: str) -> Table:
        """How a comparison fits a factor: as the study fits it, or the one that is its like."""
        stated = self.get("calibration", "fit", default={})
        return stated.get(name, stated.get(COUNTERPARTS.get(name), {}))

    def compare(self, others: Sequence[str], free: Sequence[str] = ()) -> calibrate.Comparison:
        """Its own format and then the `others`; each at its best, if any factors are `free`."""
        fit = {name: self.freed(name) for name in free}
        own = self.written(others)["code"]
        own = self.folder / portable(own) if is_path(own) else own
        study = (self.put(("calibration", "fit"), fit) if fit else self).study(others)
        return calibrate.compare(study, [own, *others], fit=bool(fit))

    def archive(self) -> bytes:
        """A zip file of the study, with the files that it needs."""
        content = io.BytesIO()
        with tempfile.TemporaryDirectory(dir=self.folder.parent) as place:
            tables = copy_files(self.written(), self.folder, Path(place))
            with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(f"{self.name}.toml", as_toml(tables))
                for path in sorted(filter(Path.is_file, Path(place).rglob("*"))):
                    archive.write(path, path.relative_to(place))
        return content.getvalue()


def _notes(tables: Table) -> list[str]:
    stated = tables.get("notes", [])
    return [stated] if isinstance(stated, str) else stated


def _without_own_notes(tables: Table) -> tuple[Table, tuple[calibrate.Caution, ...]]:
    """The lab's notes become its cautions again, so that the page shows each until its cause is mended."""
    matches = {note: _NOTE.fullmatch(note) for note in _notes(tables)}
    cautions = tuple(calibrate.Caution("lab-note", each["text"], key=each["key"]) for each in matches.values() if each)
    others = [note for note, match in matches.items() if not match]
    return put(tables, ("notes",), others or None) if cautions else tables, cautions


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _filled(table: Table) -> Table:
    return {key: value for key, value in table.items() if value != {}}


def _keyed_by_stem(tables: Table, code: Format) -> Table:
    """`design.formats` may know a format by its path, which a copy does not keep."""
    entries = get(tables, ("design", "formats"), {})
    if (key := code.key_in(entries)) not in entries or not is_path(key) or key == code.name:
        return tables
    return put(tables, ("design", "formats"), put(entries, (key,), None) | {code.names[0]: entries[key]})
