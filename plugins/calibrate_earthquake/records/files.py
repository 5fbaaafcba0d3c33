"""Hand a file to the reader of its kind: a workbook, an agency's format, or a plain table."""

import unicodedata
import zlib
from pathlib import Path

import numpy as np

from calibrate.plugin import InputError, read_table, read_text
from calibrate_earthquake.records.binary import is_workbook
from calibrate_earthquake.records.columns import read_columns
from calibrate_earthquake.records.fields import require_channel
from calibrate_earthquake.records.formats import JMA, recognise
from calibrate_earthquake.records.record import Reading
from calibrate_earthquake.records.remarks import holds_remarks
from calibrate_earthquake.records.text import Columns, split_columns


def read_file(path: Path, channel: int | None, across: bool | None) -> tuple[str, str, Reading]:
    """The name of the format, that of the recording, and the channel."""
    if channel is not None and channel < 1:
        raise InputError(f"is counted from 1, so it cannot be {channel}.", "channel")
    if is_workbook(path):
        columns = _sheet_columns(path)
        return "workbook", _checksum(columns.run.tobytes()), read_columns(columns, channel, across)
    text = read_text(path)
    if not text.strip():
        raise InputError("is empty, with no line of numbers. Check that it was saved or downloaded whole.")
    lines = text.split("\n")
    if (agency := recognise(lines)) is None:
        columns = split_columns(text)
        return "text", _checksum(columns.run.tobytes()), read_columns(columns, channel, across)
    if across and agency is JMA:
        raise InputError("the columns of a JMA file are separate channels. Leave this out.", "across")
    reading = agency.read(lines, channel or 1)
    require_channel(channel or 1, reading.channels)
    return agency.name, agency.recording(lines) or _checksum(text.encode()), reading


def _checksum(data: bytes) -> str:
    return f"{len(data)}:{zlib.crc32(data):08x}"


def _sheet_columns(path: Path) -> Columns:
    table = read_table(path)
    texts = {
        heading: ["" if cell is None else str(cell) for cell in table.columns[heading]] for heading in table.faults
    }
    kept = [heading for heading in table.columns if not (heading in texts and holds_remarks(heading, texts[heading]))]
    kept = kept or list(table.columns)
    units = {heading: f" ({unit})" for heading, unit in table.units.items()}
    headings = [unicodedata.normalize("NFKC", heading + units.get(heading, "")) for heading in kept]
    return Columns(np.array([table.numbers(heading) for heading in kept]), headings)
