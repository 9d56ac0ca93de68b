import country_replies as replies
import pytest
from country_replies import BIS, EUROSTAT, IMF
from replay_server import Reply

from cpicast.resources.publishers import PublisherError, download


def series(key, client, **options):
    (got,) = download(key, client, **options)
    return {name: rows["value"].tolist() for name, rows in got.reading.frame.groupby("series")}, got.reading.notes


def test_greece_is_asked_for_by_eurostats_code(server, client):
    server.routes |= replies.country_routes()
    got, notes = series("country_cpi:gr", client)
    assert got["cpi_services"] == replies.hicp("EL")["SERV"].tolist()
    assert not notes


@pytest.mark.parametrize(("code", "key"), [("CZ", "CZE.HICP"), ("ZA", "ZAF.CPI")])
@pytest.mark.parametrize("failure", [Reply("", 503), Reply('{"error": []}'), Reply(replies.bis_prices("BR"))])
def test_the_imf_stands_in_with_the_same_measure(server, client, code, key, failure):
    area, kind = key.split(".")
    server.routes = {f"{EUROSTAT}/prc_hicp_minr": failure, f"{BIS}/WS_LONG_CPI/1.0/M.ZA.628": failure}
    with pytest.raises(PublisherError, match="Nor could the IMF stand in"):
        download(f"country_cpi:{code}", client)
    server.routes[f"{IMF}/{key}._T.IX.M+Q"] = replies.imf_prices(area, replies.cpi(code), kind=kind)
    got, notes = series(f"country_cpi:{code}", client)
    assert got == {"cpi_all": replies.cpi(code).tolist()}
    assert notes[0].endswith("The IMF was asked in its place.")


def test_a_currency_without_daily_rates_comes_by_month(server, client):
    header = "FREQ,REF_AREA,CURRENCY,COLLECTION,TIME_PERIOD,OBS_VALUE\n"
    server.routes[f"{BIS}/WS_XRU/1.0/M.KE..A"] = header + "M,KE,KES,A,2026-01,129.5\n"
    assert series("country_fx:KE", client)[0] == {"usd_avg": [129.5]}


def test_later_downloads_of_daily_rates_are_a_window(server, client):
    server.routes[f"{BIS}/WS_XRU/1.0/D.XM..A"] = replies.bis_rates(XM="EUR")
    (got,) = download("country_fx:DE", client, since=client.today)
    assert server.requests[0].query["startPeriod"] == "2026-01-01"
    assert got.reading.partial == {"usd_daily"}


def test_an_unknown_country_asks_nobody(server, client):
    with pytest.raises(PublisherError, match="'QQ' is not one of the countries"):
        download("country_cpi:QQ", client)
    assert not server.requests
