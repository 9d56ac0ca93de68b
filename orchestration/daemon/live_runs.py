"""Telling a run that is at work from one that was killed, which Dagster would show as started for ever.

A run holds a lock of its own, which the system releases when the process dies.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dagster import DagsterInstance, DagsterRun, DagsterRunStatus, InitResourceContext, RunsFilter
from filelock import FileLock, Timeout

from cpicast.assets.dagster_resources import HomeResource
from cpicast.orchestration.jobs import COMMAND_TAG, STUDY_TAG, UNFINISHED, is_command_running
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.home import Home, StudyFolders

SILENT_SECONDS = 300.0
"""How long a run may take to load its code before it has the lock, or to end after it."""
_RECENT_BACKFILLS = 20
_LOCK_TAG = ".dagster/cpicast_lock"
"""Hidden in the UI. It holds the run's id while the run has its lock; a re-executed run inherits tags."""


class AttendedHome(HomeResource):
    """The folder of the inbox, vintages, results and reports."""

    @contextmanager
    def yield_for_execution(self, context: InitResourceContext) -> Iterator[Any]:
        home, instance, run = self.create_resource(context), context.instance, context.run
        if instance is None or run is None:
            yield home
            return
        with _lock_of(home, run):
            instance.add_run_tags(run.run_id, {_LOCK_TAG: run.run_id})
            try:
                yield home
            finally:
                instance.add_run_tags(run.run_id, {_LOCK_TAG: "released"})
        _remove(_lock_of(home, run))


def is_busy(folders: StudyFolders, instance: DagsterInstance, job: str | None = None) -> bool:
    """Whether the study has a run or a backfill under way, or a run of this job."""
    close_killed_runs(folders.home, instance)
    if job is not None:
        return bool(
            instance.get_runs_count(RunsFilter(job_name=job, statuses=UNFINISHED, tags={STUDY_TAG: folders.study}))
        )
    if is_command_running(folders, instance):
        return True
    # A run from the UI has the study's tag only once it has started, and a backfill has no run between two of them.
    backfills = [one for one in instance.get_backfills(limit=_RECENT_BACKFILLS) if one.status.name == "REQUESTED"]
    work: list[Any] = [*instance.get_runs(RunsFilter(statuses=UNFINISHED)), *backfills]
    return any(
        one.tags.get(STUDY_TAG) == folders.study
        or any(key.path[0] == safe_name(folders.study) for key in one.asset_selection or ())
        for one in work
    )


def close_killed_runs(home: Home, instance: DagsterInstance, restarted: bool = False) -> None:
    """Of every study, since any two of them would fill Dagster's queue.

    After a restart, nobody is left to start the runs that were about to.
    """
    for run in instance.get_runs(RunsFilter(statuses=UNFINISHED)):
        if COMMAND_TAG in run.tags and not run.parent_run_id:
            is_command_running(home.folders(run.tags[STUDY_TAG]), instance)
        elif run.status != DagsterRunStatus.QUEUED and _was_killed(home, run, instance, restarted):
            instance.report_run_failed(run, "The process of this run was killed. What it had finished is kept.")
            _remove(_lock_of(home, run))


def _was_killed(home: Home, run: DagsterRun, instance: DagsterInstance, restarted: bool) -> bool:
    if not restarted and run.tags.get(_LOCK_TAG) != run.run_id:
        return time.time() - _last_heard_of(run, instance) > SILENT_SECONDS
    try:
        with _lock_of(home, run).acquire(timeout=0):
            # It may have ended since it was listed.
            now = instance.get_run_by_id(run.run_id)
            return now is not None and not now.is_finished and (restarted or now.tags.get(_LOCK_TAG) == run.run_id)
    except Timeout:
        return False


def _last_heard_of(run: DagsterRun, instance: DagsterInstance) -> float:
    events = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
    records = instance.get_run_records(RunsFilter(run_ids=[run.run_id]))
    moments = [one.timestamp for one in events] + [one.update_timestamp.timestamp() for one in records]
    return max(moments, default=time.time())


def _lock_of(home: Home, run: DagsterRun) -> FileLock:
    return home.lock(f"run {run.run_id}")


def _remove(lock: FileLock) -> None:
    with suppress(OSError):
        Path(lock.lock_file).unlink()
