"""Homes whose paths mean something in a URL or a glob, and folders that cannot be written."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest
from dagster import serialize_value
from shared_data import shared
from workshop import Workshop

from cpicast.resources import instance as instances
from cpicast.resources.stores.home import Home

# As a process of Dagster's does that is handed the instance and has imported nothing of ours.
CHILD = """
import sys
from dagster import DagsterInstance, deserialize_value
instance = DagsterInstance.from_ref(deserialize_value(sys.argv[1]))
print(instance.get_runs_count(), len(instance.get_asset_keys()) > 0, instance.all_instigator_state())
"""


def test_a_home_with_percent_question_mark_and_brackets_is_like_any_other(tmp_path):
    workshop = Workshop(tmp_path / "CPI [2026]" / ("Shared%20Documents" + "?" * (sys.platform != "win32")))
    assert workshop.run(models=["naive"], origins="2018-06").computed == 2
    with workshop.instance() as instance:
        assert type(instance.event_log_storage).__name__ == "QuickEventLog"
        assert instance.get_settings("telemetry") == {"enabled": False}
        reference = serialize_value(instance.get_ref())
    child = subprocess.run([sys.executable, "-c", CHILD, reference], capture_output=True, text=True)
    assert child.stdout == "1 True []\n", child.stderr
    assert [*tmp_path.iterdir(), *workshop.folder.parent.iterdir()] == [workshop.folder.parent, workshop.folder]


@pytest.mark.parametrize(("edit", "has_retention"), [("", True), ("# mine\n", False)])
def test_the_settings_of_an_older_home_gain_the_retention_unless_they_were_edited(tmp_path, edit, has_retention):
    home = Home.open(tmp_path)
    home.dagster.mkdir()
    (home.dagster / "dagster.yaml").write_bytes((instances.FIRST_SETTINGS + edit).encode())
    with instances.open_instance(home) as instance:
        assert bool(instance.get_settings("retention")) == has_retention


def test_init_in_a_read_only_folder_names_the_study_file(command, monkeypatch):
    opened = Path.open

    def read_only(path, mode="r", *arguments, **options):
        if "w" in mode:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return opened(path, mode, *arguments, **options)

    Path("prices.csv").write_bytes(shared("user_cases/prices.csv").read_bytes())
    monkeypatch.setattr(Path, "open", read_only)
    status, _, error = command("init", "prices.csv")
    assert status == 1
    assert "prices.toml: Permission denied" in error
