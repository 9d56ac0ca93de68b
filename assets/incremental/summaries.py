"""When the assets of a whole study, which have no partitions, are outdated; and storing their tables."""

from collections.abc import Mapping
from importlib import metadata

import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.memo import digest
from cpicast.resources.intake.taking_in import last_notices
from cpicast.resources.stores.report_files import report_stamp
from cpicast.resources.stores.results import REVISION_TABLES
from cpicast.resources.studies.files import study_text

SUMMARIES = ("scores", "explanations", "report")


def inputs_version(loaded: LoadedStudy) -> str:
    """Of all that the summaries are made from. Stored files are named by their content."""
    published = {
        name: loaded.results.model(name).tables.files().get("published") for name in loaded.results.model_names()
    }
    setting = (study_text(loaded.study), loaded.targets, metadata.version("cpicast"))
    scenarios = [path.read_bytes() for path in map(loaded.study.path, loaded.study.scenarios) if path.is_file()]
    overdue = [loaded.releases_overdue] if loaded.releases_overdue else []
    return digest(published, loaded.vintages.batches, setting, scenarios, last_notices(loaded.folders), *overdue)


def outdated_summaries(loaded: LoadedStudy) -> list[str]:
    """The first summary that is missing, damaged or outdated, and those after it."""
    version, derived = inputs_version(loaded), loaded.results.derived
    for position, name in enumerate(SUMMARIES[:-1]):
        stamp = derived.read(f".{name}")
        if stamp is None or set(stamp["version"]) != {version} or not set(stamp["table"]) <= set(derived.files()):
            return list(SUMMARIES[position:])
    stamp = report_stamp(loaded.folders)
    return [] if stamp and stamp.version == version else ["report"]


def store_summary(loaded: LoadedStudy, name: str, version: str, tables: Mapping[str, pd.DataFrame]) -> None:
    """`version` is the `inputs_version` from before the tables were made."""
    derived = loaded.results.derived
    with derived.lock:
        before = derived.read(f".{name}")
        stamp = pd.DataFrame({"table": [f".{name}", *tables], "version": version})
        outdated = [*REVISION_TABLES, *([] if before is None else before["table"])]
        derived.update({**tables, f".{name}": stamp}, drop=outdated)
