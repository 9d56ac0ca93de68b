from datetime import date

import pytest
from replay_server import ReplayServer

from cpicast.resources.publishers.client import Client


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for variable in ("FRED_API_KEY", "CPICAST_MIRROR", "CPICAST_ROSSTAT_CA"):
        monkeypatch.delenv(variable, raising=False)
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(variable, "*")


@pytest.fixture
def server():
    with ReplayServer() as running:
        yield running


@pytest.fixture
def waits():
    return []


@pytest.fixture
def client(server, waits):
    with Client(server.address, today=date(2026, 4, 20), sleep=waits.append) as mirrored:
        yield mirrored
