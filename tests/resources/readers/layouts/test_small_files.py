"""Cases that the recorded files do not hold, and users' tables that only resemble a publisher's."""

import json

import pandas as pd
import pytest

from cpicast.models.errors import InputError
from cpicast.resources.readers import read_bytes
from cpicast.resources.readers.document import Document
from cpicast.resources.readers.layouts import read_layout


def fred_reply(rows, start="2024-03-15", end="2024-03-15", **more):
    keys = ("date", "value", "realtime_start", "realtime_end")
    observations = [dict(zip(keys, (*row, start, end), strict=False)) for row in rows]
    return json.dumps({"realtime_start": start, "realtime_end": end, **more, "observations": observations}).encode()


def changes(reading):
    assert reading.changes_only
    rows = reading.frame.itertuples()
    return [(f"{row.date:%Y-%m}", f"{row.vintage:%Y-%m-%d}", None if pd.isna(row.value) else row.value) for row in rows]


@pytest.mark.parametrize(
    ("name", "units", "series"),
    [("fred_PCEPI.json", "lin", "us_pce"), ("fred_UNRATE.json", "lin", "UNRATE"), ("PCEPI.json", "pc1", "PCEPI_PC1")],
)
def test_an_api_reply_is_named_after_its_file_and_its_units(name, units, series):
    frame = read_bytes(name, fred_reply([("2024-01-01", "3.7"), ("2024-02-01", ".")], units=units)).frame
    assert frame.to_numpy().tolist() == [[series, pd.Timestamp("2024-01-01"), 3.7]]


def test_one_page_or_half_of_an_api_reply_is_refused():
    with pytest.raises(InputError, match="1 of 900 rows"):
        read_bytes("UNRATE.json", fred_reply([("2024-01-01", "3.7")], count=900))
    with pytest.raises(InputError, match="cut short"):
        read_bytes("UNRATE.json", fred_reply([("2024-01-01", "3.7")])[:-9])


def test_periods_of_validity_become_changes():
    rows = [
        ("2024-01-01", "3.7", "2024-02-02", "2024-03-07"),
        ("2024-01-01", "3.8", "2024-03-08", "9999-12-31"),
        ("2024-02-01", "3.9", "2024-03-08", "2024-04-04"),
    ]
    expected = [
        ("2024-01", "2024-02-02", 3.7),
        ("2024-01", "2024-03-08", 3.8),
        ("2024-02", "2024-03-08", 3.9),
        ("2024-02", "2024-04-05", None),
    ]
    assert changes(read_bytes("UNRATE.json", fred_reply(rows, "1776-07-04", "9999-12-31"))) == expected
    lines = ["period_start_date,UNRATE,realtime_start_date,realtime_end_date", *map(",".join, rows)]
    assert changes(read_bytes("obs.csv", "\n".join(lines).replace("9999-12-31", "").encode())) == expected


@pytest.mark.parametrize("dates", [("11/1/2025", "12/1/2025"), ("01.11.2025", "01.12.2025")])
def test_fred_md_is_dated_by_its_last_row_with_values(dates):
    text = f"sasdate,CPIAUCSL,mine\nTransform:,6,\n{dates[0]},325.0,1\n{dates[1]},326.0,2\n1/1/2026,,3\n,,\n"
    frame = read_bytes("current.csv", text.encode()).frame
    assert frame["series"].tolist() == ["CPIAUCSL"] * 2
    assert frame["date"].dt.month.tolist() == [11, 12]
    assert set(frame["vintage"]) == {pd.Timestamp("2026-01-31")}


def test_a_repeated_month_in_fred_md_is_refused():
    with pytest.raises(InputError, match="more than one row for 2025-11-01"):
        read_bytes("current.csv", b"sasdate,CPIAUCSL\nTransform:,6\n11/1/2025,325\n11/1/2025,326\n")


def test_another_security_is_not_taken_for_the_index():
    rows = "2022-02-24,132.18\n2022-02-25,131.12\n"
    assert set(read_bytes("SBER.csv", f"TRADEDATE,CLOSE\n{rows}".encode()).frame["series"]) == {"close_daily"}


@pytest.mark.parametrize(
    "text",
    [
        "date,key_rate\n2024-01-01,16\n2024-02-01,16\n2024-03-01,16\n",
        "date,key_rate,cpi\n2024-01-09,16,1\n2024-01-10,16,2\n2024-01-11,16,3\n",
        "date,2024M01,2024M02,2024M03\ncpi,100.8,100.7,100.4\n",
        "date,PCEPI,CPIAUCSL\n2024-01-01,122,309\n2024-02-01,123,311\n",
        "date,value,update_date\n2024-01-01,1,2024-02-10\n2024-01-01,2,2024-03-10\n",
        "date,value,update_date\n2024-01-01,1,2024-03-10\n2024-02-01,2,2024-03-10\n",
        "sasdate,CPIAUCSL\n1/1/2024,0.3\n2/1/2024,0.4\n",
        "FAO Food Price Index in real terms,\nDate,Food Price Index\n2024-01,110\n2024-02,111\n",
        "Индексы потребительских цен на товары и услуги по Российской Федерации;\nмесяц;ИПЦ\nянварь 2024;100,86\n",
        "",
    ],
)
def test_a_users_table_is_left_to_the_general_reader(text):
    assert read_layout(Document("mine.csv", text.encode())) is None


def test_weekly_gasoline_keeps_its_code_and_gets_the_studies_id():
    frame = read_bytes("x.csv", b"observation_date,GASREGW\n2025-01-06,3.0\n2025-01-13,3.1\n").frame
    assert frame.groupby("series")["value"].agg(list).to_dict() == {
        "GASREGW": [3.0, 3.1],
        "gasoline_weekly": [3.0, 3.1],
    }


def test_a_fred_md_header_that_has_lost_a_name_is_refused():
    with pytest.raises(InputError, match="line 1, column 4: this column has a transformation code and no name"):
        read_bytes("current.csv", b"sasdate,RPI,CPIAUCSL\nTransform:,5,2,6\n11/1/2025,20000,4.4,325\n")
