"""Each client against the loopback server. Where no reply was recorded, real figures are put in the documented form."""

import io
import json
import zipfile
from datetime import date, datetime
from functools import cache
from urllib.parse import parse_qsl

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from replay_server import Reply, page, recorded_routes
from shared_data import shared

from cpicast.resources.publishers import PublisherError, download
from cpicast.resources.publishers.client import Client

PRICES = "rosstat.gov.ru/statistics/price"
STORAGE = "rosstat.gov.ru/storage/mediabank/"
SOAP = "www.cbr.ru/DailyInfoWebServ/DailyInfo.asmx"
IMOEX = "iss.moex.com/iss/history/engines/stock/markets/index/securities/IMOEX.json"
TALDAU = "taldau.stat.gov.kz/ru/NewIndex/GetIndexTreeData"
FRED_MD = "www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md/"
HICP = "ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data/prc_hicp_minr/M.I25.TOTAL.EA"


@cache
def table(path):
    return pd.read_csv(shared(path), parse_dates=["date"])


def values(frame, series):
    return frame[frame["series"] == series].set_index("date")["value"].sort_index()


def tidy(file, series):
    country, _, name = file.partition("/")
    return values(table(f"{country}/tidy/{name}.csv"), series)


def got(fetched, series):
    return {str(day.date()): value for day, value in values(fetched.reading.frame, series).items()}


def assert_equal(fetched, series, truth, at_least, tolerance=1e-5):
    ours, theirs = values(fetched.reading.frame, series).align(truth, join="inner")
    assert len(ours) >= at_least
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=tolerance, abs=1e-5)


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [archive.read(name) for name in archive.namelist()]


@pytest.mark.parametrize(
    ("key", "file", "series", "count"),
    [
        ("rosstat_cpi", "cpi", "cpi_all", 423),
        ("rosstat_weights", "cpi_weights", "weight_food", 16),
        ("rosstat_items", "cpi_items", "item_1", 15),
        ("rosstat_indicators", "kep_2021-04", "kep_INDPRO_yoy", 76),
        ("rosstat_wages", "predictors", "wage_nominal", 338),
        ("rosstat_unemployment", "predictors", "unemployment_3mma", 110),
        ("cbr_cpi_sa", "cpi_groups_sa", "cpi_sa_all", 291),
        ("cbr_regions", "cpi_regions", "reg_mom_rossiya", 123),
        ("cbr_money", "predictors", "m2", 392),
        ("cbr_credit", "predictors", "loans_households", 135),
        ("cbr_effective_rates", "predictors", "neer_mom", 248),
        ("fao_food", "predictors", "fao_food", 435),
        ("world_bank_commodities", "predictors", "brent_wb", 421),
        ("fred:CP0000EZ19M086NEST", "predictors", "ea_hicp", 315),
    ],
)
def test_a_recorded_file_gives_the_tidy_series_and_keeps_its_bytes(server, client, key, file, series, count):
    server.routes |= recorded_routes()
    (fetched,) = download(key, client)
    assert_equal(fetched, series, tidy(f"ru/{file}", series), count)
    assert fetched.data == server.reply(server.requests[-1]).body


def test_weekly_prices(server, client):
    server.routes |= recorded_routes()
    assert max(got(download("rosstat_weekly", client)[0], "weekly_111")) == "2024-11-11"


@pytest.mark.parametrize(
    ("links", "newest"),
    [
        (["ipc_mes_12-2025.xlsx", "Ipc_mes-3-2026.xlsx", "ipc_mes_02-2026.xlsx"], "Ipc_mes-3-2026.xlsx"),
        (["ipc_mes_9.xlsx", "ipc_mes-1.xlsx", "Ipc_mes-11.xlsx"], "ipc_mes-1.xlsx"),
        (["ipc_spr_04-2026.xlsx", "ipc_3(2).xlsx", "https://else.test/ipc_mes_04-2026.xlsx"], "ipc_3(2).xlsx"),
    ],
)
def test_rosstats_newest_link_is_found_in_any_spelling(server, client, links, newest):
    server.routes[PRICES] = page(*(link if "//" in link else f"/storage/mediabank/{link}" for link in links))
    server.routes[STORAGE + newest] = shared("ru/raw/rosstat/ipc_mes_03-2026.xlsx")
    assert download("rosstat_cpi", client)[0].name == newest
    assert len(server.requests) == 2


@pytest.mark.parametrize("listing", [page(), Reply(status=403), page("/storage/mediabank/ipc_mes_01-2026.xlsx")])
def test_without_a_good_link_rosstat_is_tried_month_by_month(server, client, listing):
    server.routes |= {PRICES: listing, STORAGE + "ipc_mes_03-2026.xlsx": page()}
    with pytest.raises(PublisherError, match="no workbook under the names tried"):
        download("rosstat_cpi", client)
    server.routes[STORAGE + "ipc_mes_02-2026.xlsx"] = shared("ru/raw/rosstat/ipc_mes_02-2026.xlsx")
    assert max(got(download("rosstat_cpi", client)[0], "cpi_all")) == "2026-02-01"


@pytest.mark.parametrize(
    "name", ["ipc_mes_03-26.xlsx", "ipc_mes_032026.xlsx", "ipc_mes_03_2026_new.xlsx", "i_ipc_1991-2026.xlsx"]
)
@pytest.mark.parametrize("others", [[], ["ipc_mes_02-2026.xlsx"]])
def test_a_renamed_link_of_rosstat_is_opened_and_dated_by_its_data(server, client, name, others):
    server.routes[PRICES] = page(*(f"/storage/mediabank/{one}" for one in (name, *others)))
    server.routes[STORAGE + name] = shared("ru/raw/rosstat/ipc_mes_03-2026.xlsx")
    server.routes[STORAGE + "ipc_mes_02-2026.xlsx"] = shared("ru/raw/rosstat/ipc_mes_02-2026.xlsx")
    assert [one.name for one in download("rosstat_cpi", client)] == [name]


def test_last_months_workbook_does_not_pass_for_one_whose_link_cannot_be_told_or_read(server, client):
    server.routes[PRICES] = page("/storage/mediabank/ceny_mart.xlsx")
    server.routes[STORAGE + "ipc_mes_02-2026.xlsx"] = shared("ru/raw/rosstat/ipc_mes_02-2026.xlsx")
    with pytest.raises(PublisherError, match="no link to the workbook in a known form"):
        download("rosstat_cpi", client)
    server.routes[PRICES] = page("/storage/mediabank/ipc_mes_mart.rar", "/storage/mediabank/ipc_mes_02-2026.xlsx")
    assert "ipc_mes_mart.rar, which could not be read" in download("rosstat_cpi", client)[0].reading.notes[-1]


@pytest.mark.parametrize(
    ("file", "size", "cause"), [("tab1-zpl_02", None, "expected series"), ("ipc_mes_03", 9000, "damaged")]
)
def test_another_or_a_damaged_workbook_is_the_publishers_fault(server, client, file, size, cause):
    server.routes[STORAGE + "ipc_mes_03-2026.xlsx"] = shared(f"ru/raw/rosstat/{file}-2026.xlsx").read_bytes()[:size]
    with pytest.raises(PublisherError, match=cause):
        download("rosstat_cpi", client)


def test_the_banks_moved_workbook_is_found_on_its_page(server, client):
    moved = "/Content/Document/File/7/reg_cpd.xlsx"
    server.routes["www.cbr.ru/statistics/ddkp/aipd/"] = page(moved)
    server.routes[f"www.cbr.ru{moved}"] = shared("ru/raw/cbr/reg_cpd_2026-03.xlsx")
    assert len(got(download("cbr_regions", client)[0], "reg_mom_rossiya")) == 123


def test_the_recorded_exchange_rates(server, client):
    server.routes |= recorded_routes()
    (fetched,) = download("cbr_fx", client, since=date(2026, 4, 10))
    rates = {"2026-10-08": 85.4811, "2026-10-09": 85.4173, "2026-10-10": 84.9048, "2026-10-13": 83.9153}
    assert got(fetched, "usd_rub_daily") == rates
    assert "usd_rub_daily" in fetched.reading.partial
    assert server.requests[0].query == {"date_req1": "01/01/2026", "date_req2": "20/04/2026", "VAL_NM_RQ": "R01235"}
    with pytest.raises(PublisherError, match="another currency"):
        download("cbr_fx:EUR", client)


def test_exchange_rates_are_per_unit_and_in_new_roubles(server, client):
    record = '<Record Date="{}"><Nominal>{}</Nominal><Value>{}</Value></Record>'
    rows = record.format("30.12.1997", 1, "5960,0000") + record.format("01.01.1998", 10, "59,600")
    server.routes["www.cbr.ru/scripts/XML_dynamic.asp"] = f"<ValCurs>{rows}</ValCurs>"
    assert got(download("cbr_fx:cny", client)[0], "cny_rub_daily") == {"1997-12-30": 5.96, "1998-01-01": 5.96}


def envelope(rows):
    return (
        '<?xml version="1.0"?><soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>'
        f'<Response xmlns="http://web.cbr.ru/"><MKR xmlns="">{"".join(rows)}</MKR></Response>'
        "</soap:Body></soap:Envelope>"
    )


def test_the_key_rate_keeps_its_moscow_dates(server, client):
    days = table("ru/raw/cbr/key_rate_daily.csv")[::-1].itertuples(index=False)
    server.routes[SOAP] = envelope(f"<KR><DT>{d:%Y-%m-%d}T00:00:00+03:00</DT><Rate>{r}</Rate></KR>" for d, r in days)
    (fetched,) = download("cbr_key_rate", client)
    assert got(fetched, "key_rate_daily")["2022-02-28"] == 20
    assert_equal(fetched, "key_rate_eop", tidy("ru/predictors", "key_rate_eop"), 146)
    assert server.requests[0].headers["SOAPAction"] == '"http://web.cbr.ru/KeyRateXML"'
    assert "<fromDate>2013-09-17T00:00:00</fromDate><ToDate>2026-04-20T" in server.requests[0].body


def test_interbank_rates(server, client):
    day = "2024-03-01T00:00:00+03:00"
    quotes = [f"<MKR><CDate>{day}</CDate><p1>{kind}</p1><d1>{rate}</d1></MKR>" for kind, rate in ((3, 15.5), (5, 900))]
    server.routes[SOAP] = [envelope(quotes), envelope([f"<ro><D0>{day}</D0><ruo>15.125</ruo></ro>"]), envelope([])]
    assert got(download("cbr_miacr", client)[0], "miacr_daily") == {"2024-03-01": 15.5}
    assert got(download("cbr_ruonia", client)[0], "ruonia_daily") == {"2024-03-01": 15.125}
    with pytest.raises(PublisherError, match="no observations"):
        download("cbr_ruonia", client)


def test_the_yield_curve_comes_in_windows_that_leave_no_day_out(server, client):
    curve = table("ru/raw/cbr/zcyc_daily.csv").set_index("date").sort_index()[["y0.25", "y0.5", "y1", "y10"]]

    def window(request):
        first, last = (datetime.strptime(request.query[f"UniDbQuery.{end}"], "%d.%m.%Y") for end in ("From", "To"))
        assert (last - first).days < 5 * 365
        rows = [["Дата", "Срок до погашения, лет"], ["0,25", "0,5", "1", "10"]]
        for day, *yields in curve[first:last].itertuples():
            rows.append([f"{day:%d.%m.%Y}", *(str(value).replace(".", ",").replace("nan", "—") for value in yields)])
        return "<html><table>" + "".join(f"<tr><td>{'</td> <td>'.join(row)}</td></tr>" for row in rows)

    server.routes["www.cbr.ru/hd_base/zcyc_params/"] = window
    (fetched,) = download("cbr_yield_curve", client)
    assert len(got(fetched, "ofz_10y_daily")) == curve.loc[:"2026-04-20", "y10"].count()
    assert_equal(fetched, "ofz_1y", tidy("ru/predictors", "ofz_1y"), 278, 1e-4)
    server.routes["www.cbr.ru/hd_base/zcyc_params/"] = [window, page()]
    with pytest.raises(PublisherError, match="without the yields of 2007"):
        download("cbr_yield_curve", client)


def test_the_budget_becomes_monthly_flows_except_after_a_gap(server, client):
    months = ["январь", "февраль", "март", "апрель", "май"]
    totals = tidy("ru/predictors", "fed_revenue_ytd")["2024-01":"2024-05"]
    lines = [f"2024,{month},{total},1" for month, total in zip(months, totals, strict=True) if month != "март"]
    folder = "minfin.gov.ru/opendata/7710168360-fedbud_month/"
    names = [f"data-2024{month}01T0000-structure-20200101T0000.csv" for month in ("06", "02")]
    server.routes[folder] = page(*names)
    server.routes[folder + names[0]] = "\n".join(['\ufeffГод,Месяц,"Доходы, всего","Расходы, всего"', *lines])
    (fetched,) = download("minfin_budget", client)
    assert list(got(fetched, "fed_revenue")) == ["2024-01-01", "2024-02-01", "2024-05-01"]
    assert_equal(fetched, "fed_revenue", tidy("ru/predictors", "fed_revenue"), 3)


def iss(rows, cursor=True, ends_at=None):
    def answer(request):
        start = int(request.query["start"])
        blocks = {"history": {"columns": ["TRADEDATE", "CLOSE"], "data": rows[:ends_at][start : start + 100]}}
        if cursor:
            blocks["history.cursor"] = {"columns": ["INDEX", "TOTAL", "PAGESIZE"], "data": [[start, len(rows), 100]]}
        return json.dumps(blocks)

    return answer


@pytest.fixture
def closes():
    return pd.read_csv(shared("ru/raw/moex/IMOEX_2022-2026.csv"))[["TRADEDATE", "CLOSE"]][:350].to_numpy().tolist()


@pytest.mark.parametrize(("cursor", "pages"), [(True, 4), (False, 5)])
def test_moex_is_paged_to_the_end(server, client, closes, cursor, pages):
    server.routes[IMOEX] = iss(closes, cursor)
    (fetched,) = download("moex", client)
    assert got(fetched, "imoex_daily") == dict(closes)
    assert_equal(fetched, "imoex_eop", tidy("ru/predictors", "imoex_eop"), 15)
    assert members(fetched.data) == [server.reply(request).body.encode() for request in server.requests[:pages]]
    assert download("moex", client)[0].data == fetched.data


def test_moex_pages_that_stop_or_repeat_are_no_history(server, client, closes):
    same = json.dumps({"history": {"columns": ["TRADEDATE", "CLOSE"], "data": closes[:100]}})
    for server.routes[IMOEX] in (iss(closes, ends_at=200), same):
        with pytest.raises(PublisherError, match="before the last page"):
            download("moex", client)


def test_the_recorded_moex_cursor_ends_the_paging(server, client):
    answer = json.loads(shared("responses/moex_iss_history_imoex_dates.json").read_text())
    answer["history"] = {"columns": ["TRADEDATE", "CLOSE"], "data": [[*row, 1.5] for row in answer["history"]["data"]]}
    server.routes[IMOEX] = json.dumps(answer)
    assert len(got(download("moex", client)[0], "imoex_daily")) == 14
    assert len(server.requests) == 1


def test_the_recorded_ecb_reply(server, client):
    server.routes |= recorded_routes()
    rates = got(download("ecb:EXR/D.USD.EUR.SP00.A", client)[0], "EXR.D.USD.EUR.SP00.A")
    assert rates == {"2026-10-16": 1.1253, "2026-10-19": 1.1225, "2026-10-20": 1.1215}


def test_eurostats_index_is_put_back_on_its_old_base(server, client):
    truth = tidy("ru/predictors", "ea_hicp")
    lines = [f"ESTAT:X(1.0),17/04/26,M,I25,TOTAL,EA,{day:%Y-%m},{value / 1.28:.2f}," for day, value in truth.items()]
    header = "DATAFLOW,LAST UPDATE,freq,unit,coicop18,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"
    server.routes[HICP] = [*["\r\n".join([header, *lines])] * 2, "<env:Envelope>SUBMITTED</env:Envelope>"]
    assert_equal(download("eurostat_hicp", client)[0], "ea_hicp", truth, 315, 2e-4)
    (general,) = download("eurostat:prc_hicp_minr/M.I25.TOTAL.EA", client)
    assert len(got(general, "prc_hicp_minr.M.I25.TOTAL.EA")) == 315
    with pytest.raises(PublisherError, match="large query"):
        download("eurostat_hicp", client)


def test_kazakhstans_cpi(server, client):
    tree = {"7358": {4772381: "cpi_all", 4772574: "cpi_food", 4772630: "cpi_cp03"}, "4772381": {5259642: "cpi_cp07"}}

    def children(request):
        region, basis, parent = dict(parse_qsl(request.body))["p_terms"].split(",")
        assert (region, basis, request.headers["X-Requested-With"]) == ("741880", "2695730", "XMLHttpRequest")
        nodes = [
            {"id": str(node), "y112026": "x", "y122026": None}
            | {f"y{day:%m%Y}": str(value) for day, value in tidy("kz/cpi", series).items()}
            for node, series in tree[parent].items()
        ]
        return json.dumps(nodes)

    server.routes[TALDAU] = children
    (fetched,) = download("bns_cpi", client)
    assert set(fetched.reading.frame["series"]) == {"cpi_all", "cpi_food", "cpi_cp07"}
    assert fetched.reading.country == "kz"
    for series in ("cpi_all", "cpi_food", "cpi_cp07"):
        assert values(fetched.reading.frame, series).to_dict() == tidy("kz/cpi", series).to_dict()


def test_the_tenge_is_not_given_todays_rate_for_a_past_holiday(server, client):
    rates = {"01.01.2026": "470.5", "01.03.2026": "501.25", "01.04.2026": "490", "20.04.2026": "470.5"}
    item = "<item><title>{}</title><description>{}</description><quant>1</quant></item>"

    def day(request):
        rate = rates.get(request.query["fdate"])
        return f"<rates>{item.format('EUR', 1) + item.format('USD', rate) if rate else '<info>нет</info>'}</rates>"

    server.routes["nationalbank.kz/rss/get_rates.cfm"] = day
    (fetched,) = download("nbk_usd", client, since=date(2026, 4, 2))
    assert got(fetched, "usd_kzt_bom") == {"2026-03-01": 501.25, "2026-04-01": 490}
    assert "2026-01-01" in fetched.reading.notes[0]
    assert len(server.requests) == 5


def test_the_tenge_goes_back_to_1999_through_the_banks_report(server, client):
    def report(request):
        days = pd.date_range(*(datetime.strptime(request.query[end], "%d.%m.%Y") for end in ("beginDate", "endDate")))
        rows = (f"<tr><td>{day:%Y-%m-%d}</td><td>1</td><td>{day.year}.{day:%m%d}</td></tr>" for day in days[::-1][:61])
        return f"<html><table><tr><th></th><th>USD_quant</th><th>USD</th></tr>{''.join(rows)}</table></html>"

    address = "nationalbank.kz/ru/exchangerates/ezhednevnye-oficialnye-rynochnye-kursy-valyut/report"
    daily = "<rates><item><title>USD</title><description>{}</description></item></rates>"
    server.routes["nationalbank.kz/rss/get_rates.cfm"] = lambda request: daily.format(request.query["fdate"][:5])
    assert "before 2021-06 could not be read" in download("nbk_usd", client)[0].reading.notes[-1]
    server.routes[address] = report
    rates = got(download("nbk_usd", client)[0], "usd_kzt_bom")
    assert [rates[day] for day in ("1999-11-01", "2020-12-01", "2021-12-01")] == [1999.1101, 2020.1201, 1.12]


def test_the_base_rate_holds_between_decisions_and_not_before_them(server, client):
    decisions = {"2026-04-27": 15, "2026-03-10": 17, "2026-01-26": 18}
    reply = [{"effectiveDate": day, "rate": rate} for day, rate in decisions.items()]
    server.routes["data.nationalbank.kz/api/v1/data/base-rate"] = json.dumps(reply)
    (fetched,) = download("nbk_base_rate", client)
    assert got(fetched, "base_rate_eop") == {"2026-01-01": 18, "2026-02-01": 18, "2026-03-01": 17}
    assert max(got(fetched, "base_rate_daily").items()) == ("2026-04-20", 17)


def test_kazakh_money_is_paged_and_dated_to_the_month_that_ended(server, client):
    pages = [
        json.dumps({"totalRows": 2, "rows": [{"report_date": day, "amount": 5.5, "row_code": "4"}]})
        for day in ("2026-01-01", "2026-02-01")
    ]
    server.routes["data.nationalbank.kz/api/v1/data"] = [*pages, pages[0]]
    assert got(download("nbk_money", client)[0], "m2") == {"2025-12-01": 5.5, "2026-01-01": 5.5}
    assert [request.query["page"] for request in server.requests] == ["0", "1"]
    with pytest.raises(PublisherError, match="1 of 2 rows"):
        download("nbk_money", client)


def test_alfreds_vintages_survive_paging_and_split_requests(server, client, monkeypatch):
    with pytest.raises(PublisherError, match="FRED_API_KEY"):
        download("alfred:GDP", client)
    monkeypatch.setenv("FRED_API_KEY", "secret")
    monkeypatch.setattr("cpicast.resources.publishers.fred._VINTAGES_PER_REQUEST", 2)
    vintages = ["2020-02-10", "2020-03-10", "2020-04-10"]
    periods = [
        ("2019-12-01", "7", "2020-02-10", "2020-03-09"),
        ("2020-01-01", "1", "2020-02-10", "2020-03-09"),
        ("2020-01-01", "1.125", "2020-03-10", "9999-12-31"),
        ("2020-02-01", ".", "2020-03-10", "2020-04-09"),
        ("2020-02-01", "2", "2020-04-10", "9999-12-31"),
    ]

    def paged(request, name, rows):
        offset = int(request.query["offset"])
        return json.dumps({"count": len(rows), "offset": offset, name: rows[offset : offset + 2]})

    def observations(request):
        first, last = request.query["realtime_start"], request.query["realtime_end"]
        rows = [
            {"date": day, "value": value, "realtime_start": max(start, first), "realtime_end": min(end, last)}
            for day, value, start, end in periods
            if start <= last and end >= first
        ]
        return paged(request, "observations", rows)

    server.routes["api.stlouisfed.org/fred/series/vintagedates"] = lambda r: paged(r, "vintage_dates", vintages)
    server.routes["api.stlouisfed.org/fred/series/observations"] = observations
    (fetched,) = download("alfred:GDP", client)
    assert fetched.reading.changes_only
    assert fetched.reading.frame.to_csv(index=False, header=False).split() == [
        "GDP,2019-12-01,7.0,2020-02-10",
        "GDP,2019-12-01,,2020-03-10",
        "GDP,2020-01-01,1.0,2020-02-10",
        "GDP,2020-01-01,1.125,2020-03-10",
        "GDP,2020-02-01,2.0,2020-04-10",
    ]


def test_another_vintage_than_the_one_asked_for_is_refused(server, client):
    server.routes["alfred.stlouisfed.org/graph/alfredgraph.csv"] = "observation_date,GDP_20240115\n2023-01-01,5\n"
    frame = download("alfred:GDP@2024-01-15", client)[0].reading.frame
    assert frame[["series", "value", "vintage"]].to_numpy().tolist() == [["GDP", 5, pd.Timestamp("2024-01-15")]]
    with pytest.raises(PublisherError, match="no column GDP_20200115"):
        download("alfred:GDP@2020-01-15", client)


def test_fred_md_brings_the_vintages_after_its_archive(server, client):
    server.routes |= recorded_routes()
    server.routes["www.stlouisfed.org/research/economists/mccracken/fred-databases"] = page(
        f"https://{FRED_MD}historical-vintages-of-fred-md-2015-01-to-2026-01.zip?hash=1",
        f"https://{FRED_MD}quarterly/2026-03.csv",
    )
    vintages = [str(each.reading.frame["vintage"].max().date()) for each in download("fred_md", client)]
    assert vintages == ["2026-02-28", "2026-03-31"]
    assert [each.name for each in download("fred_md:2026-01", client)] == ["2026-01-md.csv"]


def small_fred_md(last, header="sasdate,CPIAUCSL"):
    months = pd.date_range(end=last, periods=4, freq="MS")
    return "\n".join([header, "Transform:,6", *(f"{month:%m/%d/%Y},{300 + month.month}" for month in months)])


def test_fred_mds_files_are_found_under_any_name_and_a_corrected_one_prevails(server, client):
    files = {
        "FRED-MD-2026m01.csv": small_fred_md("2025-12"),
        "2026-rev-02-md.csv": small_fred_md("2026-01"),
        "2026-02-md.csv": "the first, faulty file",
        "march-md.csv": small_fred_md("2026-02"),
        "april-md.csv": "no table",
    }
    server.routes |= {f"{FRED_MD}monthly/{name}": text for name, text in files.items()}
    listing = "www.stlouisfed.org/research/economists/mccracken/fred-databases"
    server.routes[listing] = page(*(f"https://{address}" for address in server.routes))
    found = download("fred_md", client, since=date(2026, 4, 1))
    assert {one.name: str(one.reading.frame["vintage"].max().date()) for one in found} == {
        "FRED-MD-2026m01.csv": "2026-01-31",
        "2026-rev-02-md.csv": "2026-02-28",
        "march-md.csv": "2026-03-31",
    }
    assert "april-md.csv, which could not be read" in found[-1].reading.notes[-1]


def test_no_table_in_fred_mds_archives_is_skipped_without_a_word(server, client):
    files = {"FRED-MD-2025m05.csv": small_fred_md("2025-04"), "june.csv": small_fred_md("2025-05"), "july.csv": "none"}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    with zipfile.ZipFile(older := io.BytesIO(), "w") as archive:
        archive.writestr("FRED-MD_2014m1.csv", small_fred_md("2013-12"))
    server.routes[FRED_MD + "historical_fred-md.zip"] = older.getvalue()
    server.routes[FRED_MD + "historical-vintages-of-fred-md-2015-01-to-2025-12.zip"] = packed.getvalue()
    reading = download("fred_md_history", client)[0].reading
    assert sorted(set(reading.frame["vintage"].dt.strftime("%Y-%m"))) == ["2014-01", "2025-05", "2025-06"]
    assert "july.csv, which could not be read" in reading.notes[0]


def test_fred_mds_archives_rebuild_each_of_their_files(server, client):
    files = {"1999-08": "1999-08.csv", "2016-02": "2016-02.csv", "2025-11": "2025-11-MD.csv"}
    archives = {
        "historical_fred-md.zip": {"Final/1999-08.csv": "1999-08"},
        "historical-vintages-of-fred-md-2015-01-to-2025-12.zip": {
            "FRED-MD_2025m11.csv": "2025-11",
            "__MACOSX/._2016-02.csv": "1999-08",
            "2016-02.csv": "2016-02",
        },
    }
    for archive, contents in archives.items():
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as target:
            for name, month in contents.items():
                target.write(shared("us/raw/fred_md", files[month]), name)
        server.routes[FRED_MD + archive] = packed.getvalue()
    listing = "www.stlouisfed.org/research/economists/mccracken/fred-databases"
    server.routes[listing] = page(f"https://{FRED_MD}{archive}")
    frame = download("fred_md_history", client, since=date(2025, 6, 1))[0].reading.frame
    for month, name in files.items():
        known = frame[frame["vintage"] <= pd.Period(month).end_time]
        rebuilt = known.drop_duplicates(["series", "date"], keep="last").dropna()
        truth = pd.read_csv(shared("us/raw/fred_md", name), skiprows=[1], index_col=0, skipinitialspace=True)
        assert len(rebuilt) == truth.count().sum()
        assert values(rebuilt, "CPIAUCSL").tolist() == pytest.approx(truth["CPIAUCSL"].dropna().tolist())
    assert download("fred_md_history", client, since=date(2026, 3, 1)) == []


FIELDS = st.sampled_from(["history", "columns", "data", "rows", "totalRows", "id", "rate", "effectiveDate", "y132024"])
JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.sampled_from(["4772381", "2024-01-01", "x"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner, max_size=3),
    max_leaves=6,
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(
    JSON.map(json.dumps).map(str.encode)
    | st.binary(min_size=1, max_size=30)
    | st.just(b"<a><Record/><KR><DT/></KR></a>")
)
def test_nonsense_from_a_publisher_is_a_publisher_error(monkeypatch, nonsense):
    for method in ("get", "post"):
        monkeypatch.setattr(Client, method, lambda *_, **__: nonsense)
    monkeypatch.setenv("FRED_API_KEY", "secret")
    keys = (
        "cbr_fx cbr_key_rate cbr_yield_curve minfin_budget moex fred:A alfred:A ecb:A/B eurostat_hicp bns_cpi nbk_usd"
    )
    for key in [*keys.split(), "nbk_money", "fao_food", "fred_md_history"]:
        with pytest.raises(PublisherError):
            download(key, Client())
