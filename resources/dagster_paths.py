"""Making Dagster work in a folder whose path has a character that is special in a URL or in a glob.

Dagster globs for its settings and pastes paths into database URLs. Importing this module mends both in the process, and
only such homes import it. As a program, it is Dagster's command line with the mends.
"""

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dagster import DagsterInstance
from dagster._core.instance import config
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log.sqlite import consolidated_sqlite_event_log
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.schedules.sqlite import sqlite_schedule_storage
from dagster_shared.yaml_utils import load_yaml_from_globs
from sqlalchemy import URL


class InstanceAnywhere(DagsterInstance):
    """Each of Dagster's processes imports the instance's class before it opens a database, and so gets the mends."""

    config_defaults = staticmethod(InstanceRef.config_defaults)

    @staticmethod
    def config_schema() -> dict[str, object]:
        return {}


def _settings(path: str) -> Mapping[object, Any]:
    own = {"module": "cpicast.resources.dagster_paths", "class": InstanceAnywhere.__name__}
    return {"instance_class": own, **load_yaml_from_globs(glob.escape(path))}


def _database_url(base_dir: str, name: str) -> str:
    return URL.create("sqlite", database=Path(base_dir, f"{name}.db").absolute().as_posix()).render_as_string()


vars(config)["load_yaml_from_globs"] = _settings
for _storage in (consolidated_sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage):
    vars(_storage)["create_db_conn_string"] = _database_url

if __name__ == "__main__":
    from dagster._cli import main

    main()
