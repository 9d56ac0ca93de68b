"""A country's study from its code alone, against a loopback mirror and from the same replies as files."""

import io
import json
from pathlib import Path

import country_replies as replies
import numpy as np
import pandas as pd
import pytest
from country_replies import NEWEST
from replay_server import ReplayServer, Reply

from cpicast.assets.incremental.fingerprints import raw_series
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.notices import data_notices
from cpicast.models.components.basket import Basket
from cpicast.models.components.nodes import Nodes
from cpicast.models.data.basket.coicop import TAGS
from cpicast.models.data.vintages import Observations, Vintage
from cpicast.resources.intake.polling import keys_awaiting_classes
from cpicast.resources.intake.taking_in import take_in
from cpicast.resources.publishers.bls_package import read_bls_package
from cpicast.resources.readers.by_country.countries import countries
from cpicast.resources.readers.layouts.bls import SERIES
from cpicast.resources.stores.home import Home
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.countries import reader_for
from cpicast.resources.studies.files import load_study
from cpicast.resources.studies.finding import resolve_study, save_study


@pytest.fixture
def mirror(monkeypatch):
    with ReplayServer(replies.country_routes()) as server:
        monkeypatch.setenv("CPICAST_MIRROR", server.address)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.delenv("BLS_API_KEY", raising=False)
        yield server


def stored(study, home, *inputs, offline=False):
    folders = Home.open(home).folders(study.name)
    intake = take_in(folders, study, inputs, offline)
    histories = VintageStore(folders.vintages).load()
    return study.dataset(histories), intake


def as_files(folder, **texts):
    folder.mkdir()
    for name, text in texts.items():
        (folder / name.replace("_", ".")).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder


def test_czechia_reaches_a_nowcast_that_sees_mondays_prices_on_thursday(mirror, command):
    status, out, err = command(
        "run", "cz", "--models", "combined", "--jobs", 1, "--origins", NEWEST, "--horizons", 1, "--json"
    )
    assert (status, json.loads(out)["failed"]) == (0, 0), err
    nowcasts = pd.read_csv(io.StringIO(command("export", "CZ", "nowcasts")[1]))
    assert set(nowcasts["origin"]) == {str(NEWEST)}
    release = (NEWEST + 1).start_time + pd.Timedelta(days=24)
    thursdays = replies.MONDAYS + pd.Timedelta(days=3)
    assert list(nowcasts["as_of"].unique()) == [f"{day:%F}" for day in (release, *thursdays[thursdays > release])]
    weights = pd.read_csv(io.StringIO(command("export", "CZ", "weights")[1]))
    assert weights.query("member == 'parts_gap'")["weight"].min() > 0


def test_files_of_many_countries_give_what_the_downloads_give(mirror, tmp_path):
    files = as_files(
        tmp_path / "files",
        hicp_json=replies.eurostat_indices("AT", "CZ"),
        weights_json=replies.eurostat_weights("AT", "CZ"),
        bis_csv=replies.bis_prices("BR", "CZ", "ZA"),
        rates_csv=replies.bis_rates(CZ="CZK", ZA="ZAR"),
        bulletin_xlsx=replies.oil_bulletin(),
        brent_csv=replies.brent(),
    )
    for code, count in (("CZ", 13), ("ZA", 3)):
        online, _ = stored(load_study(code), tmp_path / "online")
        asked = len(mirror.requests)
        offline, _ = stored(load_study(code), tmp_path / "offline", files, offline=True)
        assert len(mirror.requests) == asked
        assert online.series == offline.series and len(online.series) == count
        assert all(online.latest(one).same_as(offline.latest(one)) for one in online.series)


def test_the_four_parts_stand_in_for_the_classes_until_these_come(mirror, tmp_path):
    def loaded():
        take_in(folders, study)
        return LoadedStudy(folders, study)

    study, folders = load_study("EA"), Home.open(tmp_path).folders("EA")
    mirror.routes = replies.euro_area_routes(has_classes=False)
    before = loaded()
    assert {name: spec.tags for name, spec in before.dataset.components.items()} == TAGS
    assert "only its four main parts" in " ".join(data_notices(before))

    mirror.routes, asked = replies.euro_area_routes(), len(mirror.asked("eurostat"))
    after = loaded()
    assert len(mirror.asked("eurostat")) - asked == 4
    assert not [one for one in data_notices(after) if "four main parts" in one or "do not give" in one]
    assert set(raw_series(after.dataset)) == {"cpi_all", "basket_indices"}
    snapshot = after.dataset.snapshot("cpi_all", after.origins("cpi_all")[-1])
    nodes = Nodes.of(snapshot, Basket.of_items(snapshot))
    assert len(nodes.basket.names) > 120
    assert snapshot.components["CP0733"].spec.label == "Air fares"
    for node, code in (("cpi_all", "TOTAL"), ("core", "TOT_X_NRG_FOOD"), ("services", "SERV"), ("food", "FOOD")):
        published = 100 * np.diff(np.log(replies.euro_area("indices")[code]))
        assert np.abs(nodes.chained[:, nodes.names.index(node)] - published).mean() < 0.005


def test_classes_that_have_stopped_and_those_of_the_older_classification_are_not_used(mirror, tmp_path):
    mirror.routes = replies.euro_area_routes()
    dataset, _ = stored(study := load_study("EA"), tmp_path)
    newest = dataset.latest("cpi_all")
    for months, has_classes in ((0, True), (1, True), (3, False)):
        later = Observations.of((newest.dates.astype("M8[M]") + months), newest.values)
        histories = {**dataset.histories, "cpi_all": [Vintage.of(later, np.datetime64("2026-06-01"))]}
        assert ("CP0111" in study.dataset(histories).components) == has_classes
        assert keys_awaiting_classes(study.downloads, histories) == (["country_classes:EA"] if months else [])
    older = "freq,unit,coicop,geo,TIME_PERIOD,OBS_VALUE\nM,I15,CP00,EA,2025-01,120\nM,I15,CP0111,EA,2025-01,130\n"
    assert list(reader_for(study)("midx.csv", older.encode()).frame["series"]) == ["cpi_all"]


def test_sources_that_fail_cost_their_own_series(mirror, command):
    mirror.routes = {
        f"{replies.IMF}/NZL.CPI._T.IX.M+Q": replies.imf_prices("NZL", replies.quarterly(replies.cpi("NZ")))
    }
    last = replies.quarterly(replies.cpi("NZ")).index[-1].asfreq("M")
    status, out, err = command("run", "NZ", "--models", "ols_ar1", "--origins", last, "--jobs", 1)
    assert status == 0, err
    assert f"`ols_ar1` from {last}" in out and str(last + 12) in out
    assert "country_fx:NZ could not be downloaded" in err and "cpi_all is the IMF's edition" in err


def test_the_api_continues_the_packaged_history_and_outlasts_a_failure(mirror, tmp_path):
    packaged = read_bls_package().frame.pivot(index="date", columns="series", values="value").to_period("M")
    later = pd.period_range(packaged.index[-1] + 1, periods=2)
    continued = pd.concat(
        [packaged[-90:], pd.DataFrame(np.outer([1.002, 1.005], packaged.iloc[-1]), later, packaged.columns)]
    )
    mirror.routes = {
        replies.BLS: [replies.bls_reply({code: continued[name] for code, name in SERIES.items()}), Reply("", 503)]
    }
    for offline in (False, False, True):
        dataset, intake = stored(load_study("us"), tmp_path, offline=offline)
        index = dataset.latest("cpi_all")
        assert (str(index.dates[0]), str(index.dates[-1])[:7]) == ("1913-01-01", str(later[-1]))
        assert not any("Older edition" in notice or "Held back" in notice for notice in intake.notices)
    assert (tmp_path / "publishers" / "bls_api.json").exists()


def test_every_listed_country_has_a_valid_study(command):
    listing = command("studies")[1]
    assert all(f"{code} {one.name}" in listing for code, one in countries().items() if code != "US")
    for code in ("CZ", "DE", "NO", "ZA", "KE", "EC", "EA", "XK", "NA"):
        assert load_study(code.lower()).country == code
    assert load_study("US") == load_study("us")


def test_init_writes_the_same_study_and_a_file_of_that_name_wins(command, tmp_path):
    assert command("init", "cze")[0] == 0
    assert load_study("CZ.toml").amended(folder="-") == load_study("CZ").amended(folder="-")
    assert command("init", "CZ")[0] == 2
    Path("ZA").write_text("date,cpi\n" + replies.cpi("ZA").to_csv(header=False))
    assert list(resolve_study("ZA", Home.open(tmp_path / "home"))[0].targets) == ["cpi"]


def test_a_stored_country_study_follows_the_product_and_a_users_study_stays(tmp_path):
    home = Home.open(tmp_path)
    save_study(home.folders("CZ"), load_study("CZ").amended(release_day=3))
    save_study(home.folders("pl"), load_study("PL").amended(name="pl", folder=str(tmp_path), release_day=3))
    assert [resolve_study(name, home)[0].release_day for name in ("CZ", "cz", "pl")] == [25, 25, 3]
