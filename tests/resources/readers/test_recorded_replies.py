"""Real replies of Eurostat, the BIS, the IMF, the Oil Bulletin, the BLS and a PX server."""

import json

import pandas as pd
import pytest
from shared_data import shared

from cpicast.resources.readers import NotASeriesFile, read_bytes, read_file
from cpicast.resources.readers.by_country import read_for_country
from cpicast.resources.readers.by_country.countries import find_country
from cpicast.resources.readers.by_country.sdmx_tables import Value

FLASH = "eurostat_prc_hicp_minr_2026-06-02_flash.csv"


def read(code, file, edit=lambda data: data):
    return read_for_country(find_country(code), file, edit(shared("responses", file).read_bytes()))


def test_a_flash_estimate_is_named_where_eurostat_flags_it():
    germany, czechia = read("DE", FLASH), read("CZ", FLASH)
    assert germany.frame["value"].iloc[-1] == 102.55
    assert germany.notes == ("cpi_all for 2026-05 is a flash estimate, which the full release may revise",)
    assert czechia.notes == ()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (Value("", "102.5", "e"), True),
        (Value("", "102.5", "de"), True),
        (Value("", "102.5", "e:estimated"), True),
        (Value("", "102.5", "definition differs, estimated"), True),
        (Value("", "102.5 e "), True),
        (Value("", "102.5 d"), False),
        (Value("", "102.5", "definition differs (see metadata)"), False),
        (Value("", 102.5), False),
    ],
)
def test_the_flag_in_each_form(value, expected):
    assert value.is_estimate is expected


def test_the_oil_bulletins_footer_gives_no_note_and_a_row_that_lost_its_date_does():
    file = "oil_bulletin_export_2025-11.csv"
    reading = read("EA", file)
    assert reading.notes == ()
    assert reading.frame.groupby("series")["value"].last().to_dict() == {
        "diesel_weekly": 1.5943,
        "petrol_weekly": 1.67842,
    }
    assert "a row without a date" in read("EA", file, lambda data: data.replace(b"\n10.02.25;", b"\n;")).notes[0]


def test_eurostats_weights_are_read_by_both_readers():
    file = "eurostat_prc_hicp_iw_IT_2026-10.json"
    frame = read_file(shared("responses", file)).frame
    assert sorted(frame.groupby("series")["value"].last()) == [20.99, 47.03]
    as_energy = read("IT", file, lambda data: data.replace(b'"CP0722"', b'"NRG"')).frame
    assert as_energy["value"].iloc[[0, -1]].tolist() == pytest.approx([2.755, 4.703])


def test_the_imfs_exports_give_the_index_and_the_mean_rate():
    for file, code, series in (("cpi", "EGY.CPI._T.IX.M", "cpi_all"), ("er", "EGY.XDC_USD.PA_RT.M", "usd_avg")):
        table = pd.read_csv(shared("responses", f"imf_portal_{file}_EG.csv"))
        rows = table[table["SERIES_CODE"] == code]
        published = rows["OBS_VALUE"] if "OBS_VALUE" in rows else rows.filter(regex=r"^\d{4}-M").iloc[0]
        frame = read("EG", f"imf_portal_{file}_EG.csv").frame
        assert set(frame["series"]) == {series}
        assert frame["value"].tolist() == pytest.approx(published.dropna().tolist())


def test_rates_at_the_end_of_the_month_and_another_dataflow_feed_nothing():
    with pytest.raises(NotASeriesFile, match="Denmark"):
        read("DK", "bis_api_xru_2026-09.csv")
    means = read("DK", "bis_api_xru_2026-09.csv", lambda data: data.replace(b",E,", b",A,"))
    assert means.frame["value"].tolist() == [7.17964, 7.163865]
    assert read("US", "imf_api_form_WEO.xml") is None


def test_the_bls_reply_has_no_october_2025():
    months = set(read_file(shared("responses/bls_api_2026-11.json")).frame.dropna()["date"].dt.strftime("%Y-%m"))
    assert {"2025-09", "2025-11"} <= months and "2025-10" not in months


def test_a_px_dimension_whose_labels_are_numbers_is_part_of_the_names():
    frame = read_file(shared("responses/greenland_BEXSTA_refused.px")).frame.set_index("series")["value"]
    assert len(frame) == 3 * 3 * 100 * 8
    assert [frame[f"Born outside Greenland_Men_{age}_Capital city"] for age in (0, 1)] == [4, 12]


def cube(**dimensions):
    described = {name: {"category": {"index": codes}} for name, codes in dimensions.items()}
    size = len(dimensions["time"]) * len(next(iter(dimensions.values())))
    content = {"id": list(dimensions), "dimension": described, "value": [100.5 + n for n in range(size)]}
    return read_bytes("cube.json", json.dumps(content).encode()).frame


def test_numbers_name_groups_beside_months_and_months_beside_years():
    assert set(cube(division=["1", "2", "1.1"], time=["2026-01", "2026-02"])["series"]) == {"1", "2", "1.1"}
    by_month = cube(month=[str(month) for month in range(1, 13)], time=["2024", "2025"])
    assert (by_month["series"].nunique(), by_month["date"].nunique()) == (1, 24)
