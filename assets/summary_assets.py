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

from cpicast.assets.explanation_tables import explanation_tables
from cpicast.assets.issuing import issue_forecast
from cpicast.assets.revisions import TABLES as REVISION_TABLES
from cpicast.assets.rolling import Rolling
from cpicast.assets.score_tables import score_tables
from cpicast.assets.session import Session
from cpicast.assets.workbench import Workbench
from cpicast.models.memo import digest
from cpicast.resources.intake import last_notices
from cpicast.resources.report_files import report_stamp, write_report
from cpicast.resources.study_files import study_text

SUMMARIES = ("scores", "explanations", "report")


def inputs_version(session: Session) -> str:
    """Of all that the summaries are made from. Stored files are named by their content."""
    published = {
        name: session.results.model(name).tables.files().get("published") for name in session.results.model_names()
    }
    setting = (study_text(session.study), session.targets, metadata.version("cpicast"))
    scenarios = [path.read_bytes() for path in map(session.study.path, session.study.scenarios) if path.is_file()]
    return digest(published, session.vintages.batches, setting, scenarios, last_notices(session.shelf))


def outdated_summaries(session: Session) -> list[str]:
    """The first summary that is missing, damaged or outdated, and those after it."""
    version, derived = inputs_version(session), session.results.derived
    for position, name in enumerate(SUMMARIES[:-1]):
        stamp = derived.read(f".{name}")
        if stamp is None or set(stamp["version"]) != {version} or not set(stamp["table"]) <= set(derived.files()):
            return list(SUMMARIES[position:])
    stamp = report_stamp(session.shelf)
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
        rolling.staleness.withdraw_outdated()
        session = rolling.session
        issue, version = issue_forecast(rolling), inputs_version(session)
        write_report(session.shelf, *build_report(session, issue), version, session.vintages.batches)
        files = {
            "report": MetadataValue.path(session.shelf.report),
            "workbook": MetadataValue.path(session.shelf.workbook),
        }
        return MaterializeResult(data_version=DataVersion(version), metadata=files | {"issue": issue or "none"})

    return [scores, explanations, report]


def _derive(rolling: Rolling, name: str, compute: Callable[[Rolling], Mapping[str, pd.DataFrame]]) -> MaterializeResult:
    rolling.staleness.withdraw_outdated()
    derived, version = rolling.session.results.derived, inputs_version(rolling.session)
    tables = compute(rolling)
    with derived.lock:
        before = derived.read(f".{name}")
        stamp = pd.DataFrame({"table": [f".{name}", *tables], "version": version})
        # Those of `cpicast revisions` describe the data as they were when it was last run.
        outdated = [*REVISION_TABLES, *([] if before is None else before["table"])]
        derived.update({**tables, f".{name}": stamp}, drop=outdated)
    rows = {f"rows in {table}": len(frame) for table, frame in tables.items()}
    return MaterializeResult(data_version=DataVersion(version), metadata=rows)
