"""A series as it was published at successive moments."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from cpicast.models.data.months import Days, Floats, Ints, months_of


@dataclass(frozen=True, eq=False)
class Observations:
    """Dated values in ascending order, none missing."""

    dates: Days
    values: Floats

    @classmethod
    def of(cls, dates: Days, values: Floats) -> Self:
        dates, values = np.asarray(dates).astype("datetime64[D]"), np.asarray(values, dtype=float)
        order = np.argsort(dates, kind="stable")
        order = order[~np.isnan(values[order])]
        return cls(dates[order], values[order])

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def months(self) -> Ints:
        return months_of(self.dates)

    @cached_property
    def period(self) -> int:
        """Months that one value covers: 1, 3 or 12, or 0 for a daily or weekly series."""
        steps = np.diff(self.months)
        if not len(steps):
            return 1
        if steps.min() == 0:
            return 0
        return next(period for period in (12, 3, 1) if not (steps % period).any())

    def part(self, rows: slice) -> "Observations":
        """Every origin takes a part of a daily series, so the part keeps the months that were found for the whole."""
        found = Observations(self.dates[rows], self.values[rows])
        found.__dict__["months"] = self.months[rows]
        return found

    def same_as(self, other: "Observations") -> bool:
        return np.array_equal(self.dates, other.dates) and np.array_equal(self.values, other.values)


@dataclass(frozen=True, eq=False)
class Vintage:
    """One edition, kept as the changes that lead up to it so that hundreds of editions share their memory."""

    released: np.datetime64
    grid: Days
    positions: Ints
    changes: Floats

    @classmethod
    def of(cls, observations: Observations, released: np.datetime64) -> Self:
        return cls(released, observations.dates, np.arange(len(observations)), observations.values)

    def observations(self) -> Observations:
        values = np.full(len(self.grid), np.nan)
        values[self.positions] = self.changes  # where a position repeats, NumPy keeps the last value
        kept = ~np.isnan(values)
        return Observations(self.grid[kept], values[kept])


def replay_changes(dates: Days, values: Floats, released: Days) -> list[Vintage]:
    """The editions of one series from rows in order of release; a NaN drops the observation."""
    grid, positions = np.unique(dates.astype("datetime64[D]"), return_inverse=True)
    stops = [*(np.flatnonzero(released[1:] != released[:-1]) + 1), len(released)]
    return [Vintage(released[stop - 1], grid, positions[:stop], values[:stop]) for stop in stops]


def histories(frame: pd.DataFrame, changes_only: bool = False) -> dict[str, list[Vintage]]:
    """The editions of each series in a `series,date,value[,vintage]` table, oldest first."""
    dated = "vintage" in frame
    frame = frame.sort_values("vintage", kind="stable") if dated else frame
    dates, values = frame["date"].to_numpy("datetime64[D]"), frame["value"].to_numpy(float)
    released = frame["vintage"].to_numpy("datetime64[us]") if dated else np.zeros(len(frame), "datetime64[us]")
    found = {}
    for series, rows in frame.groupby("series", sort=False, observed=True).indices.items():
        if changes_only:
            found[str(series)] = replay_changes(dates[rows], values[rows], released[rows])
        else:
            editions = np.split(rows, np.flatnonzero(released[rows][1:] != released[rows][:-1]) + 1)
            found[str(series)] = [Vintage.of(Observations.of(dates[e], values[e]), released[e[0]]) for e in editions]
    return found
