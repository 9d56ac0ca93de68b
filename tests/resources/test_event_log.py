import sqlite3
import subprocess
import sys

from dagster import AssetKey, AssetMaterialization, DagsterInstance, asset, materialize, serialize_value
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage

from cpicast.resources.event_log import Partition, batched_materializations, log_partitions
from cpicast.resources.instance import open_instance
from cpicast.resources.stores.home import Home

WRITER = """
import sys
from dagster import AssetMaterialization
from cpicast.resources.event_log import batched_materializations
from cpicast.resources.stores.home import Home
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


def test_a_batch_is_written_without_the_returning_that_older_sqlite_lacks(tmp_path, monkeypatch):
    statements, connect = [], sqlite3.dbapi2.connect

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(statements.append)
        return connection

    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 26, 0))
    monkeypatch.setattr(sqlite3.dbapi2, "connect", traced)
    with open_instance(Home.open(tmp_path)) as instance:
        with batched_materializations(instance):
            for name in "abc":
                instance.report_runless_asset_event(AssetMaterialization("asset", partition=name))
        assert instance.get_materialized_partitions(AssetKey("asset")) == set("abc")
    assert any("INSERT INTO event_logs" in one for one in statements)
    assert not any("RETURNING" in one for one in statements)


def test_partitions_filled_into_a_pattern_are_stored_as_dagster_stores_them(tmp_path, monkeypatch):
    monkeypatch.setattr("cpicast.resources.event_log._BATCH", 5)
    shown = [{"m/m": 0.1, "y/y": 2.0}, {"skipped": 'too "short", ещё'}, {"m/m": -0.3}]
    shown += [{label: times * value for label, value in one.items()} for times in (2, 3, 4) for one in shown]
    partitions = [Partition(str(number), f"v{number}", one) for number, one in enumerate(shown)]

    @asset
    def logging(context):
        log_partitions(context, partitions)

    def stored(instance):
        run = materialize([logging], instance=instance).run_id
        records = instance.fetch_materializations(logging.key, 100, ascending=True).records
        moments = [one.timestamp for one in records]
        assert moments == sorted(moments)
        kind, tag = records[0].event_type, "dagster/data_version"
        versions = instance.event_log_storage.get_latest_tags_by_partition(logging.key, kind, [tag])
        events = [serialize_value(one.event_log_entry._replace(timestamp=0.0)) for one in records[:-1]]
        return [one.replace(run, "") for one in events], versions

    (tmp_path / "stock").mkdir()
    with open_instance(Home.open(tmp_path)) as ours, DagsterInstance.local_temp(str(tmp_path / "stock")) as stock:
        events, versions = stored(ours)
        assert len(events) == len(versions) == len(partitions)
        assert (events, versions) == stored(stock)
