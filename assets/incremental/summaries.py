"""When the assets of a whole study, which have no partitions, are outdated; and storing their tables."""

from collections.abc import Mapping
from importlib import metadata

import pandas as pd

from cpicast.assets.incremental.fingerprints import series_version
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.memo import digest
from cpicast.resources.intake.taking_in import last_notices
from cpicast.resources.stores.report_files import report_stamp
from cpicast.resources.stores.results import REVISION_TABLES
from cpicast.resources.studies.files import study_text
from cpicast.resources.studies.study import Study


def summaries_of(study: Study) -> list[str]:
    return ["scores", "explanations", *(["nowcast"] if study.may_nowcast else []), "report"]


def vintage_version(loaded: LoadedStudy) -> str:
    versions = [(series, series_version(loaded.vintages[series])) for series in loaded.dataset.series]
    return digest(versions, loaded.dataset.mode, loaded.dataset.predictors, loaded.dataset.components)


def inputs_version(loaded: LoadedStudy, summary: str) -> str:
    """Of all that a summary is made from. Stored files are named by their content."""
    results, study = loaded.results, loaded.study
    published = {name: results.model(name).tables.files().get("published") for name in results.model_names()}
    parts: list[object] = [published, study_text(study), loaded.targets, metadata.version("cpicast")]
    if summary in ("scores", "explanations"):
        # All that they see of the predictors is in the features, so a new week's prices leave them alone.
        targets = (loaded.dataset.histories[loaded.dataset.source(name)] for name in loaded.dataset.targets)
        parts += [results.features.tables.files().get("published"), list(map(series_version, targets))]
    else:
        parts += [loaded.vintages.batches, loaded.as_of]
    if summary in ("explanations", "report"):
        parts.append([path.read_bytes() for path in map(study.path, study.scenarios) if path.is_file()])
    if summary == "report":
        parts += [last_notices(loaded.folders), loaded.releases_overdue, loaded.judging.ignored]
    return digest(*parts)


def outdated_summaries(loaded: LoadedStudy) -> list[str]:
    """Those that are missing, damaged or outdated, and with any of them the report."""
    derived, outdated = loaded.results.derived, []
    for name in summaries_of(loaded.study):
        stamp = derived.read(f".{name}")
        is_whole = stamp is not None and set(stamp["table"]) <= set(derived.files())
        if stamp is None or not is_whole or set(stamp["version"]) != {inputs_version(loaded, name)}:
            outdated.append(name)
    written = report_stamp(loaded.folders)
    if outdated or not written or written.version != inputs_version(loaded, "report"):
        return list(dict.fromkeys([*outdated, "report"]))
    return []


def store_summary(loaded: LoadedStudy, name: str, version: str, tables: Mapping[str, pd.DataFrame]) -> None:
    """`version` is the `inputs_version` from before the tables were made."""
    derived = loaded.results.derived
    with derived.lock:
        before = derived.read(f".{name}")
        stamp = pd.DataFrame({"table": [f".{name}", *tables], "version": version})
        outdated = [*REVISION_TABLES, *([] if before is None else before["table"])]
        if not loaded.study.may_nowcast and (unwanted := derived.read(".nowcast")) is not None:
            outdated += unwanted["table"].tolist()
        derived.update({**tables, f".{name}": stamp}, drop=outdated)
