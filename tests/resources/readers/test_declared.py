"""The rules that judgements, events, scenarios and imported forecasts share."""

from datetime import date

import openpyxl
import pytest
import xlwt

from cpicast.models.errors import InputError
from cpicast.resources.readers.declared import Column, Form, read_rows

FORM = Form(
    columns=(Column("day", "days"), Column("size", "numbers"), Column("share", "numbers", "weight"), Column("why")),
    required=(["day"], ["size"]),
    decisive="component",
)


def read(path, text=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    table = read_rows(path, FORM)
    return [(row.period("day").start, row.number("size")) for row in table.rows], "\n".join(table.notes)


def test_what_stands_around_the_rows_is_passed_over_or_named(tmp_path):
    lines = [
        "Our calendar;;;",
        "No.;Day;Size, %;Checked",
        ";;%;",
        "1;01/07/2025;1,5;yes",
        "Later;;;",
        "No.;Day;Size, %;Checked",
        "2;15/07/2026;1,250;no",
        "3;15/07/2026;1,25;no",
        "Total;;4;",
    ]
    rows, notes = read(tmp_path / "a.csv", "\n".join(lines))
    assert rows == [(date(2025, 7, 1), 1.5), (date(2026, 7, 15), 1.25)]
    for words in (
        "line 3: the row '%'",
        "line 5: the row 'Later'",
        "line 9: the row 'Total'",
        "not used: 'No.', 'Checked'",
        "line 8: it repeats",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("day,size,component\n2026-01,1,food\n", "unknown column 'component' could change the meaning"),
        ("day,size,shaer\n2026-01,1,5\n", "unknown column 'shaer'"),
        ("day,size,region\n2026-01,1,North\n2026-02,1,South\n", "unknown column 'region'"),
        ("day,size,share,weight\n2026-01,1,5,6\n", "two columns share"),
        ("day,size,Weight (per 1000)\n2026-01,1,50\n", "must be given in per cent"),
        ("day,size\n01/07/2025,1\n01/10/2026,1\n", "line 2: '01/07/2025' may be"),
        ("day,size\n13/07/2025,1\n07/13/2026,1\n01/02/2026,1\n", "line 3: .* has the month first"),
        ("size,day\n#N/A,2026-01\n", "line 2: size holds the error"),
    ],
)
def test_what_could_change_the_meaning_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "a.csv", text)


def test_a_workbooks_copied_sheet_counts_once_and_its_errors_are_not_empty_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Kept by the prices unit"])
    for sheet in (book.create_sheet("now"), book.create_sheet("copy")):
        sheet.append(["day", "size"])
        sheet.append([date(2026, 1, 5), 2])
    book.save(tmp_path / "a.xlsx")
    rows, notes = read(tmp_path / "a.xlsx")
    assert len(rows) == 1 and "sheet 'Sheet': this sheet has no such table" in notes and "counts once" in notes
    sheet["B2"] = "#REF!"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="sheet 'copy', row 2: size holds the error '#REF!'"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("number_format", ["0.00", '0.0" %"', "0%", "0.0%", "error"])
def test_an_old_workbook_is_read_unless_it_shows_other_than_it_stores(tmp_path, number_format):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, column, cell in ((0, 0, "day"), (0, 1, "size"), (1, 0, "2026-01")):
        sheet.write(row, column, cell)
    if number_format == "error":
        sheet.row(1).set_cell_error(1, "#DIV/0!")
    else:
        sheet.write(1, 1, 0.5, xlwt.easyxf(num_format_str=number_format))
    book.save(tmp_path / "a.xls")
    if number_format in ("0.00", '0.0" %"'):
        assert read(tmp_path / "a.xls")[0] == [(date(2026, 1, 1), 0.5)]
    else:
        with pytest.raises(InputError, match="Save it as xlsx or CSV"):
            read(tmp_path / "a.xls")
