"""Units as engineers write them, and the ratio of two.

pint would need as much help with the spellings: it reads Nm as a yarn count, gal as a gallon and kip-ft as a
difference. It also takes longer to import than a span fit takes to run. The tests hold these sizes against it.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from calibrate.errors import InputError

GRAVITY = 9.80665  # m/s², the standard value

HINT = "Write a unit as kN/m2 is written. A ton has three sizes: write t, short ton or long ton."


class Unit(NamedTuple):
    """`size` is in N, m and s. A mass counts as its weight, so that tonnes can be compared with kN."""

    size: float
    force: int = 0
    length: int = 0
    time: int = 0
    share: int = 0

    mass: int = 0
    """How many of its powers of force are masses."""

    turns: int = 0
    """Its power of an angle, which is measured in whole turns so that 2π rad/s is 1 Hz."""

    is_imperial: bool = False

    @property
    def kind(self) -> tuple[int, ...]:
        """What it shares with the units that it can be converted to."""
        return self.force, self.length, self.time, self.share

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        size, *powers = (
            self.size * other.size**power,
            *(a + power * b for a, b in zip(self[1:-1], other[1:-1], strict=True)),
        )
        return Unit._make([size, *powers, self.is_imperial or other.is_imperial])


_FOOT, _POUND = 0.3048, 0.45359237 * GRAVITY
_BASES = {
    "m metre meter м": Unit(1, length=1),
    "ft foot feet Fuß": Unit(_FOOT, length=1, is_imperial=True),
    "N newton Н": Unit(1, force=1),
    "lb lbs lbf pound": Unit(_POUND, force=1, is_imperial=True),
    "kg kilogram кг": Unit(GRAVITY, force=1, mass=1),
    "s sec second 秒": Unit(1, time=1),
    "rad radian": Unit(1 / math.tau, turns=1),
    "% percent": Unit(0.01, share=1),
}
_DERIVED = {  # Each is a multiple of a product of those above it.
    "km kilometre kilometer": (1e3, "m"),
    "dm": (0.1, "m"),
    "cm centimetre centimeter": (0.01, "m"),
    "mm millimetre millimeter мм": (1e-3, "m"),
    "μm um": (1e-6, "m"),
    "in inch inches": (1 / 12, "ft"),
    "yd yard": (3, "ft"),
    "mi mile": (5280, "ft"),
    "mN": (1e-3, "N"),
    "daN": (10, "N"),
    "kN kilonewton кН": (1e3, "N"),
    "MN": (1e6, "N"),
    "kgf kp": (GRAVITY, "N"),
    "tf": (1e3, "kgf"),
    "kip kipf klb k kilopound": (1e3, "lb"),
    "shortton USton": (2, "kip"),
    "longton": (2240, "lb"),
    "t tonne metricton Mg т": (1e3, "kg"),
    "ms msec millisecond": (1e-3, "s"),
    "min minute": (60, "s"),
    "h hr hour": (3600, "s"),
    "d day": (24, "h"),
    "a yr year 年": (365.25, "d"),
    "deg degree °": (math.pi / 180, "rad"),
    "‰": (0.1, "%"),
    "fraction": (100, "%"),
    "Hz hertz cps": (1, "1/s"),
    "kHz": (1e3, "Hz"),
    "rpm cpm": (1, "1/min"),
    "Pa": (1, "N/m2"),
    "hPa mbar": (100, "Pa"),
    "kPa": (1e3, "Pa"),
    "bar": (1e5, "Pa"),
    "MPa МПа": (1e6, "Pa"),
    "GPa": (1e9, "Pa"),
    "psi": (1, "lb/in2"),
    "ksi": (1, "kip/in2"),
    "psf": (1, "lb/ft2"),
    "ksf": (1, "kip/ft2"),
    "plf": (1, "lb/ft"),
    "klf": (1, "kip/ft"),
    "pcf": (1, "lb/ft3"),
    "kcf": (1, "kip/ft3"),
    "J": (1, "N m"),
    "kJ": (1e3, "J"),
    "kph kmh": (1, "km/h"),
    "mph": (1, "mi/h"),
    "knot kts": (1.852, "km/h"),
    "kine": (1, "cm/s"),
    "gal ガル": (1, "cm/s2"),
    "g": (GRAVITY, "m/s2"),
    "%g": (0.01, "g"),
    "mg": (1e-3, "g"),
}
_KNOWN = {name: unit for names, unit in _BASES.items() for name in names.split()}
_OTHERS = re.compile(r"(ton[sf]?|tsf|°[CFK]|K|kt)(\W.*)?")  # A ton has three sizes, and a temperature its own zero.
_VAGUE = {r"\bton[sf]?\b": "t", r"\btsf\b": "ksf", r"\bkt\b": "knot", r"\bin(?= (of water|H2O|SWE))": "inch"}
"""Spellings that cannot be converted, each with a unit of its kind."""

_SYMBOLS = re.compile(r"[MT]|(?i:[adhjns]|min)")  # as in Moment (M, test) and Strength (min, MPa)
_WORDS = ("in", "g", "k", "bar")
_PLACE = re.compile(  # or a time: at 33 ft, x = 2, 10 m, 3-s, 5%
    r"\b(at|over|from|to|after|per)\s+\d[\d.]*[ -]?[^\s,;]*|\w+\s*=[^,;]*"
    r"|(?<![\w.,])((?!0\.0*1\b)[\d.]+[ -]?([cm]?m|ft|in)|[\d.]+[ -]?(s|sec|min|h|d|days?|%))(?![\w/])"
)
_SCALE = re.compile(r"(?<![^\Wx])(0[.,]0*1|10+|000)s?\b|\b(tenth|hundred|thousand|million)", re.IGNORECASE)
_FACTOR = re.compile(r"([^\d\s/*·⋅.()^_-]+)(?:\^|\*\*)?(-?[1-6])?(?![\d])[\s*·⋅._-]*")
_IN_HEADING = re.compile(r".*\S\s*[(\[]((?:[^()\[\]]|\([^()]*\))+)[)\]]")


def _symbol(text: str) -> Unit | None:
    """Letter case and a plural count only where they tell two units apart. kNm is kN m."""
    if text in _KNOWN:
        return _KNOWN[text]
    if _OTHERS.fullmatch(text) or re.match("m[A-Z]", text):  # mPa is not MPa.
        return None
    spellings = {text.casefold(), text.casefold().removesuffix("s") if len(text) > 3 else ""}
    if len(alike := {unit for name, unit in _KNOWN.items() if name.casefold() in spellings}) == 1:
        return alike.pop()
    for cut in range(1, len(text)):
        force, length = _KNOWN.get(text[:cut]), _KNOWN.get(text[cut:])
        if force and length and (force.kind, length.kind) == ((1, 0, 0, 0), (0, 1, 0, 0)):
            return force.times(length)
    return None


@lru_cache(maxsize=1024)
def _product(text: str) -> Unit | None:
    """kN/m s may be kN s/m or kN/(m s), and so is not known."""
    unit = Unit(1)
    for place, part in enumerate(part.strip() for part in re.split(r"/(?![^()]*\))", text)):
        if part.startswith("(") and part.endswith(")"):
            factors = [(_product(part[1:-1]), 1)]
        elif (place, part) == (0, "1") and "/" in text:
            continue
        else:
            found = list(_FACTOR.finditer(part))
            if "".join(each[0] for each in found) != part or not 0 < len(found) < (2 if place else math.inf):
                return None
            factors = [(_symbol(each[1]), int(each[2] or 1)) for each in found]
        for factor, power in factors:
            if factor is None:
                return None
            unit = unit.times(factor, -power if place else power)
    return unit


for _names, (_multiple, _text) in _DERIVED.items():
    _KNOWN |= dict.fromkeys(_names.split(), Unit(_multiple).times(_product(_text) or Unit(math.nan)))


def unit_of(text: str) -> Unit | None:
    """The unit that all of `text` spells, if it is known."""
    text = unicodedata.normalize("NFKC", text[:60]).strip(" []")
    text = text.replace("−", "-").replace("**", "^").replace("% g", "%g")
    text = re.sub(r"\s+squared\b", "2", re.sub(r",?\s+per\s+", "/", text, flags=re.IGNORECASE), flags=re.IGNORECASE)
    return _product(re.sub(r"\b(short|long|US|metric) (?=ton)", r"\1", text, flags=re.IGNORECASE))


def is_unit(text: str) -> bool:
    """Whether `text` is a unit, even one that cannot be converted."""
    parts = [part for part in re.split(r"[/()]", text) if part.strip()]
    return unit_of(text) is not None or bool(parts and all(unit_of(p) or _OTHERS.fullmatch(p) for p in parts))


def unit_within(text: str) -> Unit | None:
    """The unit that `text` spells; or else a force, length or speed that it mentions, as "1000 lb" and "kN/lane" do."""
    return next(iter(_mentioned(text)), None)


def may_differ(first: str, second: str) -> bool:
    """False where both are plainly one unit, if with remarks, as "kN/lane" and "kN" are."""
    is_vague = any(_is_scaled(text) or re.search("|".join(_VAGUE), text, re.I) for text in (first, second))
    return first != second and (is_vague or not _mentioned(first) or _mentioned(first) != _mentioned(second))


def _mentioned(text: str) -> list[Unit]:
    if unit := unit_of(text):
        return [unit]
    text = _PLACE.sub("", text)
    for pattern, like in _VAGUE.items():
        text = re.sub(pattern, like, text, flags=re.IGNORECASE)
    words = re.findall(r"[^\W\d][^\s,;()]*", text)
    words = [part for word in words for part in ([word] if unit_of(word) else word.split("/"))]
    plain = [word for word in words if word.lower() not in _WORDS and not _SYMBOLS.fullmatch(word)]
    first = [word for word in words[:1] if word in ("N", "g")]
    return [unit for unit in map(unit_of, (*plain, *first)) if unit and (unit.force or unit.length)]


def _is_scaled(text: str) -> bool:
    return bool(_SCALE.search(_PLACE.sub("", text)))


def surely_differ(first: str, second: str) -> bool:
    """Of two units of which one cannot be converted: whether they are not just two spellings of one."""
    if "°F" in (first, second):
        return first != second and is_unit(first) and is_unit(second)
    known, other = sorted((first, second), key=lambda text: unit_of(text) is None)
    sizes = [unit_of(f"{kind} ton") for kind in ("short", "long", "metric")] + [_KNOWN["tf"]]
    return other.lower() in ("ton", "tons") and unit_of(known) not in (None, *sizes)


def unit_in(heading: str) -> str | None:
    """The unit at the end of a heading, in brackets or after a comma. The x of f(x) is none, and nor is the t of a(t).

    Remarks are left off, as in (mph at 33 ft) and (kN, test), unless they may change its sense, as in (kN, x1000).
    """
    match = _IN_HEADING.fullmatch(heading := unicodedata.normalize("NFKC", heading[:200]))
    if match is None:
        _, comma, end = map(str.strip, heading.rpartition(","))
        return end if comma and is_unit(end) and not _SYMBOLS.fullmatch(end) else None
    if re.fullmatch(r".\(.\)", heading):
        return None
    whole = match[1].strip()
    if is_unit(text := whole.removeprefix("in ")):
        return text
    parts = [part.strip() for part in re.split(r"[,;]", _PLACE.sub("", text))]
    units = [part for part in parts if is_unit(part) and not _SYMBOLS.fullmatch(part)]
    if len(units) == 1 and not _is_scaled(text):
        return units[0]
    return whole if unit_within(whole) else None


def unit_ratio(stated: str, wanted: str, *, gravity: float = GRAVITY) -> float:
    """What turns a number in the unit `stated` into one in the unit `wanted`. A mass has its weight under `gravity`.

    It is an InputError if either is unknown, or if they measure different things.
    """
    if stated == wanted:
        return 1.0
    first, second = unit_of(stated), unit_of(wanted)
    if first is None or second is None:
        text = stated if first is None else wanted
        raise InputError(f"unknown unit {text[:40]!r}. {HINT}")
    if first.kind != second.kind:
        raise InputError(f"{stated} cannot be converted to {wanted}. Correct one of the units.")
    ratio = first.size / second.size * (gravity / GRAVITY) ** (first.mass - second.mass)
    short = float(f"{ratio:.9g}")
    return short if math.isclose(short, ratio, rel_tol=1e-14) else ratio  # so that a foot is just 12 inches
