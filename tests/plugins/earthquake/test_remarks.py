"""A column of remarks beside known values leaves them as they were written."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from calibrate.plugin import InputError
from calibrate_earthquake.records import read_record

VALUES = np.round(np.sin(0.9 * np.arange(30)), 4)
NOTES = {0: "trigger", 15: "S wave at 0.3 s", 29: "the end"}


def table(head, row, notes=NOTES):
    return head + "".join(f"\n{row}".format(t=f"{0.02 * i:.2f}", a=a, n=notes.get(i, "")) for i, a in enumerate(VALUES))


FORMS = {
    "last": table("time (s),acc (m/s2),remarks", "{t},{a},{n}"),
    "first": table("A title\nNote,time (s),acc (m/s2)", "{n},{t},{a}"),
    "empty": table("time (s),acc (m/s2),remarks", "{t},{a},", {}),
    "filled": table("time (s),acc (m/s2),comment", "{t},{a},ok"),
    "with commas": table("time (s),acc (m/s2),remarks", "{t},{a},{n}", {3: "peak, clipped", 7: '"1st, or 2nd"'}),
    "any heading": table("time (s)\tacc (m/s2)\tphase", "{t}\t{a}\t{n}"),
    "units below": table("time,acc,remarks\ns,m/s2,", "{t},{a},{n}"),
    "decimal commas": table("Zeit [s];a [m/s²];Bemerkung", "{t};{a};{n}").replace(".", ","),
    "spaces": table("# time (s)  acc (m/s2)  remarks", "{t}  {a}  {n}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_remarks_in_a_text_are_left_out(write, form):
    record = read_record(write(FORMS[form]))
    assert_allclose(record.acceleration, VALUES)
    assert (record.dt, record.warnings) == (0.02, ())


def test_remarks_in_a_workbook_are_left_out(tmp_path):
    book = openpyxl.Workbook()
    for row in [("time (s)", "acc (m/s2)", "備考"), *((0.02 * i, a, NOTES.get(i)) for i, a in enumerate(VALUES))]:
        book.active.append(row)
    book.save(tmp_path / "record.xlsx")
    assert_allclose(read_record(tmp_path / "record.xlsx").acceleration, VALUES)


@pytest.mark.parametrize(
    "text",
    [
        table("time (s),NS (m/s2),EW (m/s2)", "{t},{a} g,{a}"),
        table("time (s),NS (m/s2),EW (m/s2)", "{t},{n},{a}", {3: "n/a"}),
        table("time (s),acc (m/s2),remarks", "{t},{a},{n}").replace(f"{VALUES[4]},", ",lost"),
    ],
)
def test_faulty_numbers_do_not_pass_for_remarks(write, text):
    with pytest.raises(InputError):
        read_record(write(text))


def test_a_workbooks_row_of_units_is_honoured(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "acceleration"], ["s", "gal"], *([i / 100, 150 * np.sin(i / 3)] for i in range(400))):
        book.active.append(row)
    book.save(tmp_path / "r.xlsx")
    assert cli("record", tmp_path / "r.xlsx", "--json").json["peak"] == pytest.approx(1.5, rel=1e-3)
