"""Units of acceleration, as files and users spell them."""

import re
import unicodedata

GRAVITY = 9.80665  # m/s²

ACCELERATIONS = {
    "g": GRAVITY,
    "%g": GRAVITY / 100,
    "mg": GRAVITY / 1000,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
}
"""Each unit in m/s²."""

_LENGTHS = ("m", "cm", "mm", "in", "ft")
QUANTITIES = (
    dict.fromkeys(ACCELERATIONS, "acceleration")
    | {f"{length}/s": "velocity" for length in _LENGTHS}
    | dict.fromkeys(_LENGTHS, "displacement")
)

_SPELLINGS = {
    r"\bper\b": "/",
    r"\bsquared\b": "2",
    r"[\s^*·{}]|\.$": "",
    r"^centi": "c",
    r"^milli-?": "m",
    r"met(er|re)s?": "m",
    r"f(ee|oo)t": "ft",
    r"sec(onds?)?": "s",
    r"inch(es)?": "in",
    r"(/s/s|/ss|[_.]?s[-−]2|_s2|ps2)$": "/s2",
    r"_s$": "/s",
    r"^(gals?|ガル)$": "cm/s2",
    r"^kine$": "cm/s",
    r"^g's$": "g",
}
_NAMES = {
    "acceleration": r"(?<![a-z])a[c]{1,2}[eé]l|(?<![a-z])acc|beschleunigung|加速度",
    "velocity": r"(?<![a-z])vel(?![a-z])|veloc|vitesse|geschwindigkeit|(?<!加)速度",
    "displacement": r"(?<![a-z])displ?(?![a-z])|displac|d[eé]placement|verschiebung|変位",
}


def parse_unit(text: str) -> str | None:
    """The key of `QUANTITIES` that all of `text` spells, if any."""
    text = unicodedata.normalize("NFKC", text).casefold()
    for pattern, standard in _SPELLINGS.items():
        text = re.sub(pattern, standard, text)
    return text if text in QUANTITIES else None


def other_quantity(text: str) -> str | None:
    """Velocity or displacement, if `text` names it and does not name acceleration."""
    named = next((quantity for quantity, names in _NAMES.items() if re.search(names, text, re.IGNORECASE)), None)
    return None if named == "acceleration" else named
