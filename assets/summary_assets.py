"""The assets of a whole study: scores, explanations, the issued forecast and the report."""

from collections.abc import Callable, Mapping, Sequence
from importlib import metadata

import pandas as pd
from dagster import (
    AssetExecutionContext,
    AssetKey,
    AssetsDefinition,
    DataVersion,
    MaterializeResult,
    MetadataValue,
    asset,
)

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import RollingForecasts
from cpicast.assets.issuing import issue_forecast
from cpicast.assets.tables.explanations import explanation_tables
from cpicast.assets.tables.scores import score_tables
from cpicast.assets.workbench import Workbench
from cpicast.models.memo import digest
from cpicast.resources.intake.taking_in import last_notices
from cpicast.resources.stores.report_files import report_stamp, write_report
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
    return digest(published, loaded.vintages.batches, setting, scenarios, last_notices(loaded.folders))


def outdated_summaries(loaded: LoadedStudy) -> list[str]:
    """The first summary that is missing, damaged or outdated, and those after it."""
    version, derived = inputs_version(loaded), loaded.results.derived
    for position, name in enumerate(SUMMARIES[:-1]):
        stamp = derived.read(f".{name}")
        if stamp is None or set(stamp["version"]) != {version} or not set(stamp["table"]) <= set(derived.files()):
            return list(SUMMARIES[position:])
    stamp = report_stamp(loaded.folders)
    return [] if stamp and stamp.version == version else ["report"]


def summary_assets(bench: Workbench, forecasts: Sequence[AssetKey]) -> list[AssetsDefinition]:
    @asset(
        key=bench.key("scores"),
        deps=forecasts,
        group_name="evaluation",
        kinds={"duckdb", "parquet"},
        description="Each model's track record: RMSE, MAE, ratios to the benchmark, significance and band coverage.",
    )
    def scores(context: AssetExecutionContext) -> MaterializeResult:
        return _derive(bench.rolling_for(context), "scores", score_tables)

    @asset(
        key=bench.key("explanations"),
        deps=[bench.key("scores")],
        group_name="evaluation",
        kinds={"duckdb", "parquet"},
        description="What drives the forecast: Shapley values, the basket's parts, the change since last month.",
    )
    def explanations(context: AssetExecutionContext) -> MaterializeResult:
        return _derive(bench.rolling_for(context), "explanations", explanation_tables)

    @asset(
        key=bench.key("report"),
        deps=[bench.key("scores"), bench.key("explanations")],
        group_name="publication",
        kinds={"excel"},
        description="The HTML report and the workbook. The newest origin's forecast also goes into the archive.",
    )
    def report(context: AssetExecutionContext) -> MaterializeResult:
        from cpicast.assets.report import build_report

        rolling = bench.rolling_for(context)
        rolling.stored.withdraw_outdated()
        loaded = rolling.loaded
        issue, version = issue_forecast(rolling), inputs_version(loaded)
        write_report(loaded.folders, *build_report(loaded, issue), version, loaded.vintages.batches)
        files = {
            "report": MetadataValue.path(loaded.folders.report),
            "workbook": MetadataValue.path(loaded.folders.workbook),
        }
        return MaterializeResult(data_version=DataVersion(version), metadata=files | {"issue": issue or "none"})

    return [scores, explanations, report]


def _derive(
    rolling: RollingForecasts, name: str, compute: Callable[[RollingForecasts], Mapping[str, pd.DataFrame]]
) -> MaterializeResult:
    rolling.stored.withdraw_outdated()
    derived, version = rolling.loaded.results.derived, inputs_version(rolling.loaded)
    tables = compute(rolling)
    with derived.lock:
        before = derived.read(f".{name}")
        stamp = pd.DataFrame({"table": [f".{name}", *tables], "version": version})
        # Those of `cpicast revisions` describe the data as they were when it was last run.
        outdated = [*REVISION_TABLES, *([] if before is None else before["table"])]
        derived.update({**tables, f".{name}": stamp}, drop=outdated)
    rows = {f"rows in {table}": len(frame) for table, frame in tables.items()}
    return MaterializeResult(data_version=DataVersion(version), metadata=rows)
