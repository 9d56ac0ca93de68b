"""The grid of horizons by origin months that features, forecasts and combinations share."""

from collections.abc import Collection, Iterable
from datetime import date, datetime

from dagster import (
    MonthlyPartitionsDefinition,
    MultiPartitionKey,
    MultiPartitionsDefinition,
    StaticPartitionsDefinition,
)

from cpicast.assets.incremental.stored_forecasts import Cell
from cpicast.models.data.months import Month, format_month, parse_month


def this_month() -> Month:
    return date.today().year * 12 + date.today().month - 1


def horizons_by_origins(horizons: Iterable[int], origins: Collection[Month]) -> MultiPartitionsDefinition:
    """Only months with a CPI are in the grid, so its definitions must be loaded again when a new one arrives."""
    first, last = min(origins), max(origins)
    months = MonthlyPartitionsDefinition(
        start_date=format_month(first),
        end_date=format_month(last + 1),
        # Dagster would otherwise leave out a month that has not ended.
        end_offset=max(last + 1 - this_month(), 0),
        fmt="%Y-%m",
        exclusions=[datetime(month // 12, month % 12 + 1, 1) for month in range(first, last) if month not in origins],
    )
    months_ahead = StaticPartitionsDefinition([str(horizon) for horizon in sorted(set(horizons))])
    return MultiPartitionsDefinition({"horizon": months_ahead, "origin": months})


def partition_key(cell: Cell) -> MultiPartitionKey:
    return MultiPartitionKey({"horizon": str(cell[1]), "origin": format_month(cell[0])})


def partition_name(cell: Cell) -> str:
    """The key as it is stored."""
    return f"{cell[1]}|{format_month(cell[0])}"


def cell_of(key: str) -> Cell:
    horizon, origin = key.split("|")
    return parse_month(origin), int(horizon)
