"""Columns of known values are written as people save them, and must come back or be refused by name."""

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from calibrate.plugin import InputError
from calibrate_earthquake.records import Record, read_record

VALUES = np.round(np.sin(0.9 * np.arange(30)), 4)
TIMES = 0.02 * np.arange(30)


def table(row="{t:.2f},{a}", head="time (s),acc (m/s2)\n"):
    return head + "".join(
        row.format(t=t, a=a, n=i + 1, ms=20 * i) + "\n" for i, (t, a) in enumerate(zip(TIMES, VALUES, strict=True))
    )


def commas(text):
    return text.replace(".", ",")


SELF_DESCRIBED = {
    "plain": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16 with tabs": table().replace(",", "\t").encode("utf-16"),
    "Shift JIS": table(head="地震の記録\n時間（秒）,加速度（m/s2）\n").encode("cp932"),
    "cp1252, semicolons and decimal commas": commas(table("{t:.2f};{a}", "Zeit [s];Beschleunigung [m/s²]\n")).encode(
        "cp1252"
    ),
    "spaces and decimal commas": commas(table("  {t:.2f}   {a}", "# t [s] a [m/s^2]\n")),
    "quoted decimal commas": commas(table('"{t:.2f}","{a}"', '"time","acc in m/s/s"\n')),
    "titles, blank rows and old line ends": ("A record of 1940\nPGA 0.1 (g)\n\n" + table("{t:.2f},{a}\n,")).replace(
        "\n", "\r"
    ),
    "a row of units": table(head="time,acceleration\ns,m/sec2\n"),
    "units in the title": table("{t:.2f} {a:.4E}", "Units: m/s2\nStation 12\n"),
    "an empty first and last column": table(",{t:.2f},{a},", ",time,acc (m/s2),\n"),
    "time last": table("{a},{t:.2f}", "acc (m/s2),time\n"),
    "time in ms": table("{ms},{a}", "time_ms,acc_m_s2\n"),
    "numbered rows": table("{n},{t:.2f},{a}", "no,x,y (m/s2)\n"),
    "typographic minus": table().replace("-", "−"),
    "a comment at the end": table() + "# checked\n",
}


@pytest.mark.parametrize("form", SELF_DESCRIBED)
def test_each_form_gives_back_the_values_written(form, write):
    record = read_record(write(SELF_DESCRIBED[form]))
    assert_allclose(record.acceleration, VALUES)
    assert (record.dt, record.warnings) == (0.02, ())


@pytest.mark.parametrize(
    "text", [table("{a}", ""), commas(table("{a}", "")), table("{n} {a}", ""), table("{a},", "x\n")]
)
def test_values_without_times_take_the_step_and_units_given(text, write):
    record = read_record(write(text), units="Gal", dt=0.005)
    assert_allclose(record.acceleration, VALUES / 100)
    assert record.dt == 0.005


def test_a_workbook_reads_like_its_text(tmp_path):
    book = openpyxl.Workbook()
    for row in [("time", "acc（gal）"), *zip(TIMES, VALUES, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "record.xlsx")
    assert_allclose(read_record(tmp_path / "record.xlsx").acceleration, VALUES / 100)


@pytest.mark.parametrize(
    ("unit", "size"),
    [("G", 9.80665), ("%g", 0.0980665), ("cm/sec/sec", 0.01), ("m s⁻²", 1), ("in/s^2", 0.0254), ("ft/s2", 0.3048)],
)
def test_units_have_their_defined_sizes(unit, size, write):
    assert_allclose(read_record(write(table(head=f"t,a ({unit})\n"))).acceleration, size * VALUES)


@pytest.mark.parametrize(
    "head",
    [
        "",
        "t,acc\n",
        "t,a_g\n",
        "t,acc (g/10)\n",
        "t,acc (0.001 g)\n",
        "t,acc x1000 (g)\n",
        "Peak acceleration (g): 1\nt,a\n",
        "Units: gal\nt,acc (g)\n",
    ],
)
def test_units_that_are_not_plainly_stated_are_asked_for(head, write):
    with pytest.raises(InputError, match="--units"):
        read_record(write(table(head=head)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("{a}", ""), "--dt"),
        (table("{n},{a}", ""), "--dt"),
        (table("{ms},{a}", ""), "a step of 20 s"),
        (table().replace(f"0.20,{VALUES[10]}\n", ""), "uneven steps: 0.18 s is followed by 0.22 s"),
        (table().replace("0.20,", "0.203,"), "uneven steps"),
        (table().replace("0.20,", "0.18,"), "uneven steps"),
        (table().replace(str(VALUES[10]), ""), "line 12"),
        (table().replace(str(VALUES[10]), "NaN"), "line 12"),
        (table().replace("0.20,", "#N/A,"), "line 12"),
        (table().replace("0.00,", "about 0,"), "line 2"),
        (table() + "0.60", "truncated"),
        (table() + "0.60,-6.0", "truncated"),
        (table() + "Total,1.5\n", "line 32"),
        (table(head="time,velocity\n"), "velocity record"),
        (table(head="time,x (cm)\n"), "displacement record"),
        (table("{a}", "Ground velocity\nStation A\n"), "velocity record"),
        (table(head="Period (s),Sa (m/s2)\n"), "spectrum"),
        (table("{t:.2f},{a},{a}", "t,NS,EW\n"), "--channel: 1 NS, 2 EW"),
        (table("{a} {a} {a}", ""), "run across the lines"),
        (table("{t:.2f}", ""), "only ever rise"),
        ("30\n0.02\n" + table("{a}", ""), "count is 30"),
        ("0.02\n30\n" + table("{a}", ""), "seems to be a count"),
        ("30\n" + "1\n-2\n" * 15, "seems to be a count"),
        (table("{t:.2f},0"), "no motion"),
        ("1,234\n-2,345\n12\n", "decimals or thousands"),
        ("", "no line of numbers"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_faulty_table_is_refused_by_the_name_of_its_fault(text, words, write):
    with pytest.raises(InputError, match=words):
        read_record(write(text), units="m/s2")


def test_a_channel_is_a_column_beside_the_time(write):
    path = write(table("{t:.2f},7,{a},1", "t,NS (g),EW (gal),vel (cm/s)\n"))
    assert_allclose(read_record(path, channel=2).acceleration, VALUES / 100)
    with pytest.raises(InputError, match="velocity"):
        read_record(path, channel=3)


def test_times_that_are_uneven_only_by_rounding_give_the_true_step(write):
    text = "".join(f"{i / 128:.3f} {np.sin(i)}\n" for i in range(500))
    assert read_record(write(text), units="g").dt == pytest.approx(1 / 128, rel=1e-4)


def test_gal_taken_for_g_and_blank_lines_in_one_column_give_warnings(write):
    warnings = read_record(write("120\n-300\n\n40\n"), units="g", dt=0.01).warnings
    assert "Blank lines" in warnings[0]
    assert "300 g" in warnings[1]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    values=st.lists(st.floats(-9, 9), max_size=15),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    style=st.sampled_from([".6f", ".6e", "+.6E"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_any_dialect_gives_back_any_values(values, dialect, style, encoding, line_end, write):
    values, (separator, mark) = [0.5, *values, -0.25], dialect
    rows = [f"{0.01 * i:.2f} {value:{style}}".replace(".", mark) for i, value in enumerate(values)]
    text = line_end.join(["t a[m/s²]", *rows]).replace(" ", separator)
    record = read_record(write(text.encode(encoding)))
    assert_allclose(record.acceleration, values, atol=1e-6)
    assert record.dt == 0.01


def test_a_window_keeps_both_ends_and_their_times_and_scales_to_its_own_peak():
    record = Record(np.array([9.0, 1, -4, 2, 9]), 0.1).window(0.1, 0.3).scaled(2)
    assert_allclose(record.acceleration, [0.5, -2, 1])
    assert_allclose(record.time, [0.1, 0.2, 0.3])
