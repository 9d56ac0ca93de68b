"""The trimmed mean and the median of the parts' adjusted changes."""

from collections.abc import Iterator

import numpy as np

from cpicast.models.causes import ByCause
from cpicast.models.components.basket import Basket
from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent, to_percent, trailing_sum
from cpicast.models.outlook.adjustment import seasonal_pattern, with_own_season

TRIMMED = 0.08
"""Of the basket, at either end."""
MIN_PARTS, MAX_SHARE = 10, 0.5
"""With fewer parts, or a larger one, the median is just one part's change."""


def finest_depth(snapshot: Snapshot) -> int:
    """The depth of the component tree at which the trimmed mean and the median are taken."""

    def depth(name: str | None) -> int:
        return 0 if name is None else 1 + depth(snapshot.components[name].spec.parent)

    return max(map(depth, snapshot.components), default=0)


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
    """By measure, per cent from the snapshot's first month on, NaN where the month has too few parts.

    They are forecast only if the forecast has the finest parts.
    """
    if len(snapshot.components) < MIN_PARTS:
        return
    basket = Basket.of(snapshot, finest_depth(snapshot))
    if causes is not None and causes.parts != basket.names:
        causes = None
    paths = np.empty((0, len(basket.names))) if causes is None else causes.part_paths
    changes = np.vstack([basket.changes, paths])
    for column, adjusted in enumerate(basket.adjusted):
        known = basket.known[:, column]
        first = int(known.argmax()) if known.any() else len(known)
        changes[:first, column] = np.nan
        factors = seasonal_pattern(basket.changes[first:, column], adjusted, len(paths))
        changes[first:, column] -= (
            factors if causes is None else with_own_season(factors, causes, len(paths), column + 1)
        )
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
