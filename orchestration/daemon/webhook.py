"""Telling a webhook, once each, of a study's faults and issued forecasts."""

import os
import time
from datetime import date

from dagster import DagsterInstance, RunsFilter
from pydantic import BaseModel, Field

from cpicast.models.errors import InputError
from cpicast.models.memo import digest
from cpicast.orchestration.daemon.health import Fault, find_faults
from cpicast.orchestration.daemon.webhook_forms import VARIABLE, Refused, Undelivered, post
from cpicast.orchestration.jobs import JOB, STUDY_TAG
from cpicast.resources.intake.taking_in import last_notices
from cpicast.resources.stores.archive import Archive, Issue
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.studies.study import Study

RETRY_SECONDS = 300.0
_SENDING_SECONDS = 15
"""Within one tick, which Dagster ends after a minute."""


class Told(BaseModel):
    """What the webhook has heard. The sensor keeps it in its cursor."""

    faults: set[str] = Field(default_factory=set)
    issued: str | None = None
    """The moment of the last issue. None before the first tick, since earlier issues are no news."""
    circumstances: str = ""
    """Of the last tick that left nothing untold."""
    quiet_until: float = 0


def tell_webhook(folders: StudyFolders, study: Study, instance: DagsterInstance, told: Told, watched: str) -> None:
    """`watched` changes with the study's files. Raises Undelivered if a message was not taken.

    Such a message is sent again later, unless the webhook refused it in a way that will not change.
    """
    if not (address := os.environ.get(VARIABLE, "").strip()) or time.time() < told.quiet_until:
        return
    runs = instance.get_runs(RunsFilter(job_name=JOB, tags={STUDY_TAG: study.name}), limit=2)
    files = [sorted(path.name for path in folder.glob("*")) for folder in (folders.archive, folders.vintages)]
    now = digest(
        files, watched, last_notices(folders), [(run.run_id, run.status.name) for run in runs], str(date.today())
    )
    if now == told.circumstances:
        return
    # The sensor itself sees to the refresh.
    found = find_faults(folders, study, instance, date.today(), is_refreshing=True)
    try:
        issues = Archive(folders.archive).issues()
    except InputError as error:
        issues, found = {}, [*found, Fault("stopped", str(error), str(error))]
    if told.issued is None:
        told.issued = max((issue.issued for issue in issues.values()), default="")
    faults = {digest(fault.kind, fault.subject): fault for fault in found}
    told.faults &= set(faults)
    deadline = time.monotonic() + _SENDING_SECONDS
    refusals: list[Refused] = []

    def send(event: str, message: str) -> None:
        try:
            post(address, study.name, event, message)
        except Refused as refusal:
            refusals.append(refusal)

    try:
        for key in [key for key in faults if key not in told.faults]:
            if time.monotonic() < deadline:
                send(faults[key].kind, faults[key].message)
                told.faults.add(key)
        for name, issue in issues.items():
            if issue.issued > told.issued and time.monotonic() < deadline:
                send("issued", describe_issue(name, issue))
                told.issued = issue.issued
    except Undelivered:
        told.quiet_until = time.time() + RETRY_SECONDS
        raise
    told.circumstances = now if time.monotonic() < deadline else ""
    if refusals:
        raise refusals[0]


def describe_issue(name: str, issue: Issue) -> str:
    what = f"nowcast as of {issue.as_of}" if issue.as_of else f"forecast from {issue.origin}"
    cells = [cell for cell in issue.forecasts if cell.model == issue.recommended]
    first = min((cell for cell in cells if cell.target == cells[0].target), key=lambda cell: cell.horizon)
    figures = [
        f"{label} {value:.2f}%" for label, value in (("m/m", first.mom), ("y/y", first.yoy)) if value is not None
    ]
    return f"The {what} is issued as {name}: {first.target} in {first.date}, {', '.join(figures)}"
