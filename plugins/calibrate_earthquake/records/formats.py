"""Hand a file to the reader of its kind: a workbook, an agency's format, or a plain table."""

import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from calibrate.plugin import InputError, read_text
from calibrate_earthquake.records.agencies import read_esm, read_knet, read_peer, read_smc
from calibrate_earthquake.records.binary import CONVERT, is_workbook
from calibrate_earthquake.records.columns import read_columns
from calibrate_earthquake.records.fields import NUMBER, require_channel
from calibrate_earthquake.records.header import find, find_text
from calibrate_earthquake.records.record import Reading
from calibrate_earthquake.records.table import sheet_columns
from calibrate_earthquake.records.text import split_columns
from calibrate_earthquake.records.volumes import COSMOS_OPENING, GEONET_OPENING, read_cosmos, read_csmip, read_geonet


class Format(NamedTuple):
    name: str
    sign: str
    """A pattern that one of the header's lines has."""

    read: Callable[[Sequence[str], int], Reading] | None
    """None for a plain table, with a column for each channel."""

    naming: tuple[str, ...] = ()
    """Patterns whose groups name the station and the time, where each channel may come in a file of its own."""

    def recording(self, lines: Sequence[str]) -> str:
        """What the files of one station's channels in one earthquake have in common, if the header has all of it."""
        names = [find_text(pattern, lines) for pattern in self.naming]
        return "|".join(names) if all(names) else ""


_SMC_KINDS = "(UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|FOURIER AMPLITUDE.*|UNKNOWN"
FORMATS = (
    Format("JMA", r'^[\s"]*SITE CODE\s*=', None),
    Format("COSMOS", COSMOS_OPENING, read_cosmos, (r"^\s*Origin:(.*)", r"^\s*Statn No:(.*)")),
    Format("GeoNet V2A", GEONET_OPENING, read_geonet),
    Format(
        "K-NET or KiK-net",
        r"^\s*(Origin Time\s+[0-9]{4}/|Sampling Freq\(Hz\) )",
        read_knet,
        (r"^\s*Origin Time(.*)", r"^\s*Station Code(.*)"),
    ),
    Format(
        "ESM",
        r"^\s*(EVENT_NAME|SAMPLING_INTERVAL_S|NDATA):",
        read_esm,
        (r"^\s*EVENT_ID:(.*)", r"^\s*STATION_CODE:(.*)"),
    ),
    Format(
        "USGS SMC",
        rf"^\s*[0-9]\s+({_SMC_KINDS})\b",
        read_smc,
        (r"^\s*([0-9]{4}(?: +[0-9]+){3}.*)", r"station\s*=(.*)component"),
    ),
    Format(
        "CSMIP V2",
        r"^\s*CORRECTED ACCELEROGRAM.*CHAN|POINTS OF ACCEL\w* DATA EQUALLY SPACED",
        read_csmip,
        (r"TRIGGER TIME:(.*)|START TIME:(.*)", r"^\s*STATION NO\.\s*(\S+)"),
    ),
    Format("PEER AT2", r"^[^#%]*(NPTS\s*=.*DT\s*=|[0-9][\s,]*NPTS[\s,]*DT)", read_peer, (r"^(.*[0-9]/[0-9].*),",)),
)
_UNREAD = {
    r"^\s*UNCORRECTED ACCELEROGRAM DATA": "an uncorrected CSMIP record (V1). Use the corrected one, V2.",
    r"^\s*RESPONSE AND FOURIER AMPLITUDE SPECTRA": "a file of CSMIP spectra (V3). Use the accelerogram, V2.",
    r"^\s*Uncorrected accelerogram\s+\S*[0-9]": "an uncorrected GeoNet record (V1A). Use the corrected one, V2A.",
    rf"^\s*(Raw|Uncor).*{COSMOS_OPENING}": "an uncorrected COSMOS record (V0 or V1). Use the corrected one, V2.",
    rf"spectr.*{COSMOS_OPENING}": "a file of COSMOS spectra (V3). Use the accelerogram, V2.",
    r"^\s*<(!DOCTYPE html|html)": "a web page, which a failed download may leave. Fetch the record itself.",
}
_SAC_BLANKS = rf"^\s*(?:{NUMBER}\s+)*-12345\.0*\s+-12345\.0*\s"  # SAC's mark for an empty field of its header


def _recognise(lines: Sequence[str]) -> Format | None:
    """The agency's format that a file's lines are in, if any."""
    for sign, what in _UNREAD.items():
        if find(sign, lines[:1]):
            raise InputError(f"is {what}")
    if find(_SAC_BLANKS, lines[:14]) and find(r"^\s*-?[0-9]+\s+[67]\s", lines[15:16]):
        raise InputError(f"is a SAC file in its text form, which is not read. {CONVERT}")
    return next((format_ for format_ in FORMATS if find(format_.sign, lines)), None)


def read_file(path: Path, channel: int | None, across: bool | None) -> tuple[str, str, Reading]:
    """The name of the format, that of the recording, and the channel."""
    if channel is not None and channel < 1:
        raise InputError(f"is counted from 1, so it cannot be {channel}.", "channel")
    if is_workbook(path):
        columns = sheet_columns(path)
        return "workbook", _checksum(columns.run.tobytes()), read_columns(columns, channel, across)
    text = read_text(path)
    if not text.strip():
        raise InputError("is empty, with no line of numbers. Check that it was saved or downloaded whole.")
    lines = text.split("\n")
    if (agency := _recognise(lines)) is None:
        columns = split_columns(path, text)
        return "text", _checksum(columns.run.tobytes()), read_columns(columns, channel, across)
    if agency.read:
        reading = agency.read(lines, channel or 1)
    elif across:
        raise InputError(f"the columns of a {agency.name} file are separate channels. Leave this out.", "across")
    else:
        reading = read_columns(split_columns(path, text), channel or 1)
    require_channel(channel or 1, reading.channels)
    return agency.name, agency.recording(lines) or _checksum(text.encode()), reading


def _checksum(data: bytes) -> str:
    return f"{len(data)}:{zlib.crc32(data):08x}"
