"""`cpicast status`: whether a home's forecasts are current, for a person or a monitor."""

import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from dagster import DagsterInstance

from cpicast.models.errors import InputError
from cpicast.orchestration.daemon.health import SILENT_SECONDS, Fault, find_faults, is_ticking
from cpicast.orchestration.daemon.live_runs import is_busy
from cpicast.resources.instance import database_faults, open_instance
from cpicast.resources.stores.archive import Archive
from cpicast.resources.stores.home import Home
from cpicast.resources.studies.files import read_study
from cpicast.resources.studies.finding import stored_folders


def command(references: Sequence[str], home_path: Path | None, daemon: bool, as_json: bool) -> int:
    """1 if any study has a fault."""
    home = Home.open(home_path, create=False)
    saved = [stored_folders(one, home.root).saved_study for one in references]
    if not (saved := saved or sorted((home.root / "studies").glob("*.toml"))):
        raise InputError(f"{home.root}: no study has been run in this home")
    with database_faults(home), open_instance(home) as instance:
        studies = [_status(home, path, instance, daemon) for path in saved]
    is_well = not any(study["faults"] for study in studies)
    if as_json:
        print(json.dumps({"ok": is_well, "studies": studies}, ensure_ascii=False))
        return int(not is_well)
    for study in studies:
        issue = f"the last issue is {study['issue']}, of {study['issued'][:10]}" if study["issue"] else "no issue yet"
        print(f"{study['study']}: {'FAULT' if study['faults'] else 'ok'}; {issue}")
        for fault in study["faults"]:
            print(f"  {fault['kind']}: {fault['message']}")
    return int(not is_well)


def _status(home: Home, saved: Path, instance: DagsterInstance, daemon: bool) -> dict[str, Any]:
    study = read_study(saved, beside=False)
    folders = home.folders(study.name)
    faults = find_faults(folders, study, instance, date.today(), is_busy(folders, instance))
    if daemon and not is_ticking(folders):
        faults.append(Fault("no_daemon", f"Its sensor has not ticked for {SILENT_SECONDS // 60} minutes"))
    try:
        issues = Archive(folders.archive).issues()
    except InputError as error:
        issues, faults = {}, [*faults, Fault("stopped", str(error))]
    name, issue = next(reversed(issues.items()), (None, None))
    return {
        "study": study.name,
        "issue": name,
        "issued": issue and issue.issued,
        "origin": issue and issue.origin,
        "faults": [{"kind": fault.kind, "message": fault.message} for fault in faults],
    }
