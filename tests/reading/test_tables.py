"""Every form of one small table must give the same columns, or a message with the row and the column."""

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibrate import InputError
from calibrate.plugin import read_table, read_text

CLEAN = "site,span,cov\nnorth,12.5,0.1\nsouth,1500,0.25\n"
COLUMNS = {"site": ["north", "south"], "span": [12.5, 1500], "cov": [0.1, 0.25]}


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return run


def lists(table):
    return {name: column.tolist() for name, column in table.columns.items()}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Bridges, by site\n\n" + CLEAN,
        "Bridges,,\nDate:,2024,\n,,\n" + CLEAN + ",,\n\n",
        "Owner,Roads,North\n\n" + CLEAN,
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(",", " ,\u00a0 "),
        CLEAN.replace("\n", ",\n"),
        "," + CLEAN.replace("\n", "\n,"),
        '"site","span","cov"\n"north","12,5","10 %"\n"south","1 500","25%"\n',
        'site,span,cov\nnorth,1.25E+01,.1\nsouth,"1,500.0",２５％\n',
        "site;span;cov\nnorth;12,5;10%\nsouth;1.500,00;0,25\n",
        *(CLEAN.replace("cov\n", f"cov\n{units}\n") for units in ("-,m,-", ",[ft],", "Unit,kN/m²,(-)", ",kN m")),
        CLEAN.replace("site,span,cov\n", "site,Sizes,\n,span,cov\n"),
        CLEAN.replace("site,span,cov\n", "Bridges\nsite,Sizes,\n,span,cov\n-,m,-\n"),
        "Place,Sizes,\n" + CLEAN,
        *(
            CLEAN + note
            for note in ("Source: inventory, 2024", "* assumed\nand not checked", "\nDraft", "1) in m, not ft")
        ),
    ],
)
def test_saved_forms_give_the_clean_result(read, content):
    assert lists(read(content)) == COLUMNS


@pytest.mark.parametrize(
    ("encoding", "label"),
    [("cp932", "支間"), ("cp932", "橋"), ("cp932", "ガーダー"), ("cp932", "φ"), ("cp932", "鋼I桁")]
    + [("cp1252", word) for word in ("béton", "Brücke", "Straße", "pile’s", "Ölände", "m²", "µ", "Köln–Süd")]
    + [("gbk", "钢梁 混凝土板"), ("gbk", "跨度"), ("euc-kr", "철근콘크리트"), ("euc-kr", "강교"), ("cp1251", "сталь")]
    + [
        ("cp1250", "płyta żelbetowa"),
        ("cp1250", "příčný nosník"),
        ("cp1253", "χάλυβας"),
        ("cp1254", "çelik kiriş döşeme"),
    ],
)
def test_code_pages_are_told_from_the_content(read, encoding, label):
    assert lists(read(f"site,span\n{label},1\n".encode(encoding)))["site"] == [label]


def test_a_label_such_as_average_is_data_unless_the_row_holds_the_average(read):
    assert lists(read("soil,a\npoor,1\nfair,2\naverage,3\n"))["a"] == [1, 2, 3]


def test_one_column_with_decimal_commas_is_not_two(read):
    assert lists(read("Tests\nratio\n1,05\n0,98\n")) == {"ratio": [1.05, 0.98]}


def test_a_comma_before_three_digits_is_decimal_where_other_cells_show_it(read):
    assert lists(read("a;b\n1,234;0,5\n"))["a"] == [1.234]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('a,b\n1,2\n"1,234",2\n', r"row 3, column 'a': '1,234' may be"),
        ('a,b\n1.5,2\n"1,234",2\n', r"row 3, column 'a': '1,234' may be"),
        ("a;b\n1.234;2\n", r"row 2, column 'a': '1.234' may be"),
        ("a;b\n1.234;2,5\n", r"row 2, column 'a': '1.234' may be"),
        ("a,b\n1,2\n\n,3\n", r"row 4, column 'a': the cell is empty"),
        ("a,b\n1,2\n12 kN,3\n", r"row 3, column 'a': '12 kN' is not a number"),
        ("a,b\nNA,NA\n1,2\n", r"row 2, column 'a': 'NA' is not a number"),
        ("site,a\nx,-\ny,2\nz,3\n", r"row 2, column 'a': '-' is not a number"),
        ("site,a\nx,1\ny,2\nHill Pass\n", r"row 4, column 'a': the cell is empty"),
        ("a,b\n1,2\nnan,3\n", r"row 3, column 'a'"),
        ("a,b\n1,2\n1e999,3\n", r"row 3, column 'a'"),
        ("a,b\n1,2\n1,2\n1,5,2\n1,2\n", r"row 4, column 3: '2' stands under no heading"),
        ("site,a\nx,1\ny,2\nTotal,3\n", r"row 4: 'Total' looks like a summary"),
        ("test,a\n1,1\n2,2\n3,4\nMean,2.33\nCOV,0.65\n", r"row 5: 'Mean' looks like a summary"),
        ("site,a\nx,1\ny,2\nSubtotal,3\nz,1\n", r"row 4: 'Subtotal'"),
        ("a,a\n1,2\n", r"two columns are headed 'a'"),
        ('a,b\n1,"2\n3,4\n5,6\n', r"row 2.*quote"),
        ("1,2\n3,4\n", r"heading"),
        ("a,b\n", r"at least one row"),
    ],
)
def test_what_is_unclear_is_refused_by_file_row_and_column(read, content, words):
    with pytest.raises(InputError, match=r"table\.csv: .*" + words):
        read(content).numbers("a")


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.234), (".", 1234)])
def test_a_stated_decimal_mark_settles_it(read, decimal, value):
    assert lists(read('a,b\n"1,234",2\n', decimal=decimal))["a"] == [value]


def test_a_workbook_gives_the_named_sheet_and_asks_where_there_are_several(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "table.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet("橋梁")
    for row in (
        ["Bridges"],
        [],
        [None, "site", "Span (m)", "cov"],
        [None, "north", 12.5, "10%"],
        [None, "south", 1500, 0.25],
    ):
        sheet.append(row)
    book.save(path)
    assert lists(read_table(path, sheet="橋梁", rename={"Span (m)": "span"})) == COLUMNS
    with pytest.raises(InputError, match="several sheets: Sheet, 橋梁"):
        read_table(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="xlsx"):
        read_table(path)


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b"x" * 2_000_001)
    with pytest.raises(InputError, match="limit of 2 MB"):
        read_text(tmp_path / "big", limit=2_000_000)


@settings(max_examples=150)
@given(
    values=st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=8),
    form=st.sampled_from([(",", "."), ("\t", "."), ("\t", ","), (";", ","), (";", ".")]),
)
def test_numbers_are_read_back_exactly_or_refused(tmp_path_factory, values, form):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    cells = ["b", *(repr(value).replace(".", form[1]) for value in values)]
    path.write_text("".join(f"label{form[0]}{cell}\n" for cell in cells))
    table = read_table(path)
    assert "may be" in str(table.faults["b"]) if "b" in table.faults else table.numbers("b").tolist() == values


@settings(max_examples=400)
@given(st.lists(st.sampled_from([bytes([b]) for b in b'a1,,;.\t"\n\n\r %-e\0\xe9\x82\xff'] + [b"PK\3\4"]), max_size=30))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes(b"".join(pieces))
    try:
        table = read_table(path)
    except InputError:
        return
    assert len({column.size for column in table.columns.values()}) == 1
