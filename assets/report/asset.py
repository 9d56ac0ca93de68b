"""The step that issues the forecast and writes the report."""

from dagster import AssetExecutionContext, AssetsDefinition, DataVersion, MaterializeResult, asset

from cpicast.assets.dagster_resources import RESOURCES, study_run
from cpicast.assets.incremental.summaries import inputs_version, store_summary, summaries_of
from cpicast.assets.issuing import issue_forecast
from cpicast.assets.keys import asset_key
from cpicast.assets.pages import Metadata, report_page
from cpicast.assets.tables.outlook import outlook_table
from cpicast.models.checks.series_health import series_health
from cpicast.resources.stores.report_files import write_report
from cpicast.resources.studies.study import Study


def report_asset(study: Study, links: Metadata) -> AssetsDefinition:
    @asset(
        key=asset_key(study, "report"),
        deps=[asset_key(study, name) for name in summaries_of(study)[:-1]],
        required_resource_keys=RESOURCES,
        group_name="publication",
        kinds={"excel"},
        description="The outlook, the HTML report and the workbook. The newest forecast also goes into the archive.",
        metadata=links,
    )
    def report(context: AssetExecutionContext) -> MaterializeResult:
        from cpicast.assets.report.building import build_report

        rolling = study_run(context).settled
        loaded = rolling.loaded
        issue, version = issue_forecast(rolling), inputs_version(loaded, "report")
        tables = {"series": series_health(loaded.dataset), "outlook": outlook_table(rolling)}
        store_summary(loaded, "report", version, {name: table for name, table in tables.items() if len(table)})
        write_report(loaded.folders, *build_report(loaded, issue), version, loaded.vintages.batches)
        return MaterializeResult(
            data_version=DataVersion(version), metadata=report_page(loaded) | {"issue": issue or "none"}
        )

    return report
