import subprocess
import sys

from dagster import AssetKey
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage

from cpicast.resources.stores.home import Home

WRITER = """
import sys
from dagster import AssetMaterialization
from cpicast.resources.event_log import batched_materializations
from cpicast.resources.home import Home
from cpicast.resources.instance import open_instance

with open_instance(Home.open(sys.argv[1])) as instance:
    for start in range(0, 1200, 600):
        with batched_materializations(instance):
            for number in range(start, start + 600):
                name = f"{sys.argv[2]}{number}"
                event = AssetMaterialization("shared", partition=name, tags={"dagster/data_version": name})
                instance.report_runless_asset_event(event)
"""


def test_processes_that_start_and_write_at_once_leave_a_log_that_stock_dagster_reads(tmp_path):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, str(tmp_path), prefix]) for prefix in "abc"]
    assert [writer.wait() for writer in writers] == [0, 0, 0]
    stock, key = ConsolidatedSqliteEventLogStorage(str(Home.open(tmp_path).dagster / "events")), AssetKey("shared")
    versions = stock.get_latest_tags_by_partition(
        key, stock.fetch_materializations(key, 1).records[0].event_type, ["dagster/data_version"]
    )
    assert versions == {f"{p}{n}": {"dagster/data_version": f"{p}{n}"} for p in "abc" for n in range(1200)}
    assert stock.get_latest_materialization_events([key])[key].asset_materialization.partition.endswith("1199")
