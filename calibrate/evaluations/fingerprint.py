"""What a Python function's values depend on, as far as can be seen from outside it.

That is its code, what it closes over and refers to, and the files that it names; and the same for whatever it calls in
the user's own modules. An installed package counts by its version.
"""

import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import numpy as np

_DEEPEST = 12  # references in a row
_LONGEST_NAME = 250  # of a file
_PLAIN = (type(None), bool, int, float, complex, str, bytes, Path, np.generic)
_STORES = ("STORE_GLOBAL", "STORE_ATTR")
_CALLED = ("__call__", "__init__")


def fingerprint(value: object) -> dict[str, str]:
    """A digest of each part, by the way to it. Those to code, and to numbers that no code changes, start with !."""
    walk = _Walk()
    walk.visit("g", value, 0)
    return walk.found


def digest(value: object) -> bytes:
    """Of an object's own fields, without its class."""
    walk = _Walk(without=type(value))
    walk.visit("g", value, 0)
    return hashlib.sha256(repr(sorted(walk.found.items())).encode()).digest()[:16]


def file_digest(path: Path) -> str:
    """The SHA-256 of its content."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def code_of(value: object) -> dict[str, str]:
    """The parts that must be the same wherever `value` is run."""
    walk = _Walk(with_data=False)
    walk.visit("g", value, 0)
    return {way: part for way, part in walk.found.items() if way.startswith("!")}


class _Walk:
    def __init__(self, *, with_data: bool = True, without: object = None) -> None:
        self.found: dict[str, str] = {}
        self._seen: dict[int, object] = {id(without): without}
        self._with_data = with_data

    def note(self, way: str, content: object) -> None:
        text = content if isinstance(content, bytes) else repr(content).encode()
        self.found[way] = hashlib.sha256(text).hexdigest()[:24]

    def visit(self, way: str, value: Any, depth: int) -> None:
        if isinstance(value, _PLAIN):
            if self._with_data:
                self.note(way, value)
                self._file(way, value)
        elif isinstance(value, np.ndarray):
            if self._with_data:
                self.note(way, (value.shape, value.tolist()) if value.dtype == object else value.tobytes())
                for place, item in enumerate(value.flat if value.dtype == object else ()):
                    self._file(f"{way}[{place}]", item)
        elif id(value) not in self._seen and depth < _DEEPEST:
            self._seen[id(value)] = value
            for step, part in self._parts(way, value):
                self.visit(way + step, part, depth + 1)

    def _parts(self, way: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, Mapping | list | tuple | set | frozenset):
            items = value.items() if isinstance(value, Mapping) else enumerate(_in_order(value))
            self.note(way, len(value))
            yield from ((f"[{key!r}]", item) for key, item in items)
        elif isinstance(value, partial):
            yield from ((f".{name}", getattr(value, name)) for name in ("func", "args", "keywords"))
        elif isinstance(value, MethodType):
            yield from ((".self", value.__self__), (".function", value.__func__))
        elif isinstance(value, FunctionType) and (value.__name__ == "g_one" or _is_own(value.__code__.co_filename)):
            yield from self._of_function(way, value)
        elif isinstance(value, type | ModuleType) or (callable(value) and hasattr(value, "__qualname__")):
            yield from self._of_named(way, value)
        else:
            yield ".class", type(value)
            names = [field.name for field in attrs.fields(type(value))] if attrs.has(type(value)) else ()
            names = [
                *names,
                *getattr(value, "__dict__", ()),
                *(n for n in getattr(value, "__slots__", ()) if n[:2] != "__"),
            ]
            yield from ((f".{name}", getattr(value, name, None)) for name in dict.fromkeys(names))

    def _of_named(self, way: str, value: Any) -> Iterator[tuple[str, Any]]:
        module = value if isinstance(value, ModuleType) else sys.modules.get(getattr(value, "__module__", None) or "")
        package = sys.modules.get(getattr(module, "__name__", "").partition(".")[0])
        if hasattr(value, "__wrapped__"):
            yield ".wrapped", value.__wrapped__
        # A plugin's class counts by its code wherever it is installed.
        if isinstance(value, type) and (
            hasattr(value, "g") or _is_own(getattr(module, "__file__", "" if value.__module__ == "builtins" else None))
        ):
            for base in value.__mro__[:-1]:
                members = {name: getattr(m, "__func__", getattr(m, "fget", m)) for name, m in vars(base).items()}
                yield from (
                    (f".{name}", m)
                    for name, m in members.items()
                    if isinstance(m, (FunctionType, *_PLAIN)) and (name[:2] != "__" or name in _CALLED)
                )
        elif not isinstance(value, ModuleType) or not _is_own(getattr(module, "__file__", "")):
            self.note(way, (getattr(value, "__qualname__", value.__name__), getattr(package, "__version__", "")))

    def _of_function(self, way: str, function: FunctionType) -> Iterator[tuple[str, Any]]:
        codes = list(_nested(function.__code__))
        constants = [
            _in_order(c) if isinstance(c, frozenset) else c
            for code in codes
            for c in code.co_consts
            if not isinstance(c, CodeType)
        ]
        self.note(f"!{way}", ([(code.co_code, code.co_names) for code in codes], constants))
        for constant in constants if self._with_data else ():
            self._file(f"{way}.{constant!r:.80}", constant)
        names = list(dict.fromkeys(name for code in codes for name in code.co_names))
        changed = {step.argval for code in codes for step in dis.get_instructions(code) if step.opname in _STORES}
        spaces = [("", function.__globals__)]
        # A module that it imports as it runs is found by its name.
        modules = (function.__globals__.get(name, sys.modules.get(name)) for name in names)
        spaces += [
            (f".{m.__name__}", vars(m))
            for m in modules
            if isinstance(m, ModuleType) and _is_own(getattr(m, "__file__", ""))
        ]
        for prefix, space in spaces:
            for name in filter(space.__contains__, names):
                if isinstance(space[name], float | int) and name not in changed:
                    self.note(f"!{way}{prefix}.{name}", space[name])
                else:
                    yield f"{prefix}.{name}", space[name]
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # It may be empty.
                yield f".{name}", cell.cell_contents
        yield ".defaults", (function.__defaults__, function.__kwdefaults__)

    def _file(self, way: str, name: Any) -> None:
        if isinstance(name, str | Path) and 0 < len(str(name)) < _LONGEST_NAME:
            with suppress(OSError, ValueError):
                if (path := Path(name)).is_file():
                    self.found[f"{way}.content"] = file_digest(path)[:24]


def _in_order(items: Any) -> Any:
    return sorted(items, key=repr) if isinstance(items, set | frozenset) else items


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@cache
def _is_own(file: str | None) -> bool:
    """Whether code from `file` is the user's, and not Python's, calibrate's or an installed package's.

    None is a notebook's or a prompt's.
    """
    if file is None:
        return True
    elsewhere = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "platstdlib")] + [Path(__file__).parents[1]]
    is_installed = "site-packages" in Path(file).parts or "dist-packages" in Path(file).parts
    return bool(file) and not (
        is_installed or file.startswith(("<frozen", "<attrs")) or any(map(Path(file).is_relative_to, elsewhere))
    )
