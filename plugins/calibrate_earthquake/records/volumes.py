"""The agencies' formats in which channels follow one another, each with its own header.

Each reader takes a file's lines and a channel, counted from 1. It checks the file's end too, where a cut would show.
"""

import math
import re
from collections.abc import Sequence

from calibrate.plugin import Array, InputError
from calibrate_earthquake.records.fields import (
    FETCH_AGAIN,
    NUMBER,
    fixed_values,
    not_acceleration,
    require_channel,
    require_count,
    to_floats,
)
from calibrate_earthquake.records.header import COUNT, find, find_text, need, positive
from calibrate_earthquake.records.record import Reading
from calibrate_earthquake.records.units import other_quantity, parse_unit

COSMOS_OPENING = r"\(Format v[0-9.]+ with"
GEONET_OPENING = r"^\s*Corrected accelerogram\s+\S+\s+(?:GNS|Inst\w* of Geol)"

_WIDTH = r"\(\s*[0-9]*[EFGI]([1-9][0-9]?)[.)]"  # of a field, in a Fortran format such as (8F10.5)
_WORD = re.compile(r"[A-Za-z]{3}")
_COSMOS_AZIMUTH, _COSMOS_STEP = 54, 62  # their places among the integers and the reals, from 1; the step is in ms

_BLOCK = re.compile(
    rf"\s*{COUNT}\s+POINTS OF (ACCEL|VELOC|DISPL)\w* DATA EQUALLY SPACED AT\s*({NUMBER})\s*SEC(.*)", re.IGNORECASE
)
_CHANNEL = re.compile(r"\s*CORRECTED ACCELEROGRAM", re.IGNORECASE)


def read_csmip(lines: Sequence[str], channel: int) -> Reading:
    """CSMIP's volume 2. Channels follow one another, each with blocks of acceleration, velocity and displacement."""
    blocks = {i: match for i, line in enumerate(lines) if (match := _BLOCK.match(line))}
    starts = [i for i, match in blocks.items() if match[2].upper() == "ACCEL"]
    if not starts or sum(bool(_CHANNEL.match(line)) for line in lines) > len(starts):
        raise InputError(
            f"is truncated, or not CSMIP's V2: a channel has no line 'POINTS OF ACCEL DATA'. {FETCH_AGAIN}"
        )

    def extent(start: int) -> tuple[int, int]:
        """The index of the line after a block, and the width of its fields."""
        after = (i for i in range(start + 1, len(lines)) if i in blocks or re.match(r"\s*(/&|[A-Za-z]{2})", lines[i]))
        layout = re.search(_WIDTH, blocks[start][4], re.IGNORECASE)
        return next(after, len(lines)), int(layout[1]) if layout else 10

    last = max(blocks)  # A cut shows here, whichever channel is wanted.
    end, width = extent(last)
    found = sum(len(line.rstrip()) // width for line in lines[last + 1 : end])
    require_count(min(found, int(blocks[last][1])), int(blocks[last][1]))

    require_channel(channel, len(starts))
    end, width = extent(start := starts[channel - 1])
    header = lines[max((i for i in range(start) if _CHANNEL.match(lines[i])), default=0) : start]
    count, _, step, rest = blocks[start].groups()
    unit = re.search(r"(?:UNITS:|\bIN\b)\s*([^\s(),]+)", rest, re.IGNORECASE)
    peak = find(rf"PEAK ACCELERATION\s*=\s*({NUMBER})\s*(\S+)", header)
    peak_unit = parse_unit(peak[1][1]) if peak else None
    data_unit = parse_unit(unit[1]) if unit else peak_unit
    return Reading(
        values=fixed_values(lines[:end], start + 1, width, int(count)),
        dt=float(to_floats([step])[0]),
        unit=data_unit,
        channels=len(starts),
        label=find_text(r"^\s*CHAN\s*[0-9]+:\s*(\S+(?: \S+)*)", header) + _location(header),
        stated_peak=float(to_floats(peak[1][:1])[0]) if peak and peak_unit == data_unit else None,
    )


def _sections(opening: str, lines: Sequence[str]) -> list[tuple[int, int]]:
    """Where each part of the file that starts with `opening` starts and ends."""
    pattern = re.compile(opening, re.IGNORECASE)
    starts = [i for i, line in enumerate(lines) if pattern.search(line[:500])]
    return list(zip(starts, [*starts[1:], len(lines)], strict=True))


def _location(header: Sequence[str]) -> str:
    """Where in its station a Californian or COSMOS header says that the sensor is, to end a label."""
    place = find_text(r"\bLocation:\s*(\S.*)", header)
    buried = re.search(r"[1-9][0-9.]*\s*(m|ft|')\W*(depth|deep|below)|depth\W*[1-9]", place, re.IGNORECASE)
    return f", {place}" * bool(place) + ", borehole" * bool(buried)


def read_geonet(lines: Sequence[str], channel: int) -> Reading:
    """GeoNet's V2A. A channel has 16 lines of text, 10 of numbers, and its acceleration, velocity and displacement."""
    sections = _sections(GEONET_OPENING, lines)
    _geonet_acceleration(lines, *sections[-1])
    require_channel(channel, len(sections))
    start, end = sections[channel - 1]
    header = lines[start : start + 16]
    (dt,) = positive("the interval", rf"data at\s*({NUMBER})\s*sec", header)
    _, (peak, unit) = need("the peak acceleration", rf"^\s*Acceleration:\s*peak\s*({NUMBER})\s*(\S+)", header)
    return Reading(
        values=_geonet_acceleration(lines, start, end),
        dt=dt,
        unit=parse_unit(unit),
        channels=len(sections),
        label=find_text(r"^\s*Component\s+(\S+)", header),
        stated_peak=float(to_floats([peak])[0]),
    )


def _geonet_acceleration(lines: Sequence[str], start: int, end: int) -> Array:
    """Fields are 8 wide and 10 to a line. Integers 34 to 36 count the values of the three blocks."""
    integers = fixed_values(lines[: min(start + 20, end)], start + 16, 8, 40)
    counts, first = integers[33:36].clip(0, 1e9).astype(int).tolist(), start + 26
    rows = [line.rstrip() for line in lines[first:end]]
    require_count(min(sum(len(row) // 8 for row in rows), sum(counts)), sum(counts))
    return fixed_values(lines[: first + math.ceil(counts[0] / 10)], first, 8, counts[0])


def read_cosmos(lines: Sequence[str], channel: int) -> Reading:
    """COSMOS's volume 2, version 1.2. Each block of numbers follows a line that gives its count and its format."""
    sections = _sections(COSMOS_OPENING, lines)
    wanted = [section for section in sections if not other_quantity(lines[section[0]])]
    if not wanted:
        raise not_acceleration(other_quantity(lines[sections[0][0]]) or "")
    require_channel(channel, len(wanted))
    start, end = wanted[channel - 1]
    data = rf"^\s*{COUNT}\s+\S+\s+p(?:oin)?ts\b"
    _cosmos_block("the data", data, lines, *sections[-1])
    values, opening = _cosmos_block("the data", data, lines, start, end)
    integers, _ = _cosmos_block("the integers", rf"^\s*{COUNT}\s+Integer.header", lines, start, end)
    reals, _ = _cosmos_block("the reals", rf"^\s*{COUNT}\s+Real.header", lines, start, end)
    if min(integers.size, reals.size) < _COSMOS_STEP or not reals[_COSMOS_STEP - 1] > 0:
        raise InputError("states no step between its values, so they may be uneven. Use a record with even steps.")
    header = lines[start:opening]
    unit = parse_unit(find_text(r"units\s*=\s*([^(,]+)", [lines[opening]]))
    peak = find(rf"^\s*Processed.*\bMax\s*=\s*({NUMBER})\s*(\S+)", header)
    return Reading(
        values=values,
        dt=float(reals[_COSMOS_STEP - 1]) / 1000,
        unit=unit,
        channels=len(wanted),
        label=(_cosmos_direction(integers[_COSMOS_AZIMUTH - 1], header) + _location(header)).lstrip(", "),
        stated_peak=float(to_floats(peak[1][:1])[0]) if peak and parse_unit(peak[1][1]) == unit else None,
    )


def _cosmos_block(what: str, pattern: str, lines: Sequence[str], start: int, end: int) -> tuple[Array, int]:
    """The numbers under the line with `pattern`, and that line's index."""
    opening = next((i for i in range(start, end) if re.match(pattern, lines[i], re.IGNORECASE)), end)
    _, (count, width) = need(f"the line above {what}", f"{pattern}.*{_WIDTH}", lines[opening:end])
    after = (i for i in range(opening + 1, end) if _WORD.search(lines[i]))
    return fixed_values(lines[: next(after, end)], opening + 1, int(width), int(count)), opening


def _cosmos_direction(azimuth: float, header: Sequence[str]) -> str:
    """By the azimuth, its code or the text. A SEED name in Z comes first, for some files give a vertical 0 degrees."""
    seed_name = find_text(r"<SCNL>\s*\w+\.(\w+)", header)
    if seed_name.upper().endswith("Z"):
        return seed_name
    if 0 < azimuth <= 360:
        return f"{azimuth:g} deg"
    named = seed_name or find_text(r"^\s*Sta Chan[^:]*:([^(]+)", header)
    return {400.0: "up", 401.0: "down", 402.0: "vertical"}.get(azimuth, named)
