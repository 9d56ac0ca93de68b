import hashlib
import logging
import shutil
import socket
import ssl
import subprocess
import sys
import traceback

import pytest
from replay_server import ReplayServer, Reply, page

from cpicast.models.errors import InputError
from cpicast.resources.publishers import PUBLISHERS, PublisherError, certificates, check_download, download
from cpicast.resources.publishers.client import Client
from cpicast.resources.readers import limits

FILE = "publisher.test/data.csv"
ADDRESS = f"https://{FILE}"


def long_waits(waits):
    return [wait for wait in waits if wait >= 1]


@pytest.mark.parametrize("failure", [Reply(status=503), Reply("da", headers={"Content-Length": 9})], ids=["503", "cut"])
def test_a_passing_failure_is_retried_with_growing_waits(server, client, waits, failure):
    server.routes[FILE] = [failure, failure, "data"]
    assert client.get(ADDRESS) == b"data"
    assert long_waits(waits) == [1, 2]


def test_retries_are_bounded_and_the_host_is_then_left_alone(server, client):
    server.routes[FILE] = Reply(status=502)
    for _ in range(2):
        with pytest.raises(PublisherError, match=r"publisher.test.*502 Bad Gateway \(3 attempts\)"):
            client.get(ADDRESS)
    assert len(server.requests) == 3


def test_a_refused_query_does_not_close_the_host(server, client):
    server.routes |= {FILE: Reply("<faultstring>Bad date</faultstring>", 500), "publisher.test/other": "data"}
    with pytest.raises(PublisherError, match="Bad date"):
        client.get(ADDRESS)
    assert client.get("https://publisher.test/other") == b"data"


@pytest.mark.parametrize("status", [400, 403, 404])
def test_a_refusal_is_not_retried(server, client, status):
    server.routes[FILE] = Reply(status=status)
    with pytest.raises(PublisherError, match=f"answered {status}"):
        client.get(ADDRESS)
    assert len(server.requests) == 1


def test_the_wait_that_a_rate_limit_asks_for_is_kept_unless_it_is_long(server, client, waits):
    limited = [Reply(status=429, headers={"Retry-After": wait}) for wait in (7, "Fri, 01 Jan 2100 00:00:00 GMT")]
    server.routes[FILE] = [limited[0], "data", limited[1]]
    assert client.get(ADDRESS) == b"data"
    with pytest.raises(PublisherError, match="asks to wait"):
        client.get(ADDRESS)
    assert long_waits(waits) == [7]


def test_requests_to_one_host_are_paced(server, client, waits, monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 1000.0)
    server.routes |= {"api.stlouisfed.org/a": "data", FILE: "data"}
    for address in ("https://api.stlouisfed.org/a", ADDRESS) * 2:
        client.get(address)
    assert waits == pytest.approx([0.6, 0.2])


def test_a_silent_server_times_out(server):
    server.routes[FILE] = Reply(stall=True)
    with (
        Client(server.address, read_timeout=0.05, attempts=2, sleep=lambda _: None) as client,
        pytest.raises(PublisherError, match=r"did not answer in time \(2 attempts\)"),
    ):
        client.get(ADDRESS)


def test_an_endless_answer_is_cut_off(server, client, monkeypatch):
    server.routes[FILE] = "1" * 2000
    with Client(server.address, total_timeout=0) as hasty, pytest.raises(PublisherError, match="did not arrive"):
        hasty.get(ADDRESS)
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(PublisherError, match="larger than"):
        client.get(ADDRESS)


@pytest.mark.parametrize("body", [page(), "\ufeff\n <HTML>", '<?xml version="1.0"?><!-- a --><html>', " "])
def test_a_web_page_with_status_200_is_not_data(server, client, body):
    server.routes[FILE] = body
    with pytest.raises(PublisherError, match=r"web page|empty"):
        client.get(ADDRESS)


def test_redirects_stay_on_the_mirror_and_are_bounded(server, client):
    server.routes |= {
        FILE: Reply(status=302, headers={"Location": "https://other.test/a"}),
        "other.test/a": Reply(status=301, headers={"Location": "/b"}),
        "other.test/b": ["data", Reply(status=302, headers={"Location": "/b"})],
    }
    assert client.get(ADDRESS) == b"data"
    with pytest.raises(PublisherError, match="redirects more than"):
        client.get(ADDRESS)


def test_without_a_network_every_key_fails_at_once_and_no_host_is_tried_twice(monkeypatch, waits):
    looked_up = []

    def unresolved(host, *_):
        looked_up.append(host)
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", unresolved)
    monkeypatch.setenv("FRED_API_KEY", "secret")
    arguments = {"fred": ":GDP", "alfred": ":GDP", "ecb": ":EXR/D", "eurostat": ":a/M"}
    with Client(sleep=waits.append) as client:
        for key in PUBLISHERS:
            with pytest.raises(PublisherError, match=f"^{key}.* may be offline"):
                download(key + arguments.get(key, ""), client)
    assert len(looked_up) == len(set(looked_up))
    assert not waits


def test_the_environment_names_the_mirror(server, monkeypatch):
    monkeypatch.setenv("CPICAST_MIRROR", f"{server.address}/")
    with pytest.raises(PublisherError, match="404"):
        download("fred:GDP")
    assert server.requests[0][:2] == ("fred.stlouisfed.org/graph/fredgraph.csv", {"id": "GDP"})
    monkeypatch.setenv("CPICAST_MIRROR", "a folder")
    with pytest.raises(PublisherError, match="CPICAST_MIRROR must be"):
        download("fred:GDP")


@pytest.mark.parametrize(
    "reply",
    [
        Reply('{"error_message": "The key 0123abcd is not registered."}', 400),
        Reply(status=302, headers={"Location": "?api_key=0123abcd"}),
        Reply("{", headers={"Content-Length": 9}),
        Reply("0123abcd"),
    ],
)
def test_the_key_reaches_no_message_or_log(server, client, monkeypatch, caplog, reply):
    key = "0123abcd"
    monkeypatch.setenv("FRED_API_KEY", key)
    server.routes["api.stlouisfed.org/fred/series/vintagedates"] = reply
    with caplog.at_level(logging.DEBUG), pytest.raises(PublisherError) as raised:
        download("alfred:GDP", client)
    assert server.requests[0].query["api_key"] == key
    assert "vintagedates" in caplog.text
    assert key not in caplog.text + "".join(traceback.format_exception(raised.value))
    assert raised.value.__context__ is None


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("rostat_cpi", "nearest is 'rosstat_cpi'"),
        ("fred", "fred:CPIAUCSL"),
        ("fred:A&api_key=1", "fred:CPIAUCSL"),
        ("ecb:EXR/..", "ecb:EXR/D"),
        ("cbr_fx:GBP", "USD, EUR or CNY"),
        ("bns_cpi:2024", "like 'bns_cpi'"),
    ],
)
def test_a_wrong_key_is_answered_with_a_right_one(key, advice):
    with pytest.raises(InputError, match=advice):
        check_download(key)


def test_checking_keys_loads_no_heavy_library():
    code = (
        "import sys; from cpicast.resources.publishers import check_download; check_download('moex');"
        "sys.exit(bool({'httpx', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """A private root, its intermediate, and a certificate for the loopback address."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp("chain")
    authority = "-addext basicConstraints=critical,CA:TRUE -addext keyUsage=keyCertSign"
    for name, options in {
        "root": authority,
        "sub": f"{authority} -CA root.pem -CAkey root.key",
        "site": "-addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1 -CA sub.pem -CAkey sub.key",
    }.items():
        command = (
            "openssl req -x509 -config empty -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
            f"-subj /CN={name} -keyout {name}.key -out {name}.pem {options}"
        )
        (folder / "empty").touch()
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def site(chain, server, monkeypatch):
    """Like Rosstat's, it sends no intermediate. `server` is the issuer, with one file in PEM and one in DER."""
    encoded = {name: ssl.PEM_cert_to_DER_cert((chain / f"{name}.pem").read_text()) for name in ("root", "sub")}
    server.routes |= {"root": (chain / "root.pem").read_text().replace("\n", "\r\n"), "sub": encoded["sub"]}
    pinned = {f"{server.address}/{name}": hashlib.sha256(der).hexdigest() for name, der in encoded.items()}
    monkeypatch.setattr(certificates, "CHAIN", pinned)
    monkeypatch.setattr(certificates, "HOSTS", {"127.0.0.1"})
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(chain / "site.pem", chain / "site.key")
    with ReplayServer({"file": "data"}, tls) as running:
        yield running


@pytest.fixture
def direct(waits):
    with Client(sleep=waits.append) as client:
        yield client


def test_the_pinned_chain_is_fetched_once_and_trusted_for_its_hosts_alone(site, server, direct, monkeypatch):
    assert direct.get(f"{site.address}/file") == direct.get(f"{site.address}/file") == b"data"
    assert len(server.requests) == 2
    monkeypatch.setattr(certificates, "HOSTS", set())
    with pytest.raises(PublisherError, match="certificate that cannot be verified"):
        direct.get(f"{site.address}/file")


def test_the_chain_is_kept_for_other_processes_and_checked_again(site, server, tmp_path):
    def fetched_so_far():
        with Client() as client:
            client.certificate_folder = tmp_path
            assert client.get(f"{site.address}/file") == b"data"
        return len(server.requests)

    assert [fetched_so_far(), fetched_so_far()] == [2, 2]
    next(tmp_path.glob("*.der")).write_bytes(b"spoilt")
    assert fetched_so_far() == 3


def test_only_rosstat_is_told_that_the_client_is_a_browser(server, client):
    server.routes |= {"rosstat.gov.ru/file": "data", "fred.stlouisfed.org/file": "data"}
    for address in server.routes:
        client.get(f"https://{address}")
    assert [request.headers["User-Agent"].startswith("Mozilla") for request in server.requests] == [True, False]


def test_a_certificate_with_another_fingerprint_is_refused(site, server, direct, chain):
    server.routes["sub"] = chain / "site.pem"
    with pytest.raises(PublisherError, match="not the expected one"):
        direct.get(f"{site.address}/file")
    assert not site.requests


def test_a_users_own_chain_is_verified_too(site, chain, tmp_path, monkeypatch):
    own = tmp_path / "own.pem"
    monkeypatch.setenv("CPICAST_ROSSTAT_CA", str(own))
    own.write_text((chain / "root.pem").read_text())
    with Client() as client, pytest.raises(PublisherError, match=r"cannot be verified.*CPICAST_ROSSTAT_CA"):
        client.get(f"{site.address}/file")
    own.write_text(own.read_text() + (chain / "sub.pem").read_text())
    with Client() as client:
        assert client.get(f"{site.address}/file") == b"data"


def test_a_redirect_does_not_drop_encryption(site, server, direct):
    site.routes["file"] = Reply(status=302, headers={"Location": f"{server.address}/plain"})
    with pytest.raises(PublisherError, match="without encryption"):
        direct.get(f"{site.address}/file")
    assert not server.asked("plain")
