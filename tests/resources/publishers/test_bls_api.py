import json
import socket
import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from country_replies import BLS, bls_reply
from replay_server import Reply

from cpicast.resources.publishers import PublisherError, bls_api, download, reach
from cpicast.resources.readers import read_bytes

HOUR = 3600


def reply(last="2026-02"):
    values = pd.Series([320.5, np.nan, 321.25], pd.period_range(end=last, periods=3, freq="M"))
    return bls_reply({"CUUR0000SA0": values})


def refusal(message):
    return json.dumps({"status": "REQUEST_NOT_PROCESSED", "message": [message], "Results": {}})


@pytest.fixture(autouse=True)
def clock(monkeypatch, tmp_path):
    # Loading the usual certificates would be most of each request's time.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    monkeypatch.delenv("BLS_API_KEY", raising=False)
    monkeypatch.setattr(reach, "_failures", {})
    now = SimpleNamespace(seconds=1e9)
    monkeypatch.setattr(bls_api, "time", SimpleNamespace(time=lambda: now.seconds))
    return now


@pytest.fixture
def ask(client, tmp_path):
    return lambda: download("bls_api", client, folder=tmp_path)[0].reading


def test_one_request_within_the_limits_brings_a_window(server, ask):
    server.routes[BLS] = reply()
    reading = ask()
    assert reading.frame.astype(str).to_numpy().tolist() == [
        ["cpi_all", "2025-12-01", "320.5"],
        ["cpi_all", "2026-02-01", "321.25"],
    ]
    assert reading.partial == {"cpi_all"}
    (query,) = [json.loads(request.body) for request in server.requests]
    assert query.keys() == {"seriesid", "startyear", "endyear"}
    assert (query["startyear"], query["endyear"]) == ("2017", "2026")
    assert "CUSR0000SA0" in query["seriesid"] and len(query["seriesid"]) <= 25


@pytest.mark.parametrize("answer", [reply(), Reply("", 503)], ids=["waiting", "down"])
def test_no_day_has_over_25_requests_however_often_it_is_asked(server, ask, clock, answer):
    asked = []
    server.routes[BLS] = lambda request: asked.append(clock.seconds) or answer
    for pause in [1] * 30 + [HOUR / 2] * 54:
        clock.seconds += pause
        try:
            assert len(ask().frame) == 2
        except PublisherError as error:
            assert isinstance(answer, Reply) and "503" in str(error)
    assert 20 <= max(sum(start <= one <= start + 24 * HOUR for one in asked) for start in asked) <= 25
    assert np.diff(asked).max() <= (80 + 30) * 60, "the ration's interval and one tick"


def test_a_release_is_seen_and_then_not_asked_for_again(server, ask, clock):
    server.routes[BLS] = [reply("2026-02"), reply("2026-03")]
    assert [str(ask().frame["date"].max())[:7] for _ in range(3)] == ["2026-02", "2026-03", "2026-03"]
    assert len(server.requests) == 2
    clock.seconds += 13 * HOUR
    ask()
    assert len(server.requests) == 3


def test_a_clock_that_was_ahead_or_a_damaged_record_stops_nothing(server, ask, clock, tmp_path):
    server.routes[BLS] = reply()
    (tmp_path / "bls_api.json").write_text("{")
    ask()
    clock.seconds -= 1000 * HOUR
    ask()
    clock.seconds += 2 * HOUR
    ask()
    assert len(server.requests) == 2


def test_the_key_is_sent_and_neither_shown_nor_kept(server, ask, monkeypatch, tmp_path):
    monkeypatch.setenv("BLS_API_KEY", "0123secret")
    server.routes[BLS] = refusal("The key:0123secret provided by the User is invalid.")
    with pytest.raises(PublisherError, match=r"refused: The key:\*\*\* provided"):
        ask()
    assert json.loads(server.requests[0].body)["registrationkey"] == "0123secret"
    assert "0123secret" not in (tmp_path / "bls_api.json").read_text()


def test_a_network_that_swallows_everything_is_given_up_on_and_uses_no_ration(server, monkeypatch, tmp_path):
    tried, released = [], threading.Event()

    def hanging(place, timeout):
        tried.append(place)
        released.wait()
        raise TimeoutError

    monkeypatch.setenv("CPICAST_MIRROR", server.address)
    monkeypatch.setattr(reach, "_PATIENCE", 0.05)
    monkeypatch.setattr(socket, "create_connection", hanging)
    try:
        for key in ("bls_api", "fred:GASREGW", "fred:DCOILBRENTEU"):
            with pytest.raises(PublisherError, match="may be offline"):
                download(key, folder=tmp_path)
    finally:
        released.set()
    assert tried == [("127.0.0.1", server.port)]
    assert not list(tmp_path.iterdir())


def test_a_saved_reply_is_read_as_the_download_is(server, ask):
    server.routes[BLS] = reply()
    saved = read_bytes("saved.json", reply().encode())
    pd.testing.assert_frame_equal(saved.frame, ask().frame)
    assert saved.country == "us"
