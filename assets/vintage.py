"""The asset `vintage`, from which every snapshot is cut."""

from collections.abc import Sequence

import pandas as pd
from dagster import (
    AssetCheckSpec,
    AssetExecutionContext,
    AssetsDefinition,
    DataVersion,
    MaterializeResult,
    MetadataValue,
    asset,
)

from cpicast.assets.checks import CHECKS, check_results, in_words
from cpicast.assets.dagster_resources import RESOURCES, study_run
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.summaries import data_version, inputs_version, is_outdated, store_summary
from cpicast.assets.keys import asset_key
from cpicast.models.checks.series_health import series_health
from cpicast.resources.intake.taking_in import last_notices
from cpicast.resources.studies.remedies import run_command
from cpicast.resources.studies.study import Study


def vintage_asset(study: Study, series: Sequence[str]) -> AssetsDefinition:
    key = asset_key(study, "vintage")

    @asset(
        key=key,
        deps=[asset_key(study, "raw", name) for name in series],
        required_resource_keys=RESOURCES,
        group_name="data",
        kinds={"parquet"},
        description="The stored editions of the study's series, from which every origin's snapshot is cut.",
        check_specs=[AssetCheckSpec(name, asset=key, description=text) for name, text in CHECKS.items()],
    )
    def vintage(context: AssetExecutionContext) -> MaterializeResult:
        loaded = study_run(context).rolling.loaded
        health = series_table(loaded)
        return MaterializeResult(
            data_version=DataVersion(data_version(loaded, "vintage")),
            metadata={
                "mode": loaded.dataset.mode,
                "newest month": health["last"].iloc[0],
                "series": len(loaded.dataset.series),
                "absent": ", ".join(loaded.study.absent(loaded.vintages)) or "none",
                "notices": in_words(last_notices(loaded.folders, run_command(loaded.folders))) or "none",
                "batches": len(loaded.vintages.batches),
                "folder": MetadataValue.path(loaded.folders.vintages),
            },
            check_results=check_results(loaded, health),
        )

    return vintage


def series_table(loaded: LoadedStudy) -> pd.DataFrame:
    """The table `series`, which is made and stored first if it is outdated."""
    if is_outdated(loaded, "vintage"):
        store_summary(loaded, "vintage", inputs_version(loaded, "vintage"), {"series": series_health(loaded.dataset)})
    return loaded.results.table("series")
