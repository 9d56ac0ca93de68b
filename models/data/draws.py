"""Summaries of joint draws."""

import numpy as np

from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.data.snapshot import Snapshot


def column_quantiles(draws: Floats, levels: Floats) -> Floats:
    """A row per level and a column per horizon, as `np.quantile` gives them, which is five times slower than a sort."""
    ordered = np.sort(np.ascontiguousarray(draws.T)).T
    positions = levels * (len(draws) - 1)
    low, high = ordered[np.floor(positions).astype(int)], ordered[np.ceil(positions).astype(int)]
    return np.where(np.isnan(ordered[-1]), np.nan, low + (positions % 1)[:, None] * (high - low))


def path_quantiles(paths: Floats, snapshot: Snapshot, levels: Floats) -> tuple[Floats, Floats]:
    """Of the monthly and of the annual log changes along joint paths, each by level and horizon."""
    if paths.shape[1] > MAX_HORIZON:
        return column_quantiles(paths, levels), column_quantiles(yoy_from_changes(snapshot, paths), levels)
    # Within a year, y/y is the sum of the path so far and of months that are known, which are the same on every path.
    so_far = paths.T.copy()
    for month in range(1, len(so_far)):
        so_far[month] += so_far[month - 1]
    known = yoy_from_changes(snapshot, np.zeros(len(so_far)))
    return column_quantiles(paths, levels), column_quantiles(so_far.T, levels) + known
