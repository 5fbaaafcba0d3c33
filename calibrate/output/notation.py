"""Names as symbols: gamma_L is γ with the subscript L, or whatever `[labels]` says."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, Self

from calibrate.outcome import Label

Labels = Mapping[str, Label]
Form = Literal["symbol", "unit", "heading", "axis"]

_LETTERS = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter for letter in "αβγδεζηθκλμνξρστφχψω"
}
_GREEK = _LETTERS | {name.capitalize(): letter.upper() for name, letter in _LETTERS.items()}
_INDEXED = re.compile(r"[A-Zα-ω][a-z0-9]|[a-zα-ω][A-Z0-9]")  # such as Rn and aQ


class _Name(NamedTuple):
    name: str
    form: Form


class Symbol(NamedTuple):
    base: str
    subscript: str = ""


class Phrase(str):
    """Text that has names in it. As a string it is what a terminal shows; a report typesets its `parts`."""

    parts: tuple[str | _Name, ...]

    def __new__(cls, *texts: str) -> Self:
        phrase = super().__new__(cls, "".join(texts))
        phrase.parts = tuple(part for text in texts for part in (text.parts if isinstance(text, Phrase) else [text]))
        return phrase


def named(name: str, form: Form = "symbol", *, plain: str | None = None) -> Phrase:
    """A `heading` has the unit too, and an `axis` the description as well. `unit` is only that, to follow a number."""
    phrase = Phrase(plain if plain is not None else name * (form != "unit"))
    phrase.parts = (_Name(name, form),)
    return phrase


def symbol_of(name: str, labels: Labels) -> Symbol | str:
    """A name that is a word stays one."""
    if stated := labels.get(name, Label()).symbol:
        base, _, subscript = stated.partition("_")
        return Symbol(base, subscript.strip("{}").replace("_", ",")) if subscript or len(base) < 3 else stated
    base, *subscripts = name.split("_")
    if _INDEXED.fullmatch(base):
        return Symbol(base[0], ",".join([base[1], *subscripts]))
    base = _GREEK.get(base, base)
    is_symbol = len(base) == 1 or (len(base) == 2 and base.isupper())
    return Symbol(base, ",".join(subscripts)) if is_symbol and base.isalpha() else name


def runs(text: str, labels: Labels) -> Iterator[Symbol | str]:
    for part in text.parts if isinstance(text, Phrase) else [text]:
        if isinstance(part, str):
            yield part
            continue
        label = labels.get(part.name, Label())
        if part.form == "unit":
            yield f" {label.unit}" * bool(label.unit)
            continue
        symbol, is_described = symbol_of(part.name, labels), part.form == "axis" and bool(label.description)
        if is_described:
            yield label.description[0].upper() + label.description[1:] + ", " * isinstance(symbol, Symbol)
        if isinstance(symbol, Symbol) or not is_described:
            yield symbol
        if label.unit and part.form != "symbol":
            yield f" ({label.unit})"
