"""Files of many countries, read for one."""

import gzip

import country_replies as replies
import pandas as pd
import pytest
from shared_data import shared

from cpicast.models.errors import InputError
from cpicast.resources.readers import NotASeriesFile, read_bytes
from cpicast.resources.readers.by_country import read_for_country
from cpicast.resources.readers.by_country.countries import find_country


def read(code, data):
    return read_for_country(find_country(code), "given", data.encode() if isinstance(data, str) else data)


def values(code, data):
    frame = read(code, data).frame
    return {
        name: dict(zip(rows["date"].astype(str), rows["value"], strict=True)) for name, rows in frame.groupby("series")
    }


GREECE = {
    "codes": "DATAFLOW,LAST UPDATE,freq,unit,coicop18,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    "ESTAT:PRC_HICP_MINR(1.0),x,M,I25,TOTAL,DE,2026-01,90,\nESTAT:PRC_HICP_MINR(1.0),x,M,RCH_A,TOTAL,EL,2026-01,2.5,\n"
    "ESTAT:PRC_HICP_MINR(1.0),x,M,I15,TOTAL,EL,2026-01,120,\nESTAT:PRC_HICP_MINR(1.0),x,M,I25,TOTAL,EL,2026-01,101.5,\n"
    "ESTAT:PRC_HICP_MINR(1.0),x,M,I25,TOTAL,EL,2026-02,102,e\nESTAT:PRC_HICP_MINR(1.0),x,M,I25,CP01111,EL,2026-02,7,\n",
    "labels": "DATAFLOW,freq,unit,coicop,geo,TIME_PERIOD,OBS_VALUE\n"
    + "".join(
        f'ESTAT:PRC_HICP_MIDX(1.0),Monthly,"Index, 2015=100",All-items HICP,{rest}\n'
        for rest in ("Germany,2026-01,90", "Greece,2026-01,101.5", "Greece,2026-02,102")
    ),
    "both": "freq,Time frequency,unit,Unit of measure,coicop18,Classification,geo,Entity,TIME_PERIOD,Time,OBS_VALUE\n"
    "M,Monthly,I25,Index,TOTAL,Total,EL,Greece,2026-01,,101.5\nM,Monthly,I25,Index,TOTAL,Total,EL,Greece,2026-02,,102\n",
    "tsv": gzip.compress(
        b"freq,unit,coicop18,geo\\TIME_PERIOD\t2026-01 \t2026-02 \t2026-03 \n"
        b"M,I25,TOTAL,DE\t90 \t91 \t92 \nM,I25,TOTAL,EL\t101.5 \t102 e\t: \n"
    ),
    "imf": "DATAFLOW,COUNTRY,INDEX_TYPE,COICOP_1999,TYPE_OF_TRANSFORMATION,FREQUENCY,TIME_PERIOD,OBS_VALUE\n"
    "IMF.STA:CPI(5.0.0),,,,,,,\nIMF.STA:CPI(5.0.0),GRC,HICP,_T,IX,M,2026-M01,101.5\n"
    "IMF.STA:CPI(5.0.0),GRC,HICP,_T,IX,M,2026-M02,102\nIMF.STA:CPI(5.0.0),GRC,HICP,_T,YOY_PCH_PA_PT,M,2026-M02,3\n",
}
SOUTH_AFRICA = {
    "flat": "STRUCTURE_ID,FREQ:Frequency,REF_AREA:Reference area,UNIT_MEASURE:Unit of measure,TIME_PERIOD:Time,"
    'OBS_VALUE:Value\nBIS:WS_LONG_CPI(1.0),M: Monthly,ZA: South Africa,"628: Index, 2010 = 100",2026-01,101.5\n'
    'BIS:WS_LONG_CPI(1.0),M: Monthly,ZA: South Africa,"628: Index, 2010 = 100",2026-02,102\n'
    "BIS:WS_LONG_CPI(1.0),M: Monthly,ZA: South Africa,771: Year-on-year changes,2026-02,3\n",
    "columns": "Frequency,Reference area,Unit of measure,Time Period,2026-01,2026-02,2025\n"
    "A:Annual,ZA:South Africa,628:Index,A:ZA:628,,,99\nM:Monthly,ZA:South Africa,628:Index,M:ZA:628,101.5,102,\n"
    "M:Monthly,US:United States,628:Index,M:US:628,5,6,\n",
    "portal": "DATASET,SERIES_CODE,OBS_MEASURE,COUNTRY,TYPE_OF_TRANSFORMATION,FREQUENCY,2025,2026-M01,2026-M02\n"
    "IMF.STA:CPI,ZAF.CPI._T.IX.M,OBS_VALUE,South Africa,Index,Monthly,,101.5,102\n"
    "IMF.STA:CPI,ZAF.CPI.CP01.IX.M,OBS_VALUE,South Africa,Index,Monthly,,7,8\n"
    "IMF.STA:CPI,ZMB.CPI._T.IX.M,OBS_VALUE,Zambia,Index,Monthly,,5,6\n",
}


@pytest.mark.parametrize(("code", "form"), [*(("GR", form) for form in GREECE), *(("ZA", f) for f in SOUTH_AFRICA)])
def test_every_form_gives_the_countrys_index_and_nothing_else(code, form):
    assert values(code, (GREECE | SOUTH_AFRICA)[form]) == {"cpi_all": {"2026-01-01": 101.5, "2026-02-01": 102}}


def test_json_stat_of_several_countries_gives_the_parts_and_weights_in_per_cent():
    got = values("CZ", replies.eurostat_indices("AT", "CZ", "DE"))
    for series, code in {"cpi_all": "TOTAL", "cpi_energy": "NRG", "cpi_goods": "IGD_NNRG"}.items():
        assert list(got[series].values()) == replies.hicp("CZ")[code].tolist()
    weights = values("CZ", replies.eurostat_weights("AT", "CZ"))
    assert {name: years[f"{replies.NEWEST.year}-01-01"] for name, years in weights.items()} == {
        "weight_food": 25, "weight_energy": 12.5, "weight_goods": 27.5, "weight_services": 35,
    }  # fmt: skip


def test_each_country_of_the_panel_comes_back_from_one_file():
    panel = pd.read_csv(shared("world/panel.csv")).query("series == 'cpi' and date >= '2024'")
    rows = (f"M,{one.country},628,{one.date[:7]},{one.value}\n" for one in panel.itertuples())
    text = "FREQ,REF_AREA,UNIT_MEASURE,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)
    for code, own in panel.groupby("country"):
        assert read(code, text).frame["value"].tolist() == own["value"].tolist()


def test_a_national_cpi_does_not_pass_for_the_hicp():
    reading = read("CZ", replies.bis_prices("CZ"))
    assert set(reading.frame["series"]) == {"cpi_national"}
    assert "--target cpi_national" in reading.notes[0]


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("FR", GREECE["codes"]),
        ("GR", GREECE["codes"].replace("MINR", "CIND")),
        ("GR", GREECE["codes"].replace("I25", "RCH_M").replace("I15", "RCH_MV12MAVR")),
        ("BR", SOUTH_AFRICA["flat"]),
        ("ZA", SOUTH_AFRICA["flat"].replace("LONG_CPI", "DPP")),
        ("NO", replies.oil_bulletin()),
    ],
    ids=["another country", "constant taxes", "rates", "another at the BIS", "property prices", "not a member"],
)
def test_other_countries_and_other_measures_feed_nothing(code, text):
    with pytest.raises(NotASeriesFile, match=find_country(code).name):
        read(code, text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("101.5", "n.b.x", r"line 5, at '2026-01'.*not a number"),
        ("2026-02,102", "2026-01,102", "line 6: there is a second value"),
        ("2026-02,102", "soon,102", "line 6: 'soon' is not a period"),
        (",EL,2026-02,7,\n", "", "line 7.*cut short"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read("GR", GREECE["codes"].replace(old, new))


def test_other_files_are_left_to_the_general_reader_whose_ids_stay():
    assert read("ZA", "date,cpi_all\n2026-01,100\n") is None
    assert read("ZA", '[{"date": "2026-01", "value": 1}]') is None
    assert set(read_bytes("given", replies.bis_prices("ZA", "BR").encode()).frame["series"]) == {"ZA", "BR"}


def test_quarters_that_the_bis_repeats_by_month_are_quarters_again():
    months = {"2025-10": 100, "2025-11": 100, "2025-12": 100, "2026-01": 101, "2026-02": 101, "2026-03": 101}
    rows = "".join(f"M,NZ,628,{month},{value}\n" for month, value in (months | {"2026-04": 103}).items())
    got = values("NZ", "FREQ,REF_AREA,UNIT_MEASURE,TIME_PERIOD,OBS_VALUE\n" + rows)
    assert got == {"cpi_all": {"2025-10-01": 100, "2026-01-01": 101}}


@pytest.mark.parametrize(
    ("code", "months", "is_monthly"),
    [("KE", slice(None), True), ("KE", slice(-20, None), False), ("KE", slice(60), False), ("AU", slice(None), False)],
)
def test_months_are_taken_before_quarters_if_they_are_long_and_current(code, months, is_monthly):
    monthly = replies.cpi(code)
    got = values(code, replies.imf_prices(find_country(code).imf, monthly[months], replies.quarterly(monthly)))
    assert list(got["cpi_all"].values()) == (monthly if is_monthly else replies.quarterly(monthly)).tolist()


def test_a_euro_member_gets_the_euros_rate_and_means_before_ends_of_months():
    text = (
        "FREQ,REF_AREA,CURRENCY,COLLECTION,TIME_PERIOD,OBS_VALUE\nM,HR,HRK,A,2022-12,7.1\nM,XM,EUR,A,2022-12,0.94\n"
        "M,XM,EUR,E,2022-12,0.93\nM,XM,EUR,A,2023-01,NaN\nM,NA,NAD,A,2022-12,17.3\n"
    )
    assert values("HR", text) == {"usd_avg": {"2022-12-01": 0.94}}
    assert values("NA", text) == {"usd_avg": {"2022-12-01": 17.3}}


@pytest.mark.parametrize("code", ["CZ", "DE"])
def test_pump_prices_are_with_taxes_and_in_the_countrys_currency(code):
    got = values(code, replies.oil_bulletin())
    assert list(got["petrol_weekly"]) == list(replies.MONDAYS.astype(str))
    assert list(got["petrol_weekly"].values()) == pytest.approx(replies.petrol(code).tolist())
    assert list(got["diesel_weekly"].values()) == pytest.approx((0.9 * replies.petrol(code)).tolist())


def test_euros_do_not_pass_for_crowns():
    with pytest.raises(InputError, match="CZ_exchange_rate is missing"):
        read("CZ", replies.oil_bulletin(with_rates=False))
