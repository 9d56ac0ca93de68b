"""The schedules that watch for the CPI release and for weekly prices. A tick only decides what to download."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from dagster import (
    DefaultScheduleStatus,
    RunRequest,
    ScheduleDefinition,
    ScheduleEvaluationContext,
    SkipReason,
)

from cpicast.models.data.months import format_month
from cpicast.models.errors import InputError
from cpicast.orchestration.daemon.downloading import DOWNLOAD_JOB, download_request, forget_empty_polls
from cpicast.orchestration.daemon.live_runs import is_busy
from cpicast.resources.intake.polling import (
    is_package_taken_in,
    keys_awaiting_classes,
    keys_awaiting_final,
    keys_bringing,
)
from cpicast.resources.intake.taking_in import ledger_of
from cpicast.resources.publishers import bls_package
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.release_calendar import (
    LATE_HOURS,
    awaited_series,
    expected_prices,
    newest_month,
    release_window,
    should_poll_prices,
)
from cpicast.resources.studies.study import Study

RELEASE_TAG = "cpicast/release"
"""The month that a download is waiting for."""
_NOTHING_TO_ASK = "Does nothing, since the study has no downloads or is offline. The sensor watches the inbox."
Decision = RunRequest | SkipReason


def release_schedule(folders: StudyFolders, study: Study, offline: bool) -> ScheduleDefinition:
    window = release_window(study)
    keys = [key for key in study.downloads if key == bls_package.KEY or not offline]

    def decide(now: datetime) -> Decision:
        stored = VintageStore(folders.vintages).load()
        source = awaited_series(study, stored)
        target = stored[source][-1].observations() if source in stored else None
        newest, period = (newest_month(target), target.period or 1) if target else (None, 1)
        if newest is not None and newest + period > window.due_month(now):
            # A predictor whose publisher was down on release day would otherwise stay stale for a month.
            failed = [key for key in keys if key in ledger_of(folders).failed]
            if failed and (now.hour, now.minute) == (LATE_HOURS[0], 0):
                return download_request(study, failed, {})
            if provisional := keys_awaiting_final(folders, keys) or keys_awaiting_classes(keys, stored):
                if now.hour in LATE_HOURS and now.minute == 0:
                    return download_request(study, list(provisional), {})
                return SkipReason(f"CPI for {format_month(newest)} is in, but not final; asking again later.")
            return SkipReason(f"CPI for {format_month(newest)} is in.")
        due = format_month(window.due_month(now) if newest is None else newest + period)
        if not window.should_poll(now, newest, period):
            return SkipReason(f"CPI for {due} is overdue; asking again later.")
        if not (asked := _worth_asking(folders, keys_bringing(folders, keys, [source]))):
            return SkipReason(f"CPI for {due} is due, and none of the study's downloads can bring it.")
        return download_request(study, asked, {RELEASE_TAG: due})

    description = f"Asks the publisher for the new CPI from day {window.first_day} of the month until it is there."
    return _schedule(folders, study, keys, "cpi_release", "*/30 * * * *", description, decide)


def prices_schedule(folders: StudyFolders, study: Study, offline: bool) -> ScheduleDefinition:
    keys = [key for key in study.downloads if key != bls_package.KEY and not offline]

    def decide(now: datetime) -> Decision:
        dataset = study.dataset(VintageStore(folders.vintages).load())
        if not (expected := expected_prices(dataset)):
            untried = list(keys_bringing(folders, keys, [])) if now.hour == LATE_HOURS[0] else []
            return download_request(study, untried, {}) if untried else SkipReason("No weekly prices are stored.")
        # A download goes by its freshest series, since items leave the weekly basket.
        leads = {
            key: max((expected[series] for series in found), key=lambda one: one[0])
            for key, found in keys_bringing(folders, keys, expected).items()
        }
        if not leads:
            return SkipReason("None of the study's downloads brings its weekly prices.")
        if not (asked := [key for key, (day, spec) in leads.items() if should_poll_prices(now, day, spec)]):
            day = min(day for day, _ in leads.values())
            late = f"The prices that were expected on {day} are late; asking again later."
            return SkipReason(late if day < now.date() else f"The next prices are expected on {day}.")
        # The nowcast carries a pump price forward with oil, which makes no news of its own.
        if any(leads[key][1].role == "fuel_prices" for key in asked):
            oil = [spec.source or name for name, spec in dataset.predictors.items() if spec.role == "oil"]
            if daily := [series for series in oil if not dataset.latest(series).period]:
                asked += [key for key in keys_bringing(folders, keys, daily) if key not in asked]
        return download_request(study, asked, {})

    description = "Asks for the nowcast's weekly prices on the days on which they come out, until they are there."
    return _schedule(folders, study, keys, "weekly_prices", "15 * * * *", description, decide)


def _worth_asking(folders: StudyFolders, keys: Iterable[str]) -> list[str]:
    return [key for key in keys if key != bls_package.KEY or not is_package_taken_in(folders)]


def _schedule(
    folders: StudyFolders,
    study: Study,
    keys: Sequence[str],
    name: str,
    cron: str,
    description: str,
    decide: Callable[[datetime], Decision],
) -> ScheduleDefinition:
    def tick(context: ScheduleEvaluationContext) -> Decision:
        if not keys:
            return SkipReason(_NOTHING_TO_ASK)
        try:
            decision = decide(context.scheduled_execution_time)
        except InputError as error:
            return SkipReason(str(error))
        if isinstance(decision, RunRequest):
            if is_busy(folders, context.instance, DOWNLOAD_JOB):
                return SkipReason("Waiting for the study's current download to end.")
            forget_empty_polls(study, context.instance)
        return decision

    return ScheduleDefinition(
        name=name,
        cron_schedule=cron,
        job_name=DOWNLOAD_JOB,
        execution_fn=tick,
        execution_timezone=release_window(study).time_zone,
        default_status=DefaultScheduleStatus.RUNNING
        if keys and not study.last_origin
        else DefaultScheduleStatus.STOPPED,
        description=description if keys else _NOTHING_TO_ASK,
    )
