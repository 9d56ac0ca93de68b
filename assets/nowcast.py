"""The asset `nowcast`: `combined` on every day with new weekly or fuel prices."""

from dagster import AssetExecutionContext, AssetsDefinition, DataVersion, MaterializeResult, asset

from cpicast.assets.dagster_resources import RESOURCES, study_run
from cpicast.assets.incremental.nowcasts import updated_nowcasts
from cpicast.assets.incremental.summaries import inputs_version, store_summary
from cpicast.assets.keys import asset_key
from cpicast.assets.pages import Metadata, nowcast_page
from cpicast.resources.studies.study import Study


def nowcast_asset(study: Study, links: Metadata) -> AssetsDefinition:
    @asset(
        key=asset_key(study, "nowcast"),
        # After `scores`, and so after every forecast of the run.
        deps=[asset_key(study, "vintage"), asset_key(study, "scores")],
        required_resource_keys=RESOURCES,
        group_name="publication",
        kinds={"python", "parquet"},
        description="The recommended forecast between two releases, moved by each week's prices, and its record.",
        metadata=links,
    )
    def nowcast(context: AssetExecutionContext) -> MaterializeResult:
        rolling = study_run(context).settled
        version = inputs_version(rolling.loaded, "nowcast")
        tables, computed = updated_nowcasts(rolling)
        store_summary(rolling.loaded, "nowcast", version, tables)
        metadata = nowcast_page(rolling.loaded) | {"origins made anew by this run": computed}
        return MaterializeResult(data_version=DataVersion(version), metadata=metadata)

    return nowcast
