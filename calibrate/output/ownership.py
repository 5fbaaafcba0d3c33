"""Which files in a folder an earlier run wrote, so that those alone are replaced or removed."""

import json
import re
from contextlib import suppress
from pathlib import Path

from calibrate.evaluations.fingerprint import file_digest

RECORD = ".calibrate-files.json"
"""It has the SHA-256 of each file, so one that was edited since is the user's."""

ALWAYS_WRITTEN = ("report.html", "result.json", "result.xlsx", "situations.csv")

_NAMES = re.compile(
    r"report\.html|result\.(json|xlsx)|situations\.csv|fitted-code(-\d+)?\.toml|figures/[\w-]+\.(svg|png|pdf)"
)
_HEAD = re.compile(rb'\{"format": 1, "command": "[^"]+", "version": ')
_TOGETHER = 120  # seconds within which one run wrote its files


def ours(folder: Path) -> dict[str, str]:
    """The digest of each file that an earlier run left, by its name."""
    with suppress(OSError, ValueError, AttributeError):
        if not (folder / RECORD).exists():
            return _unrecorded(folder)
        listed = json.loads((folder / RECORD).read_bytes())
        present = [name for name in listed if _NAMES.fullmatch(name) and (folder / name).is_file()]
        return {name: listed[name] for name in present if file_digest(folder / name) == listed[name]}
    return {}


def _unrecorded(folder: Path) -> dict[str, str]:
    """Without a record, as an earlier release left it: what has our names, and was written along with our result."""
    with (folder / "result.json").open("rb") as stream:
        if not _HEAD.match(stream.read(200)):
            return {}
    files = {path.relative_to(folder).as_posix(): path for path in (*folder.iterdir(), *folder.glob("figures/*"))}
    written = (folder / "result.json").stat().st_mtime
    return {
        name: file_digest(path)
        for name, path in files.items()
        if _NAMES.fullmatch(name)
        and path.is_file()
        and abs(path.stat().st_mtime - written) < _TOGETHER
        and _is_like_ours(path)
    }


def _is_like_ours(path: Path) -> bool:
    signs = {".csv": b",beta,", ".toml": b"itted", ".svg": b"atplotlib", ".png": b"atplotlib"}
    with path.open("rb") as stream:
        return signs.get(path.suffix, b"") in stream.read(100_000)
