"""The Dagster instance inside a home."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from dagster import DagsterInstance
from sqlalchemy.exc import OperationalError

from cpicast.resources.atomic import write_atomically
from cpicast.resources.instance_files import BEING_CREATED, FIRST_SETTINGS, SECOND_SETTINGS, SETTINGS, SETTINGS_FILE
from cpicast.resources.stores.home import Home

_PATH_MENDS = "cpicast.resources.dagster_paths"


def dagster_module(home: Home) -> str:
    """What `python -m` runs as Dagster's command line for this home."""
    return _PATH_MENDS if set(str(home.root)) & set("%?*[") else "dagster"


def instance_environment(home: Home) -> dict[str, str]:
    """The settings name no path, so that a home can be moved or copied."""
    return {
        "DAGSTER_HOME": str(home.dagster),
        "CPICAST_EVENT_LOG": str(home.dagster / "events"),
        "DAGSTER_DISABLE_TELEMETRY": "1",
    }


@contextmanager
def database_faults(home: Home) -> Iterator[None]:
    """A full disk or an unreachable server under Dagster's records is the same kind of fault as a file's."""
    try:
        yield
    except OperationalError as error:
        raise OSError(None, f"Dagster's records cannot be written ({error.orig})", str(home.dagster)) from error


def open_instance(home: Home) -> DagsterInstance:
    os.environ.update(instance_environment(home))
    import_module(dagster_module(home))
    settings, unfinished = home.dagster / SETTINGS_FILE, home.dagster / BEING_CREATED
    with home.lock("dagster"):
        if unfinished.exists():
            # A process that died while creating the databases has left them without some tables.
            for folder in ("events", "history", "schedules"):
                shutil.rmtree(home.dagster / folder, ignore_errors=True)
        if not settings.exists():
            write_atomically(unfinished, b"")
        # Those of an earlier release are replaced, unless somebody has edited them.
        if not settings.exists() or settings.read_bytes() in (FIRST_SETTINGS.encode(), SECOND_SETTINGS.encode()):
            write_atomically(settings, SETTINGS.encode())
        instance = DagsterInstance.from_config(str(home.dagster))
        if unfinished.exists():
            # Each storage creates its database when it is first used.
            _ = instance.run_storage, instance.event_log_storage, instance.schedule_storage
            unfinished.unlink()
    return instance
