"""The job that covers a study's assets, and running it in this process."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from dagster import (
    AssetsDefinition,
    DagsterExecutionInterruptedError,
    DagsterInstance,
    DagsterRunStatus,
    Definitions,
    JobDefinition,
    RunsFilter,
    ScheduleDefinition,
    SensorDefinition,
    define_asset_job,
    in_process_executor,
)
from filelock import Timeout

from cpicast.assets.graph import SeriesAndModels, build_assets
from cpicast.assets.study_run import StudyRun
from cpicast.orchestration.outdated_assets import OutdatedAssets
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.studies.study import Study

JOB = "forecast"
COMMAND_TAG = "cpicast/command"
UNFINISHED = [
    DagsterRunStatus.NOT_STARTED,
    DagsterRunStatus.QUEUED,
    DagsterRunStatus.STARTING,
    DagsterRunStatus.STARTED,
    DagsterRunStatus.CANCELING,
]


def console_level(level: str) -> dict[str, Any]:
    """A run's configuration. By default Dagster prints a line per partition; its UI has them all in any case."""
    return {"loggers": {"console": {"config": {"log_level": level}}}}


def study_definitions(
    study: Study,
    assets: Sequence[AssetsDefinition],
    resources: Mapping[str, object],
    schedules: Sequence[ScheduleDefinition] = (),
    sensors: Sequence[SensorDefinition] = (),
    jobs: Sequence[JobDefinition] = (),
) -> Definitions:
    """Steps share a process, and so the loaded data and the workers. It is the fits that run in parallel."""
    job = define_asset_job(JOB, description=f"All of the study {study.name}, from raw series to the report.")
    return Definitions(assets, schedules, sensors, [job, *jobs], resources, executor=in_process_executor)


def materialize(run: StudyRun, outdated: OutdatedAssets, instance: DagsterInstance) -> None:
    """In this process, on the study as the caller has loaded it."""
    loaded = run.rolling.loaded
    study = loaded.study
    assets = build_assets(study, SeriesAndModels.of(loaded))
    job = study_definitions(study, assets, {"study": run}).resolve_job_def(JOB)
    for part in outdated.split():
        tags = part.tags(study.name, run.selection) | {COMMAND_TAG: safe_name(study.name)}
        try:
            job.execute_in_process(console_level("CRITICAL"), instance, asset_selection=part.assets, tags=tags)
        except DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None


@contextmanager
def command_running(folders: StudyFolders, instance: DagsterInstance) -> Iterator[None]:
    """Commands on one study take turns. Whoever has the turn knows that an unfinished run of a command was killed."""
    lock = folders.lock("command")
    try:
        turn = lock.acquire(timeout=0)
    except Timeout:
        logging.getLogger("cpicast").warning("Waiting for another command on the study %s to end", folders.study)
        turn = lock.acquire()
    with turn:
        _close_killed_runs(folders, instance)
        yield


def is_command_running(folders: StudyFolders, instance: DagsterInstance) -> bool:
    try:
        with folders.lock("command").acquire(timeout=0):
            _close_killed_runs(folders, instance)
    except Timeout:
        return True
    return False


def _close_killed_runs(folders: StudyFolders, instance: DagsterInstance) -> None:
    for run in instance.get_runs(RunsFilter(statuses=UNFINISHED, tags={COMMAND_TAG: safe_name(folders.study)})):
        instance.report_run_failed(run, "The command that started this run was killed. What it had finished is kept.")
