"""The sensor that turns a new vintage, or an edited file of the study, into one run over what it affects."""

import time
from collections.abc import Collection, Iterable
from datetime import date
from functools import partial
from pathlib import Path

from dagster import (
    AssetKey,
    DagsterInstance,
    DagsterRunStatus,
    DefaultSensorStatus,
    RunRequest,
    RunsFilter,
    SensorDefinition,
    SensorEvaluationContext,
    SkipReason,
    sensor,
)
from pydantic import BaseModel, Field

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.selection import published_selection
from cpicast.assets.study_run import StudyRun
from cpicast.models.data.months import format_month
from cpicast.models.errors import CannotForecast, InputError
from cpicast.models.memo import digest
from cpicast.orchestration.daemon.health import heartbeat
from cpicast.orchestration.daemon.live_runs import is_busy
from cpicast.orchestration.daemon.webhook import Told, Undelivered, tell_webhook
from cpicast.orchestration.jobs import JOB, console_level, logged_versions, run_tags
from cpicast.orchestration.outdated_assets import find_outdated
from cpicast.resources.intake.sources import input_files
from cpicast.resources.intake.taking_in import inbox_files, last_notices, take_in
from cpicast.resources.stores.archive import Archive
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.report_files import report_stamp
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.finding import save_study
from cpicast.resources.studies.study import Study

INTERVAL_SECONDS = 15
QUIET_SECONDS = 10.0
"""How long the inbox must have stood still. A copy in progress keeps changing a file's size or time."""
CAUSE_TAG = "cpicast/cause"
"""Stands for the vintages and files that a run was launched for, so that it is launched once."""
RETRY_MINUTES = (0, 0, 5, 20, 80, 360)
"""The pause after the first failure of a run, the second and so on. The last one repeats."""


class _Cursor(BaseModel):
    state: str = ""
    """Of the watched files."""
    since: float = 0
    taken_in: bool = False
    verdicts: dict[str, str] = Field(default_factory=dict)
    """Why the latest circumstances called for no run. Finding that out loads the whole study."""
    told: Told = Field(default_factory=Told)


def vintage_sensor(
    folders: StudyFolders, study: Study, defined: Collection[AssetKey], offline: bool = False
) -> SensorDefinition:
    @sensor(
        name="new_vintage",
        job_name=JOB,
        minimum_interval_seconds=INTERVAL_SECONDS,
        default_status=DefaultSensorStatus.RUNNING,
        description=f"Takes in what arrives in {folders.home.inbox}; recomputes what that or a download affects.",
    )
    def new_vintage(context: SensorEvaluationContext) -> RunRequest | SkipReason:
        cursor = _Cursor.model_validate_json(context.cursor or "{}")
        try:
            waiting = _wait(folders, study, cursor, context.instance)
            decision = waiting or _decide(folders, study, defined, offline, cursor, context.instance)
        except InputError as error:
            decision = str(error)
        folders.home.dagster.mkdir(exist_ok=True)
        heartbeat(folders).touch()
        try:
            tell_webhook(folders, study, context.instance, cursor.told, cursor.state)
        except Undelivered as error:
            context.log.warning(str(error))
        context.update_cursor(cursor.model_dump_json())
        return SkipReason(decision) if isinstance(decision, str) else decision

    return new_vintage


def edited_files(study: Study) -> list[Path]:
    """What people write by hand, and a run reads beside the vintages."""
    paths = [study.path(name) for name in (*study.scenarios, study.judgement) if name]
    return [*paths, *([study.events_file] if study.events_file else [])]


def _wait(folders: StudyFolders, study: Study, cursor: _Cursor, instance: DagsterInstance) -> str | None:
    """Why it is too early to decide. Files that have settled are taken in."""
    files = inbox_files(folders)
    arrived = [file.path for file in [*files, *input_files(map(study.path, study.inputs))]]
    if (state := _state([*arrived, *edited_files(study)])) != cursor.state:
        cursor.state, cursor.since, cursor.taken_in = state, time.time(), False
        return "The inbox has changed; waiting until its files are completely written."
    if time.time() - cursor.since < QUIET_SECONDS:
        return "Waiting until the inbox's files are completely written."
    if is_busy(folders, instance):
        return "Waiting for the study's current run to end."
    if not cursor.taken_in:
        take_in(folders, study, offline=True, inbox=files)
        cursor.taken_in = True
    return None


def _state(paths: Iterable[Path]) -> str:
    state = []
    for path in paths:
        try:
            state.append((str(path), (status := path.stat()).st_size, status.st_mtime_ns))
        except FileNotFoundError:
            continue
    return digest(state)


def _decide(
    folders: StudyFolders,
    study: Study,
    defined: Collection[AssetKey],
    offline: bool,
    cursor: _Cursor,
    instance: DagsterInstance,
) -> RunRequest | str:
    batches, stamp, edited = VintageStore(folders.vintages).batches(), report_stamp(folders), edited_files(study)
    nothing = " ".join(["There is no new vintage.", *last_notices(folders)])
    is_reported = stamp is not None and list(stamp.batches) == batches
    if not batches or (is_reported and not edited):
        return nothing
    # Batches only accumulate and files keep their times, so a cause never comes back, not even when an edit is undone.
    cause = digest(study.name, batches[-1], _state(edited))
    runs = instance.get_run_records(RunsFilter(tags={CAUSE_TAG: cause}), limit=len(RETRY_MINUTES))
    if runs and is_reported and runs[0].dagster_run.is_success:
        return nothing
    if runs and runs[0].dagster_run.status == DagsterRunStatus.CANCELED:
        return "The run for the newest vintage was canceled; re-execute it, or run `cpicast run`."
    # A command may have mended things meanwhile, and it leaves a new report.
    circumstances = digest(cause, stamp.version if stamp else "", str(date.today()))
    if circumstances in cursor.verdicts:
        return cursor.verdicts[circumstances] or nothing
    if runs and time.time() < (runs[0].end_time or 0) + 60 * RETRY_MINUTES[len(runs) - 1]:
        return "The run for the newest vintage did not finish, and will be tried again."
    try:
        request = _request(folders, study.with_events_read(), defined, offline, instance, cause)
    except (InputError, CannotForecast) as error:
        cursor.verdicts = {circumstances: f"No forecast can be made: {error}"}
        return cursor.verdicts[circumstances]
    if request is None:
        cursor.verdicts = {circumstances: ""}
    return request or nothing


def _request(
    folders: StudyFolders,
    study: Study,
    defined: Collection[AssetKey],
    offline: bool,
    instance: DagsterInstance,
    cause: str,
) -> RunRequest | None:
    selection = published_selection(folders, study)
    rolling = StudyRun(folders, study, selection).rolling
    outdated = find_outdated(rolling, partial(logged_versions, instance))
    outdated.cells = {path: cells for path, cells in outdated.cells.items() if AssetKey(path) in defined}
    if not (assets := [key for key in map(AssetKey, outdated.assets) if key in defined]):
        return None
    save_study(folders, study)
    stays_offline = offline or not _has_new_month_from_a_file(rolling.loaded)
    config = console_level("WARNING") | {"resources": {"study": {"config": {"offline": stays_offline}}}}
    tags = run_tags(outdated, study.name, selection) | {CAUSE_TAG: cause}
    return RunRequest(run_config=config, asset_selection=assets, tags=tags)


def _has_new_month_from_a_file(loaded: LoadedStudy) -> bool:
    """Then its predictors are still to be downloaded. In any other case the schedules have seen to that."""
    file = loaded.vintages.editions(loaded.dataset.source(loaded.target))[-1].file
    origin = format_month(loaded.origins(loaded.target)[-1])
    is_downloaded = any(file == key or file.startswith(f"{key}/") for key in loaded.study.downloads)
    return not is_downloaded and not Archive(loaded.folders.archive).has_origin(origin)
