"""Every way of saving one table gives that table, and what cannot be known gives a message."""

import csv
import gzip
import io
import zipfile
from datetime import date, datetime, timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shared_data import shared

from cpicast.models.errors import InputError
from cpicast.resources.readers import NotASeriesFile, limits, read_bytes, read_file

RUSSIAN = "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь".split()  # noqa: SIM905


def month_end(day):
    return (day + timedelta(31)).replace(day=1) - timedelta(1)


DATES = {
    "iso": str,
    "iso month": lambda day: f"{day:%Y-%m}",
    "timestamp": lambda day: f"{day} 00:00:00",
    "dotted end": lambda day: f"{month_end(day):%d.%m.%Y}",
    "dotted short": lambda day: f"{day:%d.%m.%y}",
    "american": lambda day: f"{day.month}/1/{day.year}",
    "british": lambda day: f"{day:%d/%m/%Y}",
    "imf": lambda day: f"{day:%YM%m}",
    "packed": lambda day: f"{day:%Y%m}",
    "english": lambda day: f"{day:%b %Y}",
    "english short": lambda day: f"{day:%b-%y}".upper(),
    "russian": lambda day: f"{RUSSIAN[day.month - 1]} {day.year} г.",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
}
NUMBERS = {
    "point": lambda value: f"{value:.2f}",
    "comma": lambda value: f"{value:.2f}".replace(".", ","),
    "english groups": lambda value: f"{value:,.2f}",
    "russian groups": lambda value: f"{value:,.2f}".replace(",", "\u00a0").replace(".", ","),
    "german groups": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
}
MISSING = ["", "NA", "n/a", "-", "…", ".", "#N/A", "NaN", "н/д"]
SHAPES = ["long", "wide", "across", "two columns", "no header", "years by months", "months by years"]


def arrange(truth, shape, when, number, missing, newest_first):
    names, days = (sorted({key[part] for key in truth}) for part in (0, 1))
    days = days[::-1] if newest_first else days

    def cell(name, day):
        return missing if truth.get((name, day)) is None else number(truth[name, day])

    if shape == "long":
        return [["Series", "DATE", "value"], *([name, when(day), cell(name, day)] for name in names for day in days)]
    if "years" in shape:
        years = dict.fromkeys(day.year for day in days)
        rows = [["", *RUSSIAN], *([str(y), *(cell("value", date(y, m, 1)) for m in range(1, 13))] for y in years)]
    else:
        rows = [["Date", *names], *([when(day), *(cell(name, day) for name in names)] for day in days)]
    if shape in ("across", "months by years"):
        return [list(row) for row in zip(*rows, strict=True)]
    return rows[1:] if shape == "no header" else rows


def as_text(rows, separator=",", encoding="utf-8", line_end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(*sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def read(data):
    frame = read_bytes("mine.csv", data.encode() if isinstance(data, str) else data).frame
    return {(series, day.date()): value for series, day, value in frame.itertuples(index=False)}


@st.composite
def tables(draw):
    shape = draw(st.sampled_from(SHAPES))
    names = ["ИПЦ, всего", "usd_rub"] if shape in SHAPES[:3] else ["value"]
    first = draw(st.integers(1990 * 12, 2024 * 12))
    days = [date(month // 12, month % 12 + 1, 1) for month in range(first, first + draw(st.integers(14, 30)))]
    random = draw(st.randoms(use_true_random=True))
    low, high = draw(st.sampled_from([(-2, 3), (99, 104), (900, 3000), (30_000, 60_000), (1e5, 3e6)]))
    truth = {(name, day): round(random.uniform(low, high), 2) for name in names for day in days}
    truth[names[0], draw(st.sampled_from(days))] = None
    forms = (draw(st.sampled_from(list(choices.values()))) for choices in (DATES, NUMBERS))
    rows = arrange(truth, shape, *forms, draw(st.sampled_from(MISSING)), draw(st.booleans()))
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), [])
    above = draw(st.sampled_from([[], [["Индексы цен, 2020 = 100"], []], [["Prices"], ["Updated 10.04.2024"], []]]))
    below = draw(st.sampled_from([[], [[], ["Source: Rosstat, 2024"]], [["* provisional"]]]))
    return above + rows + below, {key: value for key, value in truth.items() if value is not None}


ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251"])


@settings(max_examples=60)
@given(tables(), st.sampled_from(",;\t"), ENCODINGS, st.sampled_from(["\n", "\r\n", "\r"]))
def test_any_mix_of_forms_gives_the_clean_table(table, separator, encoding, line_end):
    rows, truth = table
    assert read(as_text(rows, separator, encoding, line_end)) == truth


@settings(max_examples=15)
@given(tables())
def test_a_workbook_of_text_cells_gives_the_clean_table(table):
    rows, truth = table
    assert read(as_xlsx(("Notes", [["About this file"]]), ("Data", rows))) == truth


@settings(max_examples=30)
@given(tables(), st.data())
def test_a_spoiled_cell_never_becomes_a_number(table, data):
    rows, truth = table
    row = data.draw(st.sampled_from([row for row in rows[3:] if len(row) > 1] or [rows[-1]]))
    column = data.draw(st.integers(0, len(row) - 1))
    row[column] = data.draw(st.sampled_from(["1O0.5", "12..5", "2024-13", "1 2 3", "1.5.", "5-7"]))
    try:
        found = read(as_text(rows, ";"))
    except InputError as error:
        assert str(error).startswith("mine.csv")
    else:
        assert {(day, value) for (_, day), value in found.items()} <= {(d, value) for (_, d), value in truth.items()}


WORDS = [
    "",
    "date",
    "value",
    "series",
    "vintage",
    "year",
    "month",
    "day",
    "2024",
    "2024-01",
    "2024-02",
    "01/02/2024",
    "Jan",
    "Feb",
]
WORDS += ["Mar", "1", "2", "1,5", "1e400", "-999", "45292", "x", '"', "Q1", "total", "9999-12-31", "²", "\x00"]


@settings(max_examples=150)
@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=6), st.sampled_from(",;"))
def test_any_jumble_gives_a_sound_table_or_a_message(rows, separator):
    try:
        frame = read_bytes("mine.csv", "\n".join(map(separator.join, rows)).encode()).frame
    except InputError as error:
        assert str(error).startswith("mine.csv")
    else:
        assert frame["value"].notna().any()
        assert not frame.drop(columns="value").duplicated().any()


CLEAN = {("cpi", date(2024, month, 1)): value for month, value in ((1, 100.5), (2, 100.75), (3, 1234.0))}
NATIVE = [["date", "cpi"], *([datetime(day.year, day.month, 1), value] for (_, day), value in CLEAN.items())]
FRAME = pd.DataFrame(NATIVE[1:], columns=NATIVE[0])


def as_xls(rows):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("Лист1")
    for row, cells in enumerate(rows):
        sheet.write(row, 0, cells[0], xlwt.easyxf(num_format_str="mmm yy"))
        sheet.write(row, 1, cells[1])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def as_ods(rows):
    """With the long runs of empty cells that LibreOffice writes after a table."""
    cell = '<table:table-cell office:value-type="string" office:string-value="{}"/>'
    blank = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    body = "".join(f"<table:table-row>{''.join(map(cell.format, row))}{blank}" for row in rows)
    body += f'<table:table-row table:number-rows-repeated="1000000">{blank}'
    return zipped(
        **{
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f'<office:body><table:table table:name="Data">{body}</table:table></office:body>',
        }
    )


CONTAINERS = {
    "ods": lambda: as_ods(NATIVE),
    "xlsx": lambda: as_xlsx(("Data", NATIVE)),
    "xls": lambda: as_xls(NATIVE),
    "a sheet a year": lambda: as_xlsx(("2024a", NATIVE[:2]), ("2024b", NATIVE[:1] + NATIVE[2:])),
    "lines in column A": lambda: as_xlsx(("Data", [[f"{day},{value}"] for day, value in NATIVE])),
    "parquet": FRAME.to_parquet,
    "parquet with an index": FRAME.set_index("date").to_parquet,
    "parquet of periods": FRAME.assign(date=FRAME["date"].dt.to_period("M")).to_parquet,
    "parquet in local time": FRAME.assign(date=FRAME["date"].dt.tz_localize("Europe/Moscow")).to_parquet,
    "pandas' row numbers": lambda: FRAME.to_csv().encode(),
    "gzip": lambda: gzip.compress(as_text(NATIVE)),
    "zip": lambda: zipped(inside=as_xlsx(("Data", NATIVE))),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_each_container_is_known_by_its_content(container):
    assert read(CONTAINERS[container]()) == CLEAN


@settings(max_examples=60)
@given(
    st.sampled_from(["xlsx", "xls", "parquet", "gzip", "zip"]), st.floats(0, 1), st.binary(max_size=4), st.booleans()
)
def test_a_damaged_container_gives_a_message_and_no_traceback(container, where, patch, cut):
    data = CONTAINERS[container]()
    place = int(where * (len(data) - 1))
    try:
        assert read(data[:place] + patch + (b"" if cut else data[place + len(patch) :]))
    except InputError as error:
        assert str(error).startswith("mine.csv")


@pytest.mark.parametrize(
    "text",
    [
        "cpi,date\n100.5,2024-01\n100.75,2024-02\n1234,2024-03",
        "year,month,cpi\n2024,1,100.5\n,2,100.75\n,3,1234",
        ",2024,,\n,Jan,Feb,Mar\ncpi,100.5,100.75,1234",
        "sep=|\ndate|cpi\n2024-01|100.5\n2024-02|100.75*\n2024-03|1 234",
        "Дата;cpi\nянв.24;100,5\nфев.24;100,752)\nянварь-февраль 2024;101,2\nмар.24;1234\nИтого;5",
        '"date,cpi"\n"2024-01,100.5"\n"2024-02,100.75"\n"2024-03,1234"',
        "date,cpi\n2023-12,-999\n2024-01,100.5\n2024-02,100.75\n2024-02,100.75\n2024-03,1234\nUpdated 1 May, 2024",
        "series,date,value\ncpi\x00,2024-01,100.5\nCPI,2024-02,100.75\ncpi,2024-03,1234",
        "Title,cpi\nRelease date,17-04-2024\nNext,22 May 2024\n2023,9\n2024 JAN,100.5\n2024 FEB,100.75\n2024 MAR,1234",
    ],
)
def test_habits_of_people_and_programs(text):
    assert read(text) == CLEAN


def test_what_may_be_a_row_number_or_a_placeholder_is_kept_where_it_is_data():
    assert list(read("2024-01,1\n2024-02,2\n2024-03,3").values()) == [1, 2, 3]
    assert list(read("2024-01,-850\n2024-02,-999\n2024-03,300").values()) == [-850, -999, 300]


def test_days_stay_days_and_quarters_start_on_their_first_day():
    assert [day.day for _, day in read("13.03.2024;1\n14.03.2024;5\n01.04.2024;2")] == [13, 14, 1]
    assert [day.month for _, day in read("2024-03-31,1\n2024-06-30,5\n2024-09-30,2")] == [1, 4, 7]


def test_western_accents_survive():
    assert {name for name, _ in read("Datum;Güter;Café\nMärz 2024;1,5;2".encode("cp1252"))} == {"Güter", "Café"}


def test_the_code_page_is_found_far_down_a_file():
    text = f"{'a' * 110_000};\n" * 2 + "Дата;Цены\n2024-01;1,5"
    assert read(text.encode("cp1251")) == {("Цены", date(2024, 1, 1)): 1.5}


def test_per_cent_cells_are_read_as_shown():
    data = as_xlsx(("Data", [["date", "cpi"], ["2024-01", 0.007]]), formats={"B2": "0.0%"})
    assert list(read(data).values()) == [0.7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3/4/2024,1\n5/6/2024,2\n7/8/2024,4", "line 1, column 1: '3/4/2024' may be 2024-04-03 or 2024-03-04"),
        ("13/1/2024,1\n2/14/2024,2\n3/4/2024,5", "line 2, column 1: '2/14/2024' has the month first"),
        ("23-11-30,1\n23-12-31,2\n24-01-31,4", "line 1, column 1: '23-11-30' may be 2023-11-30 or 2030-11-23"),
        ("Nov-39,1\nDec-39,2\nJan-40,4", "line 3, column 1: the century of 'Jan-40'"),
        ("2024-01-31T21:00:00Z,1\n2024-02-29T21:00:00Z,4", "line 1, column 1: .* in local time, for 2024-02"),
        ("2024-02,1\n2042-03,2\n2024-04,4", "line 2, column 1: '2042-03' stands between"),
        ("2024-13,1\n2024-02,2\n2024-03,4", "line 1, column 1: '2024-13' is not a date"),
        ("2024-01,1O0\n2024-02,2\n2024-03,4", "line 1, column 2: '1O0' is not a number"),
        ("date\tv\n2024-01\t1,234\n2024-02\t1,345", "line 2, column 2: '1,234' may be 1.234 or 1234"),
        ("date;v\n2024-01;987\n2024-02;1.004", "line 3, column 2: '1.004' may be 1.004 or 1004"),
        ("date,v\n2024-01,100,5\n2024-02,100,7", "line 2, column 3: the line has more cells than the header"),
        ("date,v\n2024-01,1\n,2\n2024-03,4", "line 3, column 1: there are values but no date"),
        ("date,v\n2024-01,1\n2024-01,2", "line 3, column 2: 'v' has a second value for 2024-01-01: 2, against 1"),
        ("2024-01,1\n2024-02,2\n2024-02-29,7\n2024-03,4\n2024-04,5", "line 3, column 2: .* second value for 2024-02"),
        ('date,v\n2024-01,"1\n2024-02,2\n2024-03,3', "line 2: a quotation mark is not closed"),
        ("date,a,a\n2024-01,1,2", "line 1, column 3: the name 'a' is used twice"),
        ("<!DOCTYPE html><html>", "this is a web page"),
        ("", "the file is empty"),
    ],
)
def test_what_cannot_be_known_is_named(text, message):
    with pytest.raises(InputError, match=f"^mine.csv[,:] {message}"):
        read(text)


def test_a_fault_in_a_workbook_names_sheet_and_cell():
    with pytest.raises(InputError, match="sheet 'Цены', cell B5: 'about 3' is not a number"):
        read(as_xlsx(("Цены", [*NATIVE, ["2024-04", "about 3"]])))
    with pytest.raises(InputError, match="cell B2: a formula has no stored result"):
        read(as_xlsx(("Цены", [["date", "cpi"], ["2024-04", "=1+2"]])))


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_file(tmp_path / "huge.csv")
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        read_file(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="limit of 5,000,000"):
        read(b"\n" * limits.MAX_ROWS + b"2024-01,1")
    cell = '<table:table-cell table:number-columns-repeated="999" office:value-type="float" office:value="1"/>'
    repeated = f'<table:table ><table:table-row table:number-rows-repeated="100000">{cell}'
    with pytest.raises(InputError, match="100,000 rows by 1,000 columns"):
        read(zipped(**{"content.xml": repeated}))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    for packed in (gzip.compress(b"0" * 2000), zipped(inside="0" * 2000), CONTAINERS["xlsx"]()):
        with pytest.raises(InputError, match="unpacks to more than"):
            read(packed)


@pytest.mark.parametrize("path", ["ru/tidy/cpi.csv", "kz/tidy/cpi_weights.csv"])
def test_a_tidy_file_is_read_as_pandas_reads_it_and_so_is_its_russian_copy(path):
    truth = pd.read_csv(shared(path), parse_dates=["date"])
    expected = {(series, day.date()): value for series, day, value in truth.itertuples(index=False)}
    assert read(shared(path).read_bytes()) == expected
    assert read(truth.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y", index=False)) == expected


def test_vintage_files_are_told_apart_as_whole_editions_or_changes():
    whole = read_file(shared("ru/tidy/money_vintages.csv"))
    assert not whole.changes_only
    assert set(whole.frame["vintage"].astype(str)) == {"2023-10-31", "2025-07-31"}
    changes = read_file(shared("us/tidy/fred_md_vintages.parquet"))
    assert changes.changes_only
    assert (changes.frame["vintage"].nunique(), changes.frame["value"].isna().sum()) == (320, 20_087)


@pytest.mark.parametrize("path", ["kz/tidy/series.csv", "ru/tidy/cpi_groups.csv", "us/tidy/fred_md_manifest.csv"])
def test_a_catalogue_is_no_series_file(path):
    with pytest.raises(NotASeriesFile):
        read_file(shared(path))
