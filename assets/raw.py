"""An asset per raw series. Materializing them downloads, reads the inbox and stores what is new."""

from collections.abc import Iterator, Mapping

from dagster import (
    AssetExecutionContext,
    AssetsDefinition,
    AssetSpec,
    DataVersion,
    MaterializeResult,
    multi_asset,
)

from cpicast.assets.dagster_resources import RESOURCES, study_run
from cpicast.assets.incremental.fingerprints import series_version
from cpicast.assets.keys import asset_key
from cpicast.assets.pages import markdown_text
from cpicast.resources.safe_names import safe_name
from cpicast.resources.studies.study import Study


def raw_assets(study: Study, labels: Mapping[str, str]) -> AssetsDefinition:
    """One step for all series, since one file or download brings many."""
    names = {asset_key(study, "raw", series): series for series in labels}
    specs = [
        AssetSpec(key, description=markdown_text(labels[series]), group_name="raw", kinds={"parquet"}, skippable=True)
        for key, series in names.items()
    ]

    @multi_asset(name=f"{safe_name(study.name)}_intake", specs=specs, can_subset=True, required_resource_keys=RESOURCES)
    def raw(context: AssetExecutionContext) -> Iterator[MaterializeResult]:
        run = study_run(context)
        # A command has done the intake already, since it must know what to run.
        if run.intake is None:
            for notice in run.take_in().notices:
                context.log.warning(notice)
        stored = run.vintages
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
