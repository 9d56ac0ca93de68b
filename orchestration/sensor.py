"""The sensor that turns a new vintage into one run over the partitions that it affects."""

import json
import time
from collections.abc import Collection, Sequence
from dataclasses import replace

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
from cpicast.assets.workbench import Workbench
from cpicast.models.memo import digest
from cpicast.orchestration.jobs import JOB, console_level, is_busy
from cpicast.orchestration.opening import save_study
from cpicast.orchestration.outdated_assets import make_plan
from cpicast.resources.intake.sources import SourceFile, input_files
from cpicast.resources.intake.taking_in import inbox_files, take_in
from cpicast.resources.stores.report_files import report_stamp
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.study import NoTarget

INTERVAL_SECONDS = 15
QUIET_SECONDS = 10.0
"""How long the inbox must have stood still. A copy in progress keeps changing a file's size or time."""


def vintage_sensor(bench: Workbench, defined: Collection[AssetKey]) -> SensorDefinition:
    @sensor(
        name="new_vintage",
        job_name=JOB,
        minimum_interval_seconds=INTERVAL_SECONDS,
        default_status=DefaultSensorStatus.RUNNING,
        description=f"Takes in what arrives in {bench.folders.home.inbox} and recomputes what it affects.",
    )
    def new_vintage(context: SensorEvaluationContext) -> RunRequest | SkipReason:
        files, cursor = inbox_files(bench.folders), json.loads(context.cursor or "{}")
        state = _state([*files, *input_files(map(bench.study.path, bench.study.inputs))])
        if state != cursor.get("state"):
            context.update_cursor(json.dumps({"state": state, "since": time.time()}))
            return SkipReason("The inbox has changed; waiting until its files are completely written.")
        if time.time() - cursor["since"] < QUIET_SECONDS:
            return SkipReason("Waiting until the inbox's files are completely written.")
        if is_busy(bench.folders, context.instance):
            return SkipReason("Waiting for the study's current run to end.")
        if "notices" not in cursor:
            cursor["notices"] = take_in(bench.folders, bench.study, offline=True, inbox=files).notices
            context.update_cursor(json.dumps(cursor))
        return _request(replace(bench), defined, context, cursor["notices"])

    return new_vintage


def _state(files: Sequence[SourceFile]) -> str:
    return digest([(file.name, (status := file.path.stat()).st_size, status.st_mtime_ns) for file in files])


def _request(
    bench: Workbench, defined: Collection[AssetKey], context: SensorEvaluationContext, notices: Sequence[str]
) -> RunRequest | SkipReason:
    batches, stamp = VintageStore(bench.folders.vintages).batches(), report_stamp(bench.folders)
    # Batches only accumulate, so this key never comes back, not even when a revision is undone.
    run_key = f"{bench.study.name} {batches[-1] if batches else ''}"
    if not batches or (stamp and list(stamp.batches) == batches):
        return SkipReason(" ".join(["There is no new vintage.", *notices]))
    if run_key == context.last_run_key:
        return SkipReason("The run for the newest vintage did not finish; re-execute it, or run `cpicast run`.")
    selection = published_selection(bench.folders, bench.study)
    try:
        plan = make_plan(bench, selection, context.instance)
    except NoTarget as error:
        return SkipReason(str(error))
    plan.cells = {key: cells for key, cells in plan.cells.items() if key in defined}
    if not (assets := [key for key in plan.assets if key in defined]):
        return SkipReason("The new vintage changes nothing.")
    save_study(bench.folders, bench.study)
    return RunRequest(
        run_key, console_level("WARNING"), asset_selection=assets, tags=plan.tags(bench.study.name, selection)
    )
