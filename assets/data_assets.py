"""An asset per raw series, the study's vintage, and the checks on it."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
from dagster import (
    AssetCheckResult,
    AssetCheckSeverity,
    AssetCheckSpec,
    AssetExecutionContext,
    AssetsDefinition,
    AssetSpec,
    DataVersion,
    MaterializeResult,
    MetadataValue,
    asset,
    multi_asset,
)

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.workbench import Workbench
from cpicast.models.data.quality import series_health
from cpicast.models.data.vintages import Vintage
from cpicast.models.memo import digest
from cpicast.resources.intake.taking_in import take_in
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.vintage_store import VintageStore

CHECKS = {
    "no_gaps": ("gaps", "No month is missing between a series' first and last."),
    "plausible_values": ("implausible", "No price is zero or negative, or jumps like a slipped decimal point."),
    "not_stale": ("stale", "Every series reaches the month that its publication lag allows."),
}


def series_version(history: Sequence[Vintage]) -> str:
    newest = history[-1].observations()
    return digest(len(history), newest.dates, newest.values)


def vintage_version(loaded: LoadedStudy) -> str:
    versions = [(series, series_version(loaded.vintages[series])) for series in loaded.dataset.series]
    return digest(versions, loaded.dataset.mode, loaded.dataset.predictors, loaded.dataset.components)


def raw_assets(bench: Workbench, labels: Mapping[str, str]) -> AssetsDefinition:
    """One step for all series, since one file or download brings many."""
    names = {bench.key("raw", series): series for series in labels}
    specs = [
        AssetSpec(key, description=labels[series], group_name="raw", kinds={"parquet"}, skippable=True)
        for key, series in names.items()
    ]

    @multi_asset(name=f"{safe_name(bench.study.name)}_intake", specs=specs, can_subset=True)
    def raw(context: AssetExecutionContext) -> Iterator[MaterializeResult]:
        if not bench.taken_in:
            for notice in take_in(bench.folders, bench.study, offline=bench.offline).notices:
                context.log.warning(notice)
            bench.reopen()
        stored = VintageStore(bench.folders.vintages).load()
        for key in sorted(context.selected_asset_keys):
            if names[key] not in stored:
                # A skipped output would silently skip everything downstream.
                yield MaterializeResult(asset_key=key, data_version=DataVersion("absent"), metadata={"vintages": 0})
                continue
            editions = stored.editions(names[key])
            dates = editions[-1].vintage.observations().dates
            metadata: dict[str, int | str] = {
                "dagster/row_count": len(dates),
                "dates": f"{dates[0]} to {dates[-1]}" if len(dates) else "none",
                "vintages": len(editions),
                "file": editions[-1].file,
            }
            version = DataVersion(series_version(stored[names[key]]))
            yield MaterializeResult(asset_key=key, data_version=version, metadata=metadata)

    return raw


def vintage_asset(bench: Workbench, series: Sequence[str]) -> AssetsDefinition:
    key = bench.key("vintage")

    @asset(
        key=key,
        deps=[bench.key("raw", name) for name in series],
        group_name="data",
        kinds={"parquet"},
        description="The stored editions of the study's series, from which every origin's snapshot is cut.",
        check_specs=[AssetCheckSpec(name, asset=key, description=text) for name, (_, text) in CHECKS.items()],
    )
    def vintage(context: AssetExecutionContext) -> MaterializeResult:
        loaded = bench.rolling_for(context).loaded
        health = series_health(loaded.dataset)
        return MaterializeResult(
            data_version=DataVersion(vintage_version(loaded)),
            metadata={
                "mode": loaded.dataset.mode,
                "newest month": health["last"].iloc[0],
                "series": len(loaded.dataset.series),
                "absent": ", ".join(loaded.study.absent(loaded.vintages)) or "none",
                "batches": len(loaded.vintages.batches),
                "folder": MetadataValue.path(bench.folders.vintages),
            },
            check_results=[_check(name, health, column) for name, (column, _) in CHECKS.items()],
        )

    return vintage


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
