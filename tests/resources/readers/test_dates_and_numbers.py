import math
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpicast.resources.readers import parse_date, parse_number
from cpicast.resources.readers.cells import CellError

DAYS = st.dates(date(1910, 1, 1), date(2099, 12, 31))
SCRAPS = st.text("0123456789٣²½.,-−/ :()%*'eMQTмарт\u00a0", max_size=14) | st.binary(max_size=8).map(
    lambda data: data.decode("utf-16", "ignore")
)
CELLS = SCRAPS | st.floats() | st.none() | st.booleans() | st.dates()


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03",
        "01.03.2024",
        "2024M03",
        "2024m3",
        "202403",
        202403.0,
        2024.03,
        "Mar 2024",
        "MARCH-24",
        "март 2024 г.",
        "мaрт 2024",
        "1 марта 2024 года",
        "наурыз 2024",
        "2024:03",
        "03/2024",
        "março de 2024",
        "marzec 2024",
        "MART 2024",
        "березень 2024 р.",
        "2024 maart*",
        "2024年3月",
        "令和6年3月",
        "113年3月",
        "2024년 03월",
        "2024. 03 p)",
        "2024/03 /p1",
        "2024MM03",
        "2024M03 [2024M03]",
        "MO032024",
        "Apr 10, 2024 (Mar)",
        "45352",
        45352.0,
        "2024-03-01T00:00:00+03:00",
    ],
)
def test_ways_to_write_march_2024(cell):
    assert parse_date(cell) == date(2024, 3, 1)


@pytest.mark.parametrize(
    "cell", ["2024K2", "2024-T2", "2024KW02", "2º trimestre 2024", "II kw. 2024", "2024. 2/4", "June quarter 2024"]
)
def test_a_quarter_is_dated_by_its_first_day(cell):
    assert parse_date(cell) == date(2024, 4, 1)


@pytest.mark.parametrize("cell", ["2024-13", "31.02.2024", "100.5", 100.5, "Marx 2024", "-45352", "", None, True])
def test_what_is_no_date(cell):
    assert parse_date(cell) is None


@settings(max_examples=200)
@given(DAYS, st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d %B %Y", "%b %d, %Y", "%d-%b-%Y"]))
def test_a_written_day_reads_back(day, form):
    assert parse_date(day.strftime(form)) == day


@given(DAYS)
def test_slashes_give_the_right_day_or_ask(day):
    for form, day_first in (("%d/%m/%Y", True), ("%m/%d/%Y", False)):
        assert parse_date(day.strftime(form), day_first) == day
        if day.day > 12 or day.day == day.month:
            assert parse_date(day.strftime(form)) == day
        else:
            with pytest.raises(CellError, match="may be"):
                parse_date(day.strftime(form))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("105,252)", 105.25),
        ("−0,5", -0.5),
        ("(0.7)", -0.7),
        ("0.5%", 0.5),
        ("101.2 p", 101.2),
        ("101.2²", 101.2),
        ("1'234.5", 1234.5),
        ("1,5E-3", 0.0015),
        ("0,125", 0.125),
        ("101.2 [r]", 101.2),
        ("p 101.2", 101.2),
        ("…", None),
        ("N/E", None),
        ("///", None),
        ("[x]", None),
    ],
)
def test_ways_to_write_a_number(cell, value):
    assert parse_number(cell) == value


@pytest.mark.parametrize(
    "cell", ["1,234", "1 2", "1.2.3", "12,34,5", "1_000", "inf", "1e999", "5-7", "½", "<0.1", True]
)
def test_what_is_no_number_or_more_than_one(cell):
    with pytest.raises(CellError):
        parse_number(cell)


@settings(max_examples=200)
@given(st.floats(-1e12, 1e12), st.integers(0, 6), st.sampled_from([",.", ".,", " ,", "\u202f,", "'."]))
def test_a_written_number_reads_back(value, places, marks):
    text = f"{value:,.{places}f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == float(f"{value:.{places}f}")


@settings(max_examples=400)
@given(CELLS)
def test_any_cell_gives_a_value_or_a_message(cell):
    try:
        assert math.isfinite(parse_number(cell) or 0)
    except CellError as error:
        assert "number" in str(error)
    assert (day := parse_date(cell, day_first=True)) is None or 1800 <= day.year < 2200
