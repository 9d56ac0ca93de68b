"""The asset `vintage`, from which every snapshot is cut, and the checks on it."""

from collections.abc import Sequence

import pandas as pd
from dagster import (
    AssetCheckResult,
    AssetCheckSeverity,
    AssetCheckSpec,
    AssetExecutionContext,
    AssetsDefinition,
    DataVersion,
    MaterializeResult,
    MetadataValue,
    asset,
)

from cpicast.assets.dagster_resources import RESOURCES, study_run
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.summaries import inputs_version, is_outdated, store_summary
from cpicast.assets.keys import asset_key
from cpicast.models.checks.series_health import series_health
from cpicast.resources.studies.study import Study

CHECKS = {
    "no_gaps": ("gaps", "No month is missing between a series' first and last."),
    "plausible_values": ("implausible", "No price is zero or negative, or jumps like a slipped decimal point."),
    "not_stale": ("stale", "Every series reaches the month that its publication lag allows."),
}


def vintage_asset(study: Study, series: Sequence[str]) -> AssetsDefinition:
    key = asset_key(study, "vintage")

    @asset(
        key=key,
        deps=[asset_key(study, "raw", name) for name in series],
        required_resource_keys=RESOURCES,
        group_name="data",
        kinds={"parquet"},
        description="The stored editions of the study's series, from which every origin's snapshot is cut.",
        check_specs=[AssetCheckSpec(name, asset=key, description=text) for name, (_, text) in CHECKS.items()],
    )
    def vintage(context: AssetExecutionContext) -> MaterializeResult:
        loaded = study_run(context).rolling.loaded
        health = series_table(loaded)
        return MaterializeResult(
            data_version=DataVersion(loaded.vintage_version),
            metadata={
                "mode": loaded.dataset.mode,
                "newest month": health["last"].iloc[0],
                "series": len(loaded.dataset.series),
                "absent": ", ".join(loaded.study.absent(loaded.vintages)) or "none",
                "batches": len(loaded.vintages.batches),
                "folder": MetadataValue.path(loaded.folders.vintages),
            },
            check_results=[_check(name, health, column) for name, (column, _) in CHECKS.items()],
        )

    return vintage


def series_table(loaded: LoadedStudy) -> pd.DataFrame:
    """The table `series`, which is made and stored first if it is outdated."""
    if is_outdated(loaded, "vintage"):
        store_summary(loaded, "vintage", inputs_version(loaded, "vintage"), {"series": series_health(loaded.dataset)})
    return loaded.results.table("series")


def _check(name: str, health: pd.DataFrame, column: str) -> AssetCheckResult:
    found = health[health[column].astype(bool)]
    details = dict(zip(found["series"], found["last" if column == "stale" else column], strict=True))
    return AssetCheckResult(
        check_name=name,
        passed=found.empty,
        # The forecast is due whatever the data look like, so a finding warns and does not block.
        severity=AssetCheckSeverity.WARN,
        metadata={"series": len(found), "ends in" if column == "stale" else "months": MetadataValue.json(details)},
    )
