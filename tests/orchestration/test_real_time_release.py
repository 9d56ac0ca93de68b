"""The schedule of `us_realtime`, whose first download is the archive of old vintages."""

import io
import zipfile
from datetime import date, datetime
from importlib import resources

import pandas as pd
from replay_server import ReplayServer, page
from ticking import Daemon
from workshop import Workshop

from cpicast.resources.publishers import client
from cpicast.resources.stores.home import Home
from cpicast.resources.stores.vintage_store import VintageStore

PAGE = "www.stlouisfed.org/research/economists/mccracken/fred-databases"
FOLDER = "www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"


def vintage(month):
    dates = pd.date_range("2013-01", (month - 1).start_time, freq="MS")
    rows = (f"{day:%m/%d/%Y},{230 + number / 2}" for number, day in enumerate(dates))
    return "\n".join(["sasdate,CPIAUCSL", "Transform:,6", *rows])


def archive_of(month):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(f"{month}.csv", vintage(month))
    return packed.getvalue()


def test_the_new_month_comes_from_the_monthly_file_and_the_archives_are_left_alone(tmp_path, monkeypatch):
    # A download asks for the months up to the real today.
    now = pd.Period(date.today(), "M")
    study = resources.files("cpicast.resources.studies").joinpath("built_in/us_realtime.toml")
    workshop = Workshop(tmp_path, study.read_text(encoding="utf-8"))
    files = {
        f"{FOLDER}/historical_fred-md.zip": archive_of(pd.Period("2014-12", "M")),
        f"{FOLDER}/historical-vintages-of-fred-md-2015-01-to-{now - 3}.zip": archive_of(now - 3),
        f"{FOLDER}/monthly/{now - 1}-md.csv": vintage(now - 1),
    }
    monkeypatch.setattr(client, "_PAUSE", 0)
    with ReplayServer(files) as server, workshop.instance() as instance:
        server.routes[PAGE] = page(*(f"https://{address}" for address in files))
        monkeypatch.setenv("CPICAST_MIRROR", server.address)
        daemon, moment = Daemon(workshop, instance), datetime(now.year, now.month, 28, 9).timetuple()[:5]
        daemon.poll(*moment)
        assert len(server.asked(".zip")) == 2
        server.routes[f"{FOLDER}/monthly/{now}-md.csv"] = vintage(now)
        daemon.poll(*moment)
        assert daemon.poll(*moment) == f"CPI for {now - 1} is in."
        assert len(server.asked(".zip")) == 2
    stored = VintageStore(Home.open(workshop.home).folders("toy").vintages).load()["CPIAUCSL"]
    assert len(stored) == 4
