"""A SQLite event log for Dagster that can record thousands of partitions in a few seconds.

Dagster's own opens the database and inspects its schema for every event. This module and dagster_paths.py rely on
Dagster's private interface, which is why pyproject.toml pins its minor version. The database has the stock schema.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy as sql
from dagster import DagsterInstance, EventLogEntry
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable

_BUSY_SECONDS = 120
_BATCH = 500


class QuickEventLog(ConsolidatedSqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[int, sql.Engine] = {}
        self._pending: list[EventLogEntry] | None = None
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
            self._pending.append(event)
            if len(self._pending) >= _BATCH:
                self._flush()
        else:
            super().store_event(event)

    def _flush(self) -> None:
        events: Sequence[EventLogEntry] = self._pending or []
        self._pending = []
        if not events:
            return
        # Serializing comes first, so that other processes wait for the write alone.
        rows = [self._event_to_row(event) for event in events]
        self._columns  # noqa: B018
        with self._connect() as connection:
            connection.execute(SqlEventLogStorageTable.insert(), rows)
            # RETURNING needs SQLite 3.35. No other process can write within a transaction, so the ids are consecutive.
            last = connection.execute(sql.select(sql.func.last_insert_rowid())).scalar_one()
            ids = range(last - len(rows) + 1, last + 1)
            self._store_asset_event_tags(connection, events, ids)
            for position in {row["asset_key"]: position for position, row in enumerate(rows)}.values():
                self._store_asset_event(connection, events[position], ids[position])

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
