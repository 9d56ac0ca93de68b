"""Weekly and daily prices spread over the days that they cover, and added up to months."""

from functools import lru_cache

import numpy as np

from cpicast.models.data.months import Floats, Month, first_day
from cpicast.models.data.specs import Unit
from cpicast.models.data.transforms import log_changes
from cpicast.models.data.vintages import Observations

_WEEK = 7
_HOLIDAY = 5
"""Days by which holidays may stretch the usual distance between two prints. Beyond it, a print is missing."""
_SILENCE = 45
"""Days between two price levels beyond which nobody can say in which month the price moved."""
_REBASED = 50.0
"""In log points. A price that jumps by more from one value to the next has changed its unit."""


class Calendar:
    """The days of the months `first` to `last`. Arrays have days, or months, along their last axis."""

    def __init__(self, first: Month, last: Month) -> None:
        edges = (first_day(first).astype("datetime64[M]") + np.arange(last - first + 2)).astype("datetime64[D]")
        self.first, self.days = first, np.arange(edges[0], edges[-1]).astype(np.int64)
        self.starts, self.lengths = (edges[:-1] - edges[0]).astype(np.int64), np.diff(edges).astype(np.int64)

    def sums(self, by_day: Floats) -> Floats:
        return np.add.reduceat(by_day, self.starts, axis=-1)

    def means(self, by_day: Floats, first_days: int | None = None) -> Floats:
        if first_days is None:
            return self.sums(by_day) / self.lengths
        return by_day[..., self.starts[:, None] + np.arange(first_days)].mean(axis=-1)

    def changes_of_means(self, by_day: Floats) -> Floats:
        """What daily changes do to each month's mean price: a day counts in its own month and in the next."""
        return np.diff(self.means(np.cumsum(by_day, axis=-1)), prepend=0)

    def share_of_means(self, known: Floats) -> Floats:
        """How much of each such change comes from the days that are known."""
        return self.changes_of_means(known) / self.changes_of_means(np.ones(len(self.days)))

    def spread(self, prices: Observations | None, unit: Unit) -> Floats:
        """Each change, in 100 * log, divided evenly among its days. NaN on the days that no value covers."""
        if prices is None or not len(prices):
            return np.full(len(self.days), np.nan)
        ends, changes = prices.dates.astype(np.int64), log_changes(prices.values, unit)
        spans = np.diff(ends, prepend=ends[0] - _SILENCE - 1)
        if unit == "level":
            changes = np.where(spans > _SILENCE, np.nan, changes)
        else:
            usual = int(np.sort(spans[1:])[(len(spans) - 1) // 2]) if len(spans) > 1 else _WEEK
            # After a break at the turn of the year, a print is on the end of December; after any other, on its week.
            in_year = ends - prices.dates.astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 1
            opens_year = (in_year < spans) & (in_year <= 2 * usual + 1)
            spans = np.where(spans <= usual + _HOLIDAY, spans, np.where(opens_year, in_year, usual))
        rates = np.where(np.abs(changes) < _REBASED, changes / spans, np.nan)
        position = np.minimum(ends.searchsorted(self.days), len(ends) - 1)
        before_end = ends[position] - self.days
        return np.where((before_end >= 0) & (before_end < spans[position]), rates[position], np.nan)


@lru_cache(maxsize=16)
def calendar(first: Month, last: Month) -> Calendar:
    return Calendar(first, last)
