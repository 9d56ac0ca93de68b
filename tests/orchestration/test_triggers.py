"""The sensor on new vintages and the schedule on the CPI release."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from dagster import AssetKey, RunRequest, build_schedule_context, build_sensor_context
from replay_server import ReplayServer, page
from shared_data import shared
from workshop import MODELS, Workshop, data, revised

from cpicast.orchestration import sensor
from cpicast.orchestration.definitions import build_definitions
from cpicast.resources.stores.home import Home
from cpicast.resources.studies.files import load_study

RUSSIA = """
country = "RU"
first_origin = "2025-12"
models = ["naive"]
downloads = ["rosstat_cpi"]
[targets.cpi_all]
"""


class Daemon:
    """Ticks as Dagster's daemon does, with the definitions loaded once, and runs what is requested in fresh ones."""

    def __init__(self, workshop, instance):
        self.workshop, self.instance, self.cursor = workshop, instance, None
        self.definitions = self.load()

    def load(self):
        return build_definitions(Home.open(self.workshop.home), load_study(self.workshop.study))

    def sense(self):
        context = build_sensor_context(self.instance, self.cursor, definitions=self.definitions)
        tick = self.definitions.resolve_sensor_def("new_vintage").evaluate_tick(context)
        self.cursor = tick.cursor
        return self.launch(tick)

    def poll(self, *moment):
        now = datetime(*moment, tzinfo=ZoneInfo("Europe/Moscow"))
        context = build_schedule_context(self.instance, now, repository_def=self.definitions.get_repository_def())
        return self.launch(self.definitions.resolve_schedule_def("cpi_release").evaluate_tick(context))

    def launch(self, tick):
        if not tick.run_requests:
            return tick.skip_message
        (request,) = tick.run_requests
        job = self.load().resolve_job_def(request.job_name or "forecast")
        job.execute_in_process(instance=self.instance, asset_selection=request.asset_selection, tags=request.tags)
        return request


@pytest.fixture
def watched(tmp_path, monkeypatch):
    monkeypatch.setattr(sensor, "QUIET_SECONDS", 0)
    workshop = Workshop(tmp_path)
    workshop.run()
    with workshop.instance() as instance:
        yield workshop, Daemon(workshop, instance)


def test_the_sensor_waits_for_the_whole_file_and_runs_once_for_the_new_origin(watched):
    workshop, daemon = watched
    last, _ = workshop.materializations()
    text, dropped = data("2018-07").to_csv(index=False), workshop.home / "inbox" / "july.csv"
    for written in (text[: len(text) // 2], text):
        dropped.write_text(written)
        assert "completely written" in daemon.sense()
    assert isinstance(daemon.sense(), RunRequest)
    expected = [(name, "2018-07", horizon) for name in sorted([*MODELS, "features"]) for horizon in "13"]
    assert workshop.materializations(last)[1] == expected
    assert workshop.table("archive")["origin"].max() == "2018-07"

    dropped.with_name("july again.csv").write_text(text)
    assert [daemon.sense() for _ in range(2)][-1] == "There is no new vintage."


def test_the_sensor_selects_only_the_assets_that_read_a_revised_series(watched):
    workshop, daemon = watched
    revised(data(), "money", "2018-02").to_csv(workshop.home / "inbox" / "money.csv", index=False)
    request = [daemon.sense() for _ in range(2)][-1]
    names = {key.path[-1] for key in request.asset_selection}
    assert names == {"money", "vintage", "features", "ols_ar1_pred", "mix", "scores", "explanations", "report"}
    assert request.tags["cpicast/origins"] == "2018-04:2018-06"


def test_the_sensor_says_why_a_file_was_held_back(watched):
    workshop, daemon = watched
    frame = data("2018-07").query("series == 'cpi_all'")
    frame.assign(value=frame["value"] - 100).to_csv(workshop.home / "inbox" / "percent.csv", index=False)
    assert (
        "Held back from inbox/percent.csv: cpi_all (it seems to be in another unit"
        in [daemon.sense() for _ in range(2)][-1]
    )


def publish(server, month):
    name = f"ipc_mes_{month}.xlsx"
    server.routes = {
        "rosstat.gov.ru/statistics/price": page(f"/storage/mediabank/{name}"),
        f"rosstat.gov.ru/storage/mediabank/{name}": shared("ru/raw/rosstat", name),
    }


@pytest.fixture
def polled(tmp_path, monkeypatch):
    workshop = Workshop(tmp_path, RUSSIA)
    with ReplayServer() as server:
        monkeypatch.setenv("CPICAST_MIRROR", server.address)
        publish(server, "02-2026")
        workshop.run(inputs=[])
        server.requests.clear()
        with workshop.instance() as instance:
            yield workshop, Daemon(workshop, instance), server


def test_an_on_time_release_is_refreshed_once(polled):
    workshop, daemon, server = polled
    assert daemon.definitions.resolve_schedule_def("cpi_release").execution_timezone == "Europe/Moscow"
    assert daemon.poll(2026, 4, 2, 19, 0) == "CPI for 2026-02 is in."
    assert server.requests == []
    assert daemon.poll(2026, 4, 10, 18, 30) == "CPI for 2026-03 has not come out yet."
    publish(server, "03-2026")
    last, _ = workshop.materializations()
    assert daemon.poll(2026, 4, 10, 19, 0).tags["cpicast/release"] == "2026-03"
    assert {origin for _, origin, _ in workshop.materializations(last)[1]} == {"2026-03"}
    assert workshop.table("forecasts")["origin"].max() == "2026-03"
    server.requests.clear()
    assert daemon.poll(2026, 4, 10, 19, 30) == "CPI for 2026-03 is in."
    assert server.requests == []


def test_a_late_release_is_caught_after_the_window_and_in_the_next_month(polled):
    workshop, daemon, server = polled
    assert "not come out" in daemon.poll(2026, 4, 25, 13, 0)
    assert "overdue" in daemon.poll(2026, 4, 25, 13, 30)
    publish(server, "03-2026")
    assert isinstance(daemon.poll(2026, 5, 2, 9, 0), RunRequest)
    assert daemon.poll(2026, 5, 2, 13, 0) == "CPI for 2026-03 is in."
    assert workshop.table("forecasts")["origin"].max() == "2026-03"


def test_a_missing_release_or_a_publisher_that_is_down_launches_nothing(polled):
    workshop, daemon, server = polled
    assert all("not come out" in daemon.poll(2026, 4, day, 17, 0) for day in (6, 12, 18, 30))
    server.routes = {}
    assert "rosstat_cpi could not be downloaded" in daemon.poll(2026, 5, 12, 17, 0)
    result = workshop.run(inputs=[])
    assert (result.computed, result.reused) == (0, 36)
    assert "last stored vintage" in result.notices[0]


def test_a_launchpad_run_can_stay_offline(polled):
    _, daemon, server = polled
    job, raw = daemon.definitions.resolve_job_def("forecast"), [AssetKey(["toy", "raw", "cpi_all"])]
    config = {"resources": {"study": {"config": {"offline": True}}, "workers": {"config": {"jobs": 1}}}}
    job.execute_in_process(config, daemon.instance, asset_selection=raw)
    assert server.requests == []
    job.execute_in_process(instance=daemon.instance, asset_selection=raw)
    assert server.requests
