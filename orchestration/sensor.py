"""The sensor that turns a new vintage into one run over the partitions that it affects."""

import json
import time
from collections.abc import Collection, Sequence

from dagster import (
    AssetKey,
    DefaultSensorStatus,
    RunRequest,
    SensorDefinition,
    SensorEvaluationContext,
    SkipReason,
    sensor,
)

from cpicast.assets.incremental.selection import published_selection
from cpicast.assets.study_run import StudyRun
from cpicast.models.errors import CannotForecast, InputError
from cpicast.models.memo import digest
from cpicast.orchestration.jobs import JOB, console_level, is_busy
from cpicast.orchestration.outdated_assets import find_outdated
from cpicast.resources.intake.sources import SourceFile, input_files
from cpicast.resources.intake.taking_in import inbox_files, take_in
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.report_files import report_stamp
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.finding import save_study
from cpicast.resources.studies.study import Study

INTERVAL_SECONDS = 15
QUIET_SECONDS = 10.0
"""How long the inbox must have stood still. A copy in progress keeps changing a file's size or time."""


def vintage_sensor(folders: StudyFolders, study: Study, defined: Collection[AssetKey]) -> SensorDefinition:
    @sensor(
        name="new_vintage",
        job_name=JOB,
        minimum_interval_seconds=INTERVAL_SECONDS,
        default_status=DefaultSensorStatus.RUNNING,
        description=f"Takes in what arrives in {folders.home.inbox} and recomputes what it affects.",
    )
    def new_vintage(context: SensorEvaluationContext) -> RunRequest | SkipReason:
        files, cursor = inbox_files(folders), json.loads(context.cursor or "{}")
        state = _state([*files, *input_files(map(study.path, study.inputs))])
        if state != cursor.get("state"):
            context.update_cursor(json.dumps({"state": state, "since": time.time()}))
            return SkipReason("The inbox has changed; waiting until its files are completely written.")
        if time.time() - cursor["since"] < QUIET_SECONDS:
            return SkipReason("Waiting until the inbox's files are completely written.")
        if is_busy(folders, context.instance):
            return SkipReason("Waiting for the study's current run to end.")
        if "notices" not in cursor:
            cursor["notices"] = take_in(folders, study, offline=True, inbox=files).notices
            context.update_cursor(json.dumps(cursor))
        return _request(folders, study, defined, context, cursor["notices"])

    return new_vintage


def _state(files: Sequence[SourceFile]) -> str:
    return digest([(file.name, (status := file.path.stat()).st_size, status.st_mtime_ns) for file in files])


def _request(
    folders: StudyFolders,
    study: Study,
    defined: Collection[AssetKey],
    context: SensorEvaluationContext,
    notices: Sequence[str],
) -> RunRequest | SkipReason:
    batches, stamp = VintageStore(folders.vintages).batches(), report_stamp(folders)
    # Batches only accumulate, so this key never comes back, not even when a revision is undone.
    run_key = f"{study.name} {batches[-1] if batches else ''}"
    if not batches or (stamp and list(stamp.batches) == batches):
        return SkipReason(" ".join(["There is no new vintage.", *notices]))
    if run_key == context.last_run_key:
        return SkipReason("The run for the newest vintage did not finish; re-execute it, or run `cpicast run`.")
    selection = published_selection(folders, study)
    try:
        outdated = find_outdated(StudyRun(folders, study, selection).rolling, context.instance)
    except (InputError, CannotForecast) as error:
        return SkipReason(str(error))
    outdated.cells = {key: cells for key, cells in outdated.cells.items() if key in defined}
    if not (assets := [key for key in outdated.assets if key in defined]):
        return SkipReason("The new vintage changes nothing.")
    save_study(folders, study)
    return RunRequest(
        run_key, console_level("WARNING"), asset_selection=assets, tags=outdated.tags(study.name, selection)
    )
