"""The schedule that watches for the CPI release and then refreshes the study, once."""

from dagster import (
    DagsterRunStatus,
    DefaultScheduleStatus,
    RunRequest,
    RunsFilter,
    ScheduleDefinition,
    ScheduleEvaluationContext,
    SkipReason,
    schedule,
)

from cpicast.assets.incremental.selection import SELECTION_TAG, published_selection
from cpicast.models.data.months import Month, format_month, months_of
from cpicast.orchestration.jobs import JOB, console_level, is_busy
from cpicast.orchestration.outdated_assets import STUDY_TAG, range_tags
from cpicast.resources.intake.taking_in import Intake, fetch
from cpicast.resources.publishers import bls_package
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.finding import save_study
from cpicast.resources.studies.release_calendar import release_window
from cpicast.resources.studies.study import Study

RELEASE_TAG = "cpicast/release"
# A run that failed before it stored the release is tried again, but not for ever.
_ATTEMPTS = 3


def release_schedule(folders: StudyFolders, study: Study, offline: bool) -> ScheduleDefinition:
    window = release_window(study)
    key = next((key for key in study.downloads[:1] if key == bls_package.KEY or not offline), None)
    name, entry = next(iter(study.targets.items()))
    source = study.target or entry.source or name

    @schedule(
        "*/30 * * * *",
        name="cpi_release",
        job_name=JOB,
        execution_timezone=window.time_zone,
        default_status=DefaultScheduleStatus.RUNNING
        if key and not study.last_origin
        else DefaultScheduleStatus.STOPPED,
        description=f"Asks the publisher for the new CPI from day {window.first_day} of the month until it is there.",
    )
    def cpi_release(context: ScheduleEvaluationContext) -> RunRequest | SkipReason:
        if key is None:
            return SkipReason("The study downloads nothing, or is offline; the sensor watches the inbox.")
        now, newest = context.scheduled_execution_time, _stored_month(folders, source)
        due = format_month(window.due_month(now))
        if not window.should_poll(now, newest):
            there = newest is not None and newest >= window.due_month(now)
            return SkipReason(f"CPI for {due} is in." if there else f"CPI for {due} is overdue; asking again later.")
        intake = Intake()
        published = _published_month(folders, key, source, intake)
        if published is None or (newest is not None and published <= newest):
            return SkipReason(" ".join([f"CPI for {due} has not come out yet.", *intake.notices]))
        tags = {STUDY_TAG: study.name, RELEASE_TAG: format_month(published)}
        earlier = context.instance.get_runs(RunsFilter(tags=tags))
        if len(earlier) >= _ATTEMPTS or any(run.status != DagsterRunStatus.FAILURE for run in earlier):
            return SkipReason(f"CPI for {format_month(published)} has had its run.")
        if is_busy(folders, context.instance):
            return SkipReason("Waiting for the study's current run to end.")
        save_study(folders, study)
        selection = published_selection(folders, study)
        cells = [(published, horizon) for horizon in selection.horizons or study.horizons]
        tags |= {SELECTION_TAG: selection.model_dump_json(exclude_none=True)} | range_tags(cells)
        return RunRequest(f"{study.name} {format_month(published)} {len(earlier)}", console_level("WARNING"), tags)

    return cpi_release


def _stored_month(folders: StudyFolders, source: str) -> Month | None:
    stored = VintageStore(folders.vintages).load()
    return int(stored[source][-1].observations().months[-1]) if source in stored else None


def _published_month(folders: StudyFolders, key: str, source: str, intake: Intake) -> Month | None:
    """From the first of the study's downloads, which is the target's. Nothing is stored: that is the run's work."""
    frames = [delivery.read().frame for delivery in fetch(folders, key, intake)]
    dates = [frame.loc[frame["series"] == source].dropna()["date"].to_numpy() for frame in frames]
    return max((int(months_of(found).max()) for found in dates if len(found)), default=None)
