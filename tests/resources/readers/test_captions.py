"""What a reading says of its series beyond their values."""

import pytest
from shared_data import shared

from cpicast.resources.readers import read_bytes, read_file


def captions(text):
    return read_bytes("mine.csv", text.encode()).captions


def test_a_column_has_its_unit_heading_tier_and_title_but_not_its_neighbours():
    found = captions(
        "Consumer prices\n,Towns,,Villages,\ndate,Food,Rent,Fuel,Tea\n,2020=100,% m/m,2015=100,% y/y\n"
        "2024-01,101,0.5,120,3\n2024-02,102,0.4,121,4\nSource: a survey"
    )
    assert found["Rent"] == ("% m/m", "Rent", "Towns", "Consumer prices")
    assert found["Fuel"] == ("2015=100", "Fuel", "Villages", "Consumer prices")


def test_a_long_table_gives_its_unit_column_first_and_its_constant_dimensions_too():
    rows = [f"CP00,{geo},RCH_A,2024-0{month},{month}.5" for geo in ("DE", "FR") for month in (1, 2, 3)]
    found = captions("\n".join(["coicop,geo,unit,TIME_PERIOD,OBS_VALUE", *rows]))
    assert found == {"DE": ("RCH_A", "DE", "CP00"), "FR": ("RCH_A", "FR", "CP00")}


def test_dates_across_and_calendar_grids_have_their_titles():
    assert captions("Change on a year earlier\n,2024-01,2024-02\nFood,1.5,2\nRent,3,4")["Rent"] == (
        "Rent",
        "Change on a year earlier",
    )
    assert captions("Previous month = 100\n,Jan,Feb,Mar\n2024,101,102,103")["value"] == ("Previous month = 100",)


@pytest.mark.parametrize("header", ["series,date,value", "Series,Date,Value"])
def test_a_name_without_a_value_is_listed(header):
    assert read_bytes("mine.csv", f"{header}\ncpi,2024-01,\nusd,2024-01,90\n".encode()).empty == ("cpi",)


def test_a_headed_column_without_a_value_is_listed():
    assert read_file(shared("user_cases/04_empty_target.csv")).empty == ("cpi",)
