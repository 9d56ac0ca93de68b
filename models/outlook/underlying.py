"""The trimmed mean and the median of the items' adjusted changes, and the share of the basket above the target."""

from collections.abc import Iterator

import numpy as np

from cpicast.models.causes import ByCause
from cpicast.models.components.basket import Basket
from cpicast.models.components.seasonal import MAX_MONTHS, MIN_MONTHS
from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent, to_percent, trailing_sum
from cpicast.models.recommended.items.season import item_holidays, item_seasons

TRIMMED = 0.08
"""Of the basket, at either end."""
MIN_PARTS, MAX_SHARE = 10, 0.5
"""With fewer parts, or a larger one, the median is just one part's change."""


def trimmed_mean(changes: Floats, shares: Floats, trimmed: float = TRIMMED) -> Floats:
    """By row. A part that straddles a cut counts with the share that lies inside."""
    ordered, weights = _in_order(changes, shares)
    inside = np.diff(np.clip(np.cumsum(weights, axis=1), trimmed, 1 - trimmed), axis=1, prepend=trimmed)
    return (inside * ordered).sum(axis=1) / (1 - 2 * trimmed)


def weighted_median(changes: Floats, shares: Floats) -> Floats:
    """By row: the change of the part in which half the basket is reached, or the mean of two that meet there."""
    return trimmed_mean(changes, shares, 0.5 - 1e-7)


def _in_order(changes: Floats, shares: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(changes, axis=1)
    weights = np.take_along_axis(shares / shares.sum(axis=1, keepdims=True), order, axis=1)
    return np.take_along_axis(changes, order, axis=1), weights


def underlying_rates(snapshot: Snapshot, causes: ByCause | None) -> Iterator[tuple[str, Floats]]:
    """By measure, per cent from the snapshot's first month on, NaN where the month has too few items.

    They are forecast only if the forecast has the basket's items.
    """
    if len(snapshot.components) < MIN_PARTS:
        return
    if len((basket := Basket.of_items(snapshot)).names) < MIN_PARTS:
        # Parts that their publisher has adjusted are no items of a forecast, but they serve here.
        basket = Basket.of(snapshot, len(snapshot.components))
    if causes is not None and causes.parts != basket.names:
        causes = None
    paths = np.empty((0, len(basket.names))) if causes is None else causes.part_paths
    seasons = np.vstack([_past_seasons(basket), paths if causes is None else causes.season[1:].T])
    changes = np.vstack([basket.changes, paths]) - seasons
    # An imputed change is that of the other parts, and would drag the median to their mean.
    known = np.vstack([basket.known, np.ones(paths.shape, bool)]) & np.isfinite(changes)
    shares = np.where(known, np.vstack([basket.shares, basket.shares_ahead(paths)]), 0.0)
    enough = ((shares > 0).sum(axis=1) >= MIN_PARTS) & (shares.max(axis=1) <= MAX_SHARE * shares.sum(axis=1))
    percent = to_percent(np.nan_to_num(changes[enough]))
    for name, middle in (("trimmed_mean", trimmed_mean), ("median", weighted_median)):
        monthly = np.full(len(changes), np.nan)
        monthly[enough] = middle(percent, shares[enough])
        yield f"{name}_mom_sa", monthly
        yield f"{name}_yoy", to_percent(trailing_sum(from_percent(monthly), 12))
    if snapshot.inflation_targets:
        above = _share_above_target(snapshot, np.vstack([basket.changes, paths]), shares)
        yield "share_above_target_yoy", np.where(enough, above, np.nan)


def _past_seasons(basket: Basket) -> Floats:
    """By month and item, with the moving holidays, as the model of the items estimates them. NaN where unknown."""
    found, sample = np.full(basket.changes.shape, np.nan), basket.changes[basket.first :][-MAX_MONTHS:]
    if len(sample) >= MIN_MONTHS:
        holidays = item_holidays(sample, basket.origin)[: len(sample)]
        found[-len(sample) :] = holidays + item_seasons(sample - holidays)[: len(sample)]
    return np.where(basket.adjusted, 0.0, found)


def _share_above_target(snapshot: Snapshot, changes: Floats, shares: Floats) -> Floats:
    """Per cent of the basket whose y/y exceeds the target in force. Only items with a year of prices count."""
    targets = np.full(len(changes), np.nan)
    for month, per_cent in snapshot.inflation_targets:
        targets[max(month - snapshot.start, 0) :] = per_cent
    a_year_ago = np.vstack([np.zeros((11, shares.shape[1])), shares])[: len(shares)]
    counted = np.where(a_year_ago > 0, shares, 0.0)
    sums = np.cumsum(np.vstack([np.zeros((12, shares.shape[1])), changes]), axis=0)
    above, total = to_percent(sums[12:] - sums[:-12]) > targets[:, None], counted.sum(axis=1)
    return 100 * (counted * above).sum(axis=1) / np.where((total > 0) & ~np.isnan(targets), total, np.nan)
