"""Errors and warnings in the page's words, each filed under the key of its cause."""

import logging
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from attrs import field, frozen

import calibrate
from calibrate.lab.draft import REMARK

_WORDING = tomllib.loads(Path(__file__).with_name("wording.toml").read_text("utf-8"))
_FACTOR = re.compile(r"^(code[.:] ?|design\.(formats\..*\.)?)factors\.")  # The page has one place for a factor.
_SETTING = re.compile(r"\b(method|design|limit_state|situations|time)\.\w|\w = ['\"\[{t]|\[[a-z]+]|`|'keep'|\s--\w")
"""What the key of a file or a flag looks like."""

_IN_THE_FILE = "That setting is in the study's file, which “Edit as text” opens."
_NAMED = 5  # situations that a text lists


@frozen
class Message:
    text: str
    key: str = ""
    kind: Literal["error", "warning", "remark"] = field(default="warning", kw_only=True)


def fault(error: BaseException, private: Path) -> Message:
    """`private` is the lab's own folder, which no message names."""
    if not isinstance(error, calibrate.CalibrateError):
        logging.getLogger("calibrate").error("The lab met a fault that it cannot explain.", exc_info=error)
        text = f"Something went wrong that calibrate cannot explain ({type(error).__name__}). The terminal has more."
        return Message(text, kind="error")
    if not isinstance(error, calibrate.InputError):
        return Message(scrubbed(str(error), private), kind="error")
    key = _FACTOR.sub("factors.", error.key)
    is_study = error.file is not None and error.file.suffix == ".toml"
    if is_study and error.file and not error.file.is_relative_to(private):  # It is to be mended in that file.
        return Message(str(error), key, kind="error")
    situation = "" if error.situation is None else f"in situation {error.situation + 1}"
    parts = "" if is_study else error.file, _place_named(key), situation, _reworded(error.cause)
    return Message(scrubbed(": ".join(str(part) for part in parts if part), private), key, kind="error")


def scrubbed(text: str, private: Path) -> str:
    """`text` without the paths of the folders within `private`."""
    root = r"[/\\]+".join(map(re.escape, str(private).split(os.sep)))  # noqa: PTH206
    return re.sub(root + r"([/\\]+[\w-]+)?[/\\]*(files[-\d]*[/\\])?", "", text)


def of_caution(caution: calibrate.Caution, private: Path) -> Message:
    """Where the page has a way out for its code, that stands in place of the sentences that name a setting."""
    text = caution.text
    if way_out := _WORDING["ways-out"].get(caution.code):
        first, *others = re.split(r"(?<=\.) (?=[A-Z])", text)
        kept = [first, *(sentence for sentence in others if not _SETTING.search(sentence))]
        if others and others[-1] not in kept and 0 < len(caution.situations) <= _NAMED:
            kept.append(f"Situations: {', '.join(map(str, caution.situations))}.")
        text = " ".join([*kept, way_out])
    key, is_remark = _FACTOR.sub("factors.", caution.key), caution.code == REMARK
    return Message(scrubbed(_reworded(text), private), key, kind="remark" if is_remark else "warning")


def _reworded(text: str) -> str:
    """With the page's name for each setting that has a control, and the way to any other."""
    for setting, name in _WORDING["settings"].items():
        text = re.sub(setting, name, text)
    return f"{text} {_IN_THE_FILE}" if _SETTING.search(text) else text


def _place_named(key: str) -> str:
    for start, name in _WORDING["places"].items():
        if match := re.match(start, key):
            return ", ".join(filter(None, [match.expand(name), *key[match.end() :].replace("_", " ").split(".")]))
    return key


def place(message: Message, keys: Iterable[str]) -> str | None:
    """Of the `keys` that the page has a place for, the nearest to the message's."""
    return max((key for key in keys if f"{message.key}.".startswith((f"{key}.", f"{key}["))), key=len, default=None)
