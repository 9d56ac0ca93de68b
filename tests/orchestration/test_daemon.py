"""`cpicast ui` for real: Dagster's daemon and web server, a publisher's file in the inbox, and a browser."""

import shutil
import socket
import subprocess
import time

import httpx
import pandas as pd
import pytest
from browser import chromium
from shared_data import shared
from workshop import COMMAND, wait_for

from cpicast.orchestration import api
from cpicast.resources.instance import open_instance
from cpicast.resources.stores.home import Home


def is_up(address):
    try:
        return httpx.get(f"{address}/server_info", trust_env=False).is_success
    except httpx.TransportError:
        return False


@pytest.fixture
def served(tmp_path):
    home = Home.open(tmp_path / "home")
    shutil.copy(shared("ru/raw/rosstat/ipc_mes_02-2026.xlsx"), home.inbox)
    result = api.run_study("russia", home=home.root, offline=True, models=["local_gap"], origins="2026-01:", jobs=1)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = ["--home", str(home.root), "--port", str(port), "--offline", "--jobs", "1"]
    server = subprocess.Popen([*COMMAND, "ui", "russia", "kazakhstan", *options], cwd=tmp_path)
    try:
        wait_for(lambda: is_up(f"http://127.0.0.1:{port}"), "the web server")
        with open_instance(home) as instance:
            yield home, instance, f"http://127.0.0.1:{port}", result
    finally:
        server.terminate()
        server.wait(120)


def finished_runs(instance, count):
    def statuses():
        runs = instance.get_runs()
        return [run.status.name for run in runs] if len(runs) >= count and all(r.is_finished for r in runs) else None

    return wait_for(statuses, f"run {count}")


def sensor_said(instance, words, since):
    (state,) = [
        one
        for one in instance.all_instigator_state()
        if (one.instigator_name, one.origin.location_name) == ("new_vintage", "russia")
    ]
    ticks = instance.get_ticks(state.instigator_origin_id, state.selector_id, after=since)
    return [tick.timestamp for tick in ticks if words in (tick.skip_reason or "")]


def test_a_release_in_the_inbox_and_a_materialization_from_the_browser(served):
    home, instance, address, first = served
    before, report = first.table("forecasts"), first.report.read_bytes()
    march = shared("ru/raw/rosstat/ipc_mes_03-2026.xlsx")
    shutil.copy(march, home.inbox)
    assert finished_runs(instance, 2) == ["SUCCESS"] * 2
    after = first.table("forecasts")
    assert after["origin"].value_counts().to_dict() == {"2026-01": 12, "2026-02": 12, "2026-03": 12}
    pd.testing.assert_frame_equal(after[:24], before)
    assert first.report.read_bytes() != report

    dropped = time.time()
    shutil.copy(march, home.inbox)
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(180_000)
        page.goto(f"{address}/asset-groups")
        for group in ("raw", "forecasts", "combinations", "publication"):
            page.get_by_text(group, exact=True).first.wait_for()
        page.goto(f"{address}/assets/kazakhstan/combination/combined")
        page.get_by_text("The recommended forecast").first.wait_for()
        page.goto(f"{address}/assets/russia/forecast/local_gap")
        page.get_by_text("year-end, y/y %").first.wait_for()
        link = page.locator("a[href$='report.html']").first.get_attribute("href")
        assert httpx.get(link, trust_env=False).content == first.report.read_bytes()
        assert httpx.get(link.replace("report.html", "../../format.json"), trust_env=False).status_code == 404
        page.goto(f"{address}/assets/russia/forecast/local_gap?view=partitions&partition=3|2025-06")
        page.get_by_text("Materialized (36)").wait_for()

        noticed = wait_for(lambda: sensor_said(instance, "The inbox has changed", dropped), "the sensor")[0]
        wait_for(lambda: sensor_said(instance, "no new vintage", noticed), "the sensor's verdict")
        assert instance.get_runs_count() == 2

        page.get_by_role("button", name="Materialize").first.click()
        page.get_by_role("button", name="Launch 1 run").click()
        assert finished_runs(instance, 3) == ["SUCCESS"] * 3
    from_ui = first.table("forecasts").query("origin == '2025-06'").reset_index(drop=True)
    options = {"offline": True, "models": ["local_gap"], "origins": "2025-06", "jobs": 1}
    from_command = api.run_study("russia", inputs=[march], home=home.root.with_name("other"), **options)
    expected = from_command.table("forecasts").query("horizon == 3").reset_index(drop=True)
    pd.testing.assert_frame_equal(from_ui, expected, check_exact=True)
