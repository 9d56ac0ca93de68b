"""A SQLite event log for Dagster that can record thousands of partitions in a few seconds.

Dagster's own opens the database and inspects its schema for every event. This module and dagster_paths.py rely on
Dagster's private interface, which is why pyproject.toml pins its minor version. The database has the stock schema.
"""

import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

import sqlalchemy as sql
from dagster import AssetExecutionContext, AssetMaterialization, DagsterInstance, EventLogEntry, deserialize_value
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetEventTagsTable, SqlEventLogStorageTable

from cpicast.resources.instance_files import DATA_VERSION_TAG

_BUSY_SECONDS = 120
_BATCH = 500


@dataclass(frozen=True)
class Partition:
    key: str
    version: str
    metadata: Mapping[str, float | str]


@dataclass(frozen=True)
class _Row:
    """A materialization as it is stored. Serializing comes first, so that other processes wait for the write alone."""

    columns: dict[str, Any]
    tags: Mapping[str, str]
    """Those that Dagster indexes."""

    def tag_columns(self, event_id: int) -> list[dict[str, Any]]:
        event = {"event_id": event_id, "asset_key": self.columns["asset_key"]}
        event["event_timestamp"] = self.columns["timestamp"]
        return [event | {"key": key, "value": value} for key, value in self.tags.items()]


class _Pattern:
    """A row that Dagster has made, filled in again for other partitions with the same kinds of metadata.

    Its own way to a row, through its logger and its serializer, takes about ten times as long.
    """

    def __init__(self, row: _Row) -> None:
        self._row, self._event = row, json.loads(row.columns["event"])

    def filled(self, partition: Partition) -> _Row:
        now, tags = time.time(), {DATA_VERSION_TAG: partition.version}
        self._event["timestamp"] = now
        materialization = self._event["dagster_event"]["event_specific_data"]["materialization"]
        materialization |= {"partition": partition.key, "tags": tags}
        for entry in materialization["metadata_entries"]:
            value = partition.metadata[entry["label"]]
            entry["entry_data"]["text" if isinstance(value, str) else "value"] = value
        moment = datetime.fromtimestamp(now, UTC).replace(tzinfo=None)
        own = {"event": json.dumps(self._event), "partition": partition.key, "timestamp": moment}
        return _Row(self._row.columns | own, tags)


class QuickEventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[int, sql.Engine] = {}
        self._pending: list[_Row] | None = None
        self.last_row: _Row | None = None
        super().__init__(base_dir, inst_data)

    @contextmanager
    def _connect(self) -> Iterator[sql.Connection]:
        # A connection must not be used on both sides of a fork.
        if os.getpid() not in self._engines:
            engine = sql.create_engine(self._conn_string, connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1)
            sql.event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=NORMAL"))
            self._engines[os.getpid()] = engine
        with self._engines[os.getpid()].begin() as connection:
            yield connection

    @cached_property
    def _columns(self) -> dict[str, set[str]]:
        with self._connect() as connection:
            tables = sql.inspect(connection).get_multi_columns()
        return {table: {column["name"] for column in columns} for (_, table), columns in tables.items()}

    def has_table(self, table_name: str) -> bool:
        return table_name in self._columns

    def _has_asset_key_col_on_connection(self, conn: sql.Connection, column_name: str) -> bool:
        return column_name in self._columns["asset_keys"]

    def upgrade(self) -> None:
        super().upgrade()
        self.__dict__.pop("_columns", None)

    def store_event(self, event: EventLogEntry) -> None:
        if self._pending is not None and event.dagster_event and event.dagster_event.is_step_materialization:
            self.store_row(_Row(self._event_to_row(event), self._tags_for_asset_event(event)))
        else:
            super().store_event(event)

    def store_row(self, row: _Row) -> None:
        """A materialization, inside `batching`."""
        assert self._pending is not None
        self.last_row = row
        self._pending.append(row)
        if len(self._pending) >= _BATCH:
            self._flush()

    def _flush(self) -> None:
        rows, self._pending = self._pending, []
        if not rows:
            return
        self._columns  # noqa: B018
        with self._connect() as connection:
            connection.execute(SqlEventLogStorageTable.insert(), [row.columns for row in rows])
            # RETURNING needs SQLite 3.35. No other process can write within a transaction, so the ids are consecutive.
            last = connection.execute(sql.select(sql.func.last_insert_rowid())).scalar_one()
            numbered = list(enumerate(rows, start=last - len(rows) + 1))
            if tags := [tag for number, row in numbered for tag in row.tag_columns(number)]:
                connection.execute(AssetEventTagsTable.insert(), tags)
            for number, row in {row.columns["asset_key"]: (number, row) for number, row in numbered}.values():
                self._store_asset_event(connection, deserialize_value(row.columns["event"], EventLogEntry), number)

    @contextmanager
    def batching(self) -> Iterator[None]:
        self._pending = []
        try:
            yield
            self._flush()
        finally:
            self._pending = None

    def dispose(self) -> None:
        super().dispose()
        if engine := self._engines.pop(os.getpid(), None):
            engine.dispose()


@contextmanager
def batched_materializations(instance: DagsterInstance) -> Iterator[None]:
    """Materializations logged inside are written together, all of them by the end. Other storages write as usual."""
    if isinstance(instance.event_log_storage, QuickEventLog):
        with instance.event_log_storage.batching():
            yield
    else:
        yield


def log_partitions(context: AssetExecutionContext, partitions: Iterable[Partition]) -> None:
    """Materializations of the step's asset, beside those that the run has planned."""
    storage, patterns = context.instance.event_log_storage, dict[tuple[object, ...], _Pattern]()
    with batched_materializations(context.instance):
        for one in partitions:
            kinds = tuple((label, type(value)) for label, value in one.metadata.items())
            if isinstance(storage, QuickEventLog) and kinds in patterns:
                storage.store_row(patterns[kinds].filled(one))
                continue
            tags = {DATA_VERSION_TAG: one.version}
            context.log_event(AssetMaterialization(context.asset_key, None, one.metadata, one.key, tags))
            if isinstance(storage, QuickEventLog) and storage.last_row:
                patterns[kinds] = _Pattern(storage.last_row)
