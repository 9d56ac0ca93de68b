"""A stand-in for a publisher that is down, and a flash estimate: named while they stand, and replaced when due."""

import json

import country_replies as replies
import numpy as np
import pytest
from replay_server import ReplayServer, Reply
from shared_data import shared

from cpicast.resources.intake.polling import keys_awaiting_final, take_downloads
from cpicast.resources.intake.taking_in import last_notices, take_in
from cpicast.resources.publishers import download
from cpicast.resources.stores.home import Home
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.files import load_study

FLASH = "eurostat_prc_hicp_minr_2026-06-02_flash.csv"
KEY = "country_cpi:GB"
BIS, IMF = f"{replies.BIS}/WS_LONG_CPI/1.0/M.GB.628", f"{replies.IMF}/GBR.CPI._T.IX.M+Q"
CPI = replies.cpi("GB")
UP_TO_LAST_MONTH = replies.bis_prices("GB").rsplit("M,GB", 1)[0]
# The same index until a year ago, and then 0.8 points a year below it.
WITH_HOUSING = CPI * np.exp(-0.008 / 12 * np.clip(np.arange(len(CPI)) - (len(CPI) - 13), 0, None))


@pytest.fixture
def mirror(monkeypatch):
    with ReplayServer() as server:
        monkeypatch.setenv("CPICAST_MIRROR", server.address)
        monkeypatch.setenv("no_proxy", "*")
        yield server


class Britain:
    def __init__(self, mirror, home):
        self.mirror, self.folders = mirror, Home.open(home).folders("GB")
        self.study = load_study("GB").amended(downloads=[KEY])

    def ask(self, bis=None, imf=None):
        self.mirror.routes = {BIS: bis or Reply("", 404), IMF: replies.imf_prices("GBR", CPI if imf is None else imf)}
        return " ".join(take_downloads(self.folders, self.study, [KEY]).notices)

    def offline(self):
        return " ".join(take_in(self.folders, self.study, offline=True).notices)

    def values(self):
        return VintageStore(self.folders.vintages).load()["cpi_all"][-1].observations().values.tolist()


@pytest.fixture
def britain(mirror, tmp_path):
    return Britain(mirror, tmp_path)


def test_a_stand_in_that_is_another_index_is_held_back(britain):
    britain.ask(UP_TO_LAST_MONTH)
    said = britain.ask(imf=WITH_HOUSING)
    assert "cpi_all (it is another index: y/y in" in said and "is the IMF's edition" not in said
    assert britain.values() == CPI[:-1].tolist()


def test_a_stand_in_that_agrees_is_named_until_the_publisher_is_back_with_its_old_reply(britain):
    britain.ask(UP_TO_LAST_MONTH)
    assert "is the IMF's edition" not in britain.ask(imf=CPI[:-1] / 1.3)
    assert britain.values() == CPI[:-1].tolist()
    assert "cpi_all is the IMF's edition" in britain.ask(imf=(CPI / 1.3).round(1))
    assert len(britain.values()) == len(CPI) and "cpi_all is the IMF's edition" in britain.offline()
    assert keys_awaiting_final(britain.folders, [KEY]) == [KEY]
    assert britain.ask(UP_TO_LAST_MONTH) == britain.offline() == ""
    assert britain.values() == CPI[:-1].tolist() and keys_awaiting_final(britain.folders, [KEY]) == []


def test_a_stand_in_that_came_first_gives_way_although_it_is_another_index(britain):
    assert "It may be another index" in britain.ask(imf=CPI * 0.999 ** np.arange(len(CPI)))
    assert britain.ask(replies.bis_prices("GB")) == ""
    assert britain.values() == CPI.tolist()


def test_a_stand_in_that_an_earlier_release_stored_gives_way_too(britain):
    britain.ask(UP_TO_LAST_MONTH)
    britain.ask()
    ledger = json.loads((file := britain.folders.raw / "ledger.json").read_bytes())
    file.write_text(json.dumps({key: ledger[key] for key in ledger if key not in ("stand_ins", "reviewed")}))
    assert britain.ask(UP_TO_LAST_MONTH) == ""
    assert britain.values() == CPI[:-1].tolist()


def test_a_flash_estimate_is_named_and_asked_for_again_until_its_flag_goes(mirror, tmp_path):
    key, folders = "country_cpi:DE", Home.open(tmp_path).folders("DE")
    study, flash = load_study("DE").amended(downloads=[key]), shared("responses", FLASH).read_bytes()
    mirror.routes = {f"{replies.EUROSTAT}/prc_hicp_minr": [flash, flash, flash.replace(b",e,", b",,")]}
    for offline in (False, True, False):
        (said,) = take_in(folders, study, offline=offline).notices
        assert said.startswith("cpi_all for 2026-05 is a flash estimate")
        assert keys_awaiting_final(folders, [key]) == [key]
    final = take_downloads(folders, study, [key])
    assert (final.added, final.notices, last_notices(folders), keys_awaiting_final(folders, [key])) == ([], [], [], [])


def test_the_flag_is_read_from_json_stat_and_from_a_query_of_any_series(mirror):
    content = json.loads(replies.eurostat_indices("CZ"))
    months = len(replies.MONTHS)
    mirror.routes[f"{replies.EUROSTAT}/prc_hicp_minr"] = [
        json.dumps(content | {"status": {str(position): "e"}}) for position in (months - 2, months - 1)
    ]
    assert [len(download("country_cpi:CZ")[0].reading.notes) for _ in range(2)] == [0, 1]
    query = "prc_hicp_minr/M..TOTAL."
    mirror.routes[f"ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data/{query}"] = shared("responses", FLASH)
    assert len(download(f"eurostat:{query}")[0].reading.notes) == 8
