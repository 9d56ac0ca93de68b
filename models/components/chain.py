"""Chain-linked aggregation: weights apply to indices based on the month before their link, mostly December."""

import numpy as np

from cpicast.models.data.months import Floats, Ints, Month
from cpicast.models.data.transforms import from_percent, to_percent


def weighted_change(shares: Floats, changes: Floats) -> Floats:
    """100 * log m/m of a whole, from its parts' along the last axis. Prices add up; their logarithms do not."""
    return from_percent((shares * to_percent(changes)).sum(axis=-1))


def carried(shares: Floats, changes: Floats) -> Floats:
    """Next month's shares: each grows with its part's price."""
    grown = shares * np.exp(changes / 100)
    return grown / grown.sum(axis=-1, keepdims=True)


def periods_of(link_rows: Ints, months: int) -> Ints:
    """For each month, the position of the link in force. Months before the first link belong to it as well."""
    return np.maximum(np.searchsorted(link_rows, np.arange(months), side="right") - 1, 0)


def linked_shares(changes: Floats, weights: Floats, link_rows: Ints) -> Floats:
    """Each part's share in each month's change, from changes without gaps and a row of weights for each link.

    `link_rows` has the row of `changes` from which each link's weights apply.
    """
    before, period = np.cumsum(changes, axis=0) - changes, periods_of(link_rows, len(changes))
    grown = weights[period] * np.exp((before - before[link_rows[period]]) / 100)
    return grown / grown.sum(axis=1, keepdims=True)


def by_year(values: Floats, start: Month) -> Floats:
    """Rows of months as (year, calendar month, ...), padded with NaN."""
    padding = [(start % 12, -(start + len(values)) % 12)] + [(0, 0)] * (values.ndim - 1)
    return np.pad(values, padding, constant_values=np.nan).reshape(-1, 12, *values.shape[1:])


def chain(changes: Floats, annual: Floats, start: Month) -> tuple[Floats, Floats]:
    """Each part's share in each month's change, and the changes with their gaps filled.

    `changes` has a row per month from `start`; `annual` a row of weights per calendar year. A part with no change
    moves as the others do, which is to renormalise their weights. A month in which all are unknown stays NaN.
    """
    filled = by_year(changes, start)
    shares, current = np.empty_like(filled), annual / annual.sum(axis=1, keepdims=True)
    for month in range(12):
        known = ~np.isnan(filled[:, month])
        present = np.where(known, current, 0.0)
        total = present.sum(axis=1, keepdims=True)
        rest = weighted_change(present / np.where(total > 0, total, np.nan), np.nan_to_num(filled[:, month]))
        filled[:, month] = np.where(known, filled[:, month], rest[:, None])
        shares[:, month] = current
        current = carried(current, np.nan_to_num(filled[:, month]))
    months = slice(start % 12, start % 12 + len(changes))
    return shares.reshape(-1, changes.shape[1])[months], filled.reshape(-1, changes.shape[1])[months]
