"""What is wrong with a study in a home, for `cpicast status` and the webhook."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from dagster import DagsterEventType, DagsterInstance, DagsterRun, DagsterRunStatus, RunsFilter

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.months import format_month
from cpicast.models.errors import CannotForecast, InputError
from cpicast.orchestration.jobs import JOB, STUDY_TAG
from cpicast.resources.intake.taking_in import ledger_of
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.report_files import report_stamp
from cpicast.resources.studies.release_calendar import (
    awaited_series,
    expected_prices,
    newest_month,
    release_window,
)
from cpicast.resources.studies.study import Study

_LATE_DAYS = 14
"""Rosstat's weekly prices pause for up to two weeks at the New Year."""
_REFRESH_SECONDS = 600
"""How long a new vintage may wait for its run."""


@dataclass(frozen=True)
class Fault:
    kind: Literal["download_failed", "held_back", "overdue", "stopped", "refresh_failed", "not_refreshed", "no_daemon"]
    message: str
    subject: str = ""
    """Tells a fault from others of its kind, and stays the same for as long as it lasts."""


def find_faults(
    folders: StudyFolders, study: Study, instance: DagsterInstance, today: date, is_refreshing: bool
) -> list[Fault]:
    ledger = ledger_of(folders)
    faults = [Fault("download_failed", why, key) for key, why in ledger.failed.items()]
    faults += [Fault("held_back", sentence, sentence) for sentences in ledger.held.values() for sentence in sentences]
    try:
        loaded = LoadedStudy(folders, study.with_events_read())
        faults += _overdue(loaded, today)
        loaded.settlement.check()
    except (InputError, CannotForecast) as error:
        return [*faults, Fault("stopped", f"No forecast can be made: {error}", str(error))]
    ended = [DagsterRunStatus.SUCCESS, DagsterRunStatus.FAILURE]
    runs = instance.get_runs(RunsFilter(job_name=JOB, statuses=ended, tags={STUDY_TAG: study.name}), limit=1)
    if runs and runs[0].is_failure:
        faults.append(Fault("refresh_failed", f"The last run failed: {_cause(runs[0], instance)}"))
    elif not is_refreshing and _is_behind(loaded):
        faults.append(Fault("not_refreshed", "There are data that the report does not have yet, and no run under way"))
    return faults


def heartbeat(folders: StudyFolders) -> Path:
    """An empty file that the study's sensor touches at every tick."""
    return folders.home.dagster / f"heartbeat_{safe_name(folders.study)}"


def _overdue(loaded: LoadedStudy, today: date) -> Iterator[Fault]:
    study, stored = loaded.study, loaded.vintages
    if study.last_origin or (source := awaited_series(study, stored)) not in stored:
        return
    target = stored[source][-1].observations()
    if release_window(study).is_overdue(due := newest_month(target) + target.period, today):
        yield Fault("overdue", f"CPI for {format_month(due)} is overdue", format_month(due))
    expected = max((day for day, _ in expected_prices(loaded.dataset).values()), default=today)
    if (today - expected).days > _LATE_DAYS:
        yield Fault("overdue", f"The weekly prices that were expected on {expected} are overdue", str(expected))


def _is_behind(loaded: LoadedStudy) -> bool:
    stamp, batches = report_stamp(loaded.folders), loaded.vintages.batches
    if stamp is not None and stamp.batches == batches:
        return False
    waiting = next((batch for batch in batches if stamp is None or batch not in stamp.batches), batches[-1])
    return time.time() - (loaded.folders.vintages / waiting).stat().st_mtime > _REFRESH_SECONDS


def _cause(run: DagsterRun, instance: DagsterInstance) -> str:
    kinds = {DagsterEventType.STEP_FAILURE, DagsterEventType.RUN_FAILURE}
    for record in instance.get_records_for_run(run.run_id, of_type=kinds, limit=1).records:
        event = record.event_log_entry.get_dagster_event()
        error = getattr(event.event_specific_data, "error", None)
        while error and error.cause and str(error.cls_name).startswith("Dagster"):
            error = error.cause
        return " ".join(str(error.message if error else event.message).split())
    return f"see the run {run.run_id}"
