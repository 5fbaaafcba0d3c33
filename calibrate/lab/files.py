"""The files that a study needs: copy them into a private folder and admit new ones to it; and those of a result."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any

import calibrate
from calibrate.formulas.scope import is_path, portable
from calibrate.lab.formats import Table


def columns_of(source: str | Table, folder: Path) -> dict[str, list[Any]]:
    """A table's columns, as calibrate reads them."""
    if isinstance(source, dict) and "columns" in source:
        return source["columns"]
    return {name: values.tolist() for name, values in values_of({"situations": {"tables": [source]}}, folder).items()}


def values_of(tables: Table, folder: Path) -> Mapping[str, Any]:
    """A study's columns and parameters in each situation, found by analysing a study that has nothing else."""
    solve = tables.get("design", {}).get("solve")
    study = calibrate.Study(
        situations=tables.get("situations", {}),
        parameters=({solve: 1} if solve else {}) | tables.get("parameters", {}),
        labels=tables.get("labels", {}),
        variables={"_margin": {"dist": "normal", "mean": 1, "sd": 1}},
        limit_state="_margin",
        check=False,
        path=folder / "study.toml",
    )
    return calibrate.analyse(study).situations.parameters


def sources_of(tables: Table) -> list[Any]:
    """The tables of situations."""
    sources = tables.get("situations", {}).get("tables", [])
    return [sources] if isinstance(sources, str) else sources


@lru_cache(maxsize=3)
def saved(result: calibrate.Result | calibrate.Comparison, parent: Path) -> dict[str, bytes]:
    """The report and any fitted code, as `--out` writes them."""
    with tempfile.TemporaryDirectory(dir=parent) as place:
        return {path.name: path.read_bytes() for path in result.save(place) if path.suffix in (".html", ".toml")}


def new_name(name: str, folder: Path) -> str:
    """A path within `folder` that is not yet taken, for a file from anywhere. Its own folder is made."""
    plain = re.sub(r"[^\w.-]+", "-", PureWindowsPath(name).name)[-60:].strip(".-") or "table"
    places = (f"files/{plain}" if number == 1 else f"files-{number}/{plain}" for number in count(1))
    place = next(place for place in places if not (folder / place).exists())
    (folder / place).parent.mkdir(parents=True, exist_ok=True)
    return place


def copy_files(tables: Table, source: Path, folder: Path, *, confined: bool = False) -> Table:
    """Copy what the study names from `source` into `folder`, and give the study that names the copies."""
    names: list[str] = []

    def note(name: str) -> str:
        if confined and not _is_within(name):
            cause = f"The study names {name!r}, outside its own folder. Open it from the command line instead."
            raise calibrate.InputError(cause)
        names.append(name)
        return name

    _renamed(tables, source, note)
    places = {name: name for name in names if _is_within(name)}
    # Those that keep their paths go first, so that no new name takes the place of one.
    for name in [*places, *(name for name in dict.fromkeys(names) if name not in places)]:
        places[name] = places.get(name) or new_name(name, folder)
        copy = folder / portable(places[name])
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / portable(name), copy)
    return _renamed(tables, source, places.__getitem__)


def _is_within(name: str) -> bool:
    path = PureWindowsPath(portable(name))
    return not path.anchor and ".." not in path.parts


def _renamed(tables: Table, folder: Path, rename: Callable[[str], str]) -> Table:
    """The study with `rename` applied to the name of each file, also where a column lists files."""
    listing = set[str]()  # the columns that do

    def file(name: Any) -> Any:
        if isinstance(name, str) and (entry := re.fullmatch(r"(.*\.toml)(/[^/.]+)", name)):  # of a catalogue
            return file(entry[1]) + entry[2]
        # Unlike Path.is_file, this takes a formula that is too long for a file's name.
        return rename(name) if isinstance(name, str) and os.path.isfile(folder / portable(name)) else name  # noqa: PTH113

    def walk(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {inner: walk(item, inner) for inner, item in value.items()}
        if isinstance(value, list):
            return [walk(item, key) for item in value]
        if not isinstance(value, str) or key in ("title", "name") or (key == "code" and not is_path(value)):
            return value
        listing.add(value)
        return file(value)

    def table(source: Any) -> Any:
        columns = columns_of(source, folder)
        listed = {name: [file(entry) for entry in columns[name]] for name in columns if name in listing}
        if all(entries == columns[name] for name, entries in listed.items()):
            return source if isinstance(source, dict) and "columns" in source else walk(source)
        return {"columns": {name: entries for name, entries in (columns | listed).items() if None not in entries}}

    renamed = tables | walk({key: value for key, value in tables.items() if key not in ("situations", "labels")})
    if "situations" in tables:
        situations = renamed["situations"] = dict(tables["situations"])
        if "tables" in situations:
            situations["tables"] = [table(source) for source in sources_of(tables)]
        if grid := situations.get("grid"):
            situations["grid"] = {name: walk(axis) if name in listing else axis for name, axis in grid.items()}
    return renamed
