"""A workbook of trucks gives what it shows, or is refused by its line."""

import pytest
import xlsxwriter

from calibrate import InputError
from calibrate_traffic.wim.read import Reading, read


@pytest.fixture
def trucks(tmp_path):
    def write(change):
        with xlsxwriter.Workbook(path := tmp_path / "trucks.xlsx") as book:
            sheet = book.add_worksheet()
            for number, row in enumerate([["load 1 (kN)", "load 2 (kN)", "spacing 1 (m)"], [50, 100, 4], [60, 110, 5]]):
                sheet.write_row(number, 0, row)
            change(sheet)
        return read(path, Reading()).vehicles

    return write


def test_a_calculated_formula_is_read(trucks):
    assert trucks(lambda sheet: sheet.write_formula("B3", "=2*60", None, 120)).gross.tolist() == [150, 180]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda sheet: sheet.write_formula("B3", "=2*60"), "line 3: has a formula that was never calculated"),
        (lambda sheet: sheet.set_row(1, options={"hidden": True}), "line 2: is hidden"),
    ],
)
def test_what_a_workbook_does_not_show_is_refused(trucks, change, words):
    with pytest.raises(InputError, match=words):
        trucks(change)
