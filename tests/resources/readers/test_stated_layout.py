"""A layout that the user states, and refusals that lead to it."""

import tracemalloc
import zipfile
from datetime import date

import openpyxl
import pytest

from cpicast.models.errors import InputError
from cpicast.resources.readers import read_bytes, read_file
from cpicast.resources.readers.formats import workbook
from cpicast.resources.readers.stated_layout import layout_from

EXPECTED = {"cpi": {"2024-11": 101.5, "2024-12": 102.0, "2025-01": 102.25}}


def as_dict(reading):
    frame = reading.frame.assign(date=reading.frame["date"].dt.strftime("%Y-%m"))
    return {name: dict(zip(rows["date"], rows["value"], strict=True)) for name, rows in frame.groupby("series")}


def read(text, **stated):
    return as_dict(read_bytes("a.csv", text.encode(), layout_from(stated)))


@pytest.mark.parametrize(
    ("text", "stated"),
    [
        ("when,cpi\n2411,101.5\n2412,102\n2501,102.25\n", {"date_format": "%y%m"}),
        (
            "loaded,when,cpi\n2025-03-01,2024-11,101.5\n2025-03-02,2024-12,102\n2025-03-03,2025-01,102.25\n",
            {"dates": "B"},
        ),
        ("a,b,cpi\n11,2024,101.5\n12,,102\n1,2025,102.25\n", {"dates": "A,B"}),
        ("x,2024,,2025,Weight\n,Nov,Dec,Jan,\ncpi,101.5,102,102.25,1000\n", {"dates": "1-2", "names": "A"}),
        ("2024-11,2024-12,2025-01,\n101.5,102,102.25,cpi\n", {"dates": 1, "names": "D"}),
        ("k,d,v\ncpi,2024-11,101.5\n,2024-12,102\n,2025-01,102.25\n", {"dates": "B", "names": "A"}),
        (",cpi\n,Index\n2024-11,101.5\n2024-12,102\n2025-01,102.25\n", {"header_rows": [1, 2], "names": 1}),
        (
            "date,cpi,x\n2024-11,101.5,1\n2024-12,102,?!\n2025-01,102.25,1\n2025-01,7\n",
            {"skip_rows": "5-", "skip_columns": "C"},
        ),
        ('date,cpi\n2024-11,"101,500"\n2024-12,"102,000"\n2025-01,"102,250"\n', {"decimal": ","}),
    ],
)
def test_each_key_decides_what_it_names(text, stated):
    assert read(text, **stated) == EXPECTED


def test_a_date_format_settles_the_order_of_day_and_month():
    text = "date,x_daily\n03/04/2024,1\n05/06/2024,2\n"
    with pytest.raises(InputError, match=r"may be 2024-04-03 or 2024-03-04.*decide it with --date-format"):
        read(text)
    assert read(text, date_format="%m/%d/%Y") == {"x_daily": {"2024-03": 1, "2024-05": 2}}


@pytest.fixture
def reference_tables(tmp_path):
    """A sheet of indices with two columns of dates, three header rows and numbered footnotes, among other sheets."""
    book = openpyxl.Workbook()
    for row in (["date", "rate"], ["2024-11", 1], ["2024-11", 2]):
        book.active.append(row)
    sheet = book.create_sheet("Indices ")
    rows = [[None, "Detailed indices, 2015=100"], [None, "number", 0, 1], [None, "id", "AAAA", "BBBB"]]
    rows += [["period", "name", "All items", "Food"]]
    rows += [[202400 + month, date(2024, month, 1), 100 + month, 90 + month] for month in (1, 2, 3)]
    for row in [
        *rows,
        [],
        [1, "From 2016 the indices are on another base, and earlier years have been revised to match."],
    ]:
        sheet.append(row)
    book.save(tmp_path / "tables.xlsx")
    return tmp_path / "tables.xlsx"


@pytest.mark.parametrize("dates", ["A", "B"])
def test_one_sheet_of_a_workbook_is_read_by_its_layout(reference_tables, dates):
    layout = layout_from({"sheets": "indices", "dates": dates, "header_rows": "2-4", "names": 3})
    reading = read_file(reference_tables, layout)
    assert {name: values["2024-03"] for name, values in as_dict(reading).items()} == {"AAAA": 103, "BBBB": 93}
    assert (
        reading.captions["AAAA"] == ("AAAA", "All items", "Detailed indices, 2015=100", "Indices") and not reading.notes
    )


def test_a_refusal_shows_how_the_sheet_was_understood_and_names_the_options(reference_tables):
    with pytest.raises(InputError, match=r"--names.*read with dates in column A, names in row 1\..*--sheet"):
        read_file(reference_tables)
    with pytest.raises(InputError, match=r"--dates.*Its cells begin: 'when', 'cpi' / 'first', '1'"):
        read("when,cpi\nfirst,1\nsecond,2\n")


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"dates": "B2"}, "neither a row"),
        ({"dates": "A,1"}, "columns or rows, not both"),
        ({"dates": "A-"}, "up to three"),
        ({"skip_rows": "A"}, "numbers of rows"),
        ({"date_format": "DD/MM"}, "no format of dates"),
        ({"date_format": "%d.%m.%Y"}, "no date has the --date-format"),
        ({"dates": "F"}, "outside the table"),
        ({"dates": "B"}, "no date with a number beside it"),
        ({"sheets": "Data"}, "no workbook"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(stated, words):
    with pytest.raises(InputError, match=words):
        read("date,cpi\n2024-11,101.5\n2024-12,102\n", **stated)


def test_dates_run_across_a_table_of_any_length():
    rows = "".join(f"item {number},1,2,3\n" for number in range(20_001))
    assert len(read_bytes("a.csv", f"item,2024-01,2024-02,2024-03\n{rows}".encode()).frame) == 3 * 20_001


def test_a_sheets_xml_is_checked_in_pieces(tmp_path):
    padding = " " * 2000
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        rows = "".join(f'<row r="{row}"><c r="A{row}"><v>1</v></c>{padding}</row>' for row in range(1, 30_000))
        archive.writestr("xl/worksheets/sheet1.xml", f'{rows}<row r="30000"><c r="XFD30000"><v>1</v></c></row>')
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="30,000 rows by 16,384 columns"):
            workbook.load("a.xlsx", (tmp_path / "a.xlsx").read_bytes())
        assert tracemalloc.get_traced_memory()[1] < len(rows) / 2
    finally:
        tracemalloc.stop()
