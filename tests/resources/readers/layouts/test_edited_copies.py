"""Publishers' workbooks after a user, or the next edition, has rearranged them."""

import contextlib
import random
from datetime import date, datetime

import pandas as pd
import pytest

from cpicast.models.errors import InputError
from cpicast.resources.readers import read_bytes
from cpicast.resources.readers.document import Document, Sheet
from cpicast.resources.readers.layouts import read_layout

CPI = "ru/raw/rosstat/ipc_mes_03-2026.xlsx"
MONEY = "ru/raw/cbr/monetary_agg_2025-08.xlsx"
GROUPS = "ru/raw/cbr/indicators_cpd_2026-03.xlsx"
INDICATORS = "ru/raw/rosstat/ind_04-2021.xlsx"
SMALL = [
    CPI,
    "ru/raw/rosstat/cpi_weights_2006-2021.xlsx",
    "ru/raw/rosstat/tab1-zpl_02-2026.xlsx",
    "ru/raw/rosstat/fedstat_ipi_2000-2023.xlsx",
    "ru/raw/cbr/miacr_monthly_2000-2023.xlsx",
    "ru/raw/cbr/est_infl_2026-03.xlsx",
    "ru/raw/cbr/exchange_rate_2025-08.xlsx",
    "ru/raw/intl/fao_food_price_indices_data.csv",
    "ru/raw/intl/fred_CP0000EZ19M086NEST.csv",
    "us/raw/alfred/obs._by_real-time_period.csv",
]
LARGE = [
    MONEY,
    GROUPS,
    INDICATORS,
    "ru/raw/rosstat/i_ipc_2021_food.xlsx",
    "ru/raw/rosstat/ipc_spr_03-2026.xlsx",
    "ru/raw/rosstat/trud_3_15-72.xlsx",
    "ru/raw/cbr/reg_cpd_2026-03.xlsx",
    "ru/raw/cbr/balance_odc_2026-03.xlsx",
    "ru/raw/cbr/ruonia_2026-03.xlsx",
    "ru/raw/cbr/usd_rub_2014-2026.xlsx",
    "ru/raw/intl/CMO-Historical-Data-Monthly.xlsx",
    "ru/raw/moex/IMOEX_2022-2026.csv",
    "responses/rosstat_nedel_ipc_2023.xlsx",
    "us/raw/fred_md/1999-08.csv",
    "us/raw/alfred/alfredgraph.csv",
]
OWN_SHEET = [["date", "cpi_all", "m2"], *([datetime(2026, month, 1), 1.0, 2.0] for month in range(1, 13))]


def read_rows(sheets):
    """Without the saving, which takes most of the time."""
    document = Document("edited.xlsx", b"")
    widths = {name: max(map(len, rows), default=0) for name, rows in sheets.items()}
    document.sheets = [
        Sheet(name, [row + [None] * (widths[name] - len(row)) for row in rows]) for name, rows in sheets.items()
    ]
    return read_layout(document)


def rearranged(sheets):
    """Sheets renamed and in reverse order, tables moved down and right and torn by an empty row, two sheets added."""
    moved = {"мои расчеты": OWN_SHEET}
    for number, rows in enumerate(reversed(sheets.values())):
        rows = [[None, None, *row] for row in rows]
        moved[f"таблица {number}"] = [["скачано вчера"], [], [], *rows[:12], [], *rows[12:]]
    return moved | {"заметки": [["проверить до пятницы"]]}


@pytest.mark.parametrize("path", SMALL + LARGE)
def test_moved_tables_and_added_sheets_change_nothing(published, sheets_of, read_saved, path):
    edited = (read_saved if path in SMALL else read_rows)(rearranged(sheets_of(path)))
    pd.testing.assert_frame_equal(edited.frame, published(path).frame)
    assert (edited.layout, edited.released) == (published(path).layout, published(path).released)


@pytest.mark.parametrize(
    ("path", "sheet", "rows"), [(MONEY, 0, slice(1, 20)), (GROUPS, 0, slice(1, 55)), (CPI, 1, slice(5, 17))]
)
def test_rows_in_another_order_change_nothing(published, sheets_of, path, sheet, rows):
    sheets = sheets_of(path)
    table = list(sheets.values())[sheet]
    table[rows] = table[rows][::-1]
    pd.testing.assert_frame_equal(read_rows(sheets).frame, published(path).frame)


@pytest.mark.parametrize(
    ("path", "name", "row"), [(CPI, "01", 8), (INDICATORS, "3.5 ", 26), (MONEY, "Денежные агрегаты", 1)]
)
def test_a_users_copy_of_a_sheet_with_other_numbers_is_left_out(published, sheets_of, path, name, row):
    sheets, copy = sheets_of(path), sheets_of(path)[name]
    copy[row][1:] = [111.0] * (len(copy[row]) - 1)
    pd.testing.assert_frame_equal(read_rows({f"{name} (2)": copy} | sheets).frame, published(path).frame)


def test_two_copies_that_differ_are_refused_when_neither_is_the_original(sheets_of):
    first, second = sheets_of(CPI)["01"], sheets_of(CPI)["01"]
    second[5][1] = 107.0
    with pytest.raises(InputError, match="sheets 'было' and 'стало' hold the same table but differ"):
        read_rows({"было": first, "стало": second})


def test_a_month_typed_into_an_old_edition_does_not_take_its_release_day(sheets_of):
    sheets = sheets_of(CPI)
    assert read_rows(sheets).released == date(2026, 4, 10)
    sheets["01"][8][36] = "100,41"
    reading = read_rows(sheets)
    assert reading.frame.query("series == 'cpi_all'").iloc[-1].tolist() == [
        "cpi_all",
        pd.Timestamp("2026-04-01"),
        100.41,
    ]
    assert reading.released is None


def test_a_glued_footnote_is_no_decimal(published, sheets_of):
    sheets = sheets_of(CPI)
    sheets["01"][7][36], sheets["01"][3][36] = "100,602),4)", "20263)"
    pd.testing.assert_frame_equal(read_rows(sheets).frame, published(CPI).frame)


def test_december_on_december_does_not_stand_in_for_a_deleted_december(sheets_of):
    sheets = sheets_of(CPI)
    del sheets["01"][16]
    with pytest.raises(InputError, match=r"sheet '01'.*no row for month 12"):
        read_rows(sheets)


def test_a_faulty_cell_is_named(sheets_of, read_saved):
    sheets = sheets_of(CPI)
    sheets["02"][6][35] = "1о1,2"
    with pytest.raises(InputError, match=r"edited\.xlsx, sheet '02', cell AJ7: '1о1,2' is not a number"):
        read_saved(sheets)


def test_a_regions_table_is_not_the_national_cpi(sheets_of):
    rows = sheets_of(CPI)["01"]
    rows[0][0] = rows[0][0].replace("Российской Федерации", "Республике Коми")
    assert read_rows({"01": rows}) is None


def test_an_aggregate_whose_title_is_gone_is_named(sheets_of):
    sheets = sheets_of(CPI)
    del sheets["03"][0]
    assert read_rows(sheets).notes == ("edited.xlsx: no table was found for cpi_nonfood.",)


def test_a_sheet_saved_as_csv_reads_the_same(published, sheets_of):
    def typed(cell):
        return "" if cell is None else f"{cell:g}".replace(".", ",") if isinstance(cell, float) else f'"{cell}"'

    text = "\r\n".join(";".join(map(typed, row)) for row in sheets_of(CPI)["01"])
    expected = published(CPI).frame.query("series == 'cpi_all'")
    pd.testing.assert_frame_equal(read_bytes("01.csv", text.encode("cp1251")).frame, expected)


def test_a_deleted_row_is_noted_and_not_replaced_from_another_block(sheets_of):
    sheets = sheets_of("ru/raw/cbr/exchange_rate_2025-08.xlsx")
    del sheets["Ежемесячные"][26]
    reading = read_rows(sheets)
    assert "neer_mom" not in set(reading.frame["series"])
    assert reading.notes == ("edited.xlsx, sheet 'Ежемесячные': the row of neer_mom was not found.",)


def test_a_series_split_over_two_sheets_is_joined(published, sheets_of):
    sheets = sheets_of(INDICATORS)
    rows = sheets.pop("1.2.")
    sheets["1.2 (2018-2021)"] = [row for row in rows if row[0] not in (2015, 2016, 2017)]
    sheets["1.2 (2015-2017)"] = [row for row in rows if row[0] not in (2018, 2019, 2020, 2021)]
    pd.testing.assert_frame_equal(read_rows(sheets).frame, published(INDICATORS).frame)


@pytest.mark.parametrize("path", SMALL + LARGE)
def test_damage_gives_a_reading_or_a_message(sheets_of, path):
    """Only the top left corners are kept, where the labels and headers are."""
    corners = {name: [row[:20] for row in rows[:24]] for name, rows in list(sheets_of(path).items())[:6] if rows}
    chance = random.Random(path)
    junk = [None, "текст", "", 0.0, -1e300, 2024.0, "май", "31.02.2024", datetime(1900, 1, 1), "9999"]
    for _ in range(12):
        sheets = {name: [list(row) for row in rows] for name, rows in corners.items()}
        for rows in sheets.values():
            row, column = chance.randrange(min(len(rows), 8)), chance.randrange(min(len(rows[0]), 8))
            match chance.randrange(4):
                case 0:
                    rows[row][column] = chance.choice(junk)
                case 1:
                    del rows[row]
                case 2:
                    del rows[row + 1 :]
                case 3:
                    rows[:] = [cells[:column] + cells[column + 1 :] for cells in rows]
        with contextlib.suppress(InputError):
            if reading := read_rows(sheets):
                assert len(reading.frame)
                assert not reading.frame.duplicated([key for key in reading.frame if key != "value"]).any()
