"""Summaries of joint draws."""

import numpy as np

from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Snapshot


def column_quantiles(draws: Floats, levels: Floats) -> Floats:
    """A row per level and a column per horizon, as `np.quantile` gives them, which is five times slower than a sort."""
    ordered = np.sort(np.ascontiguousarray(draws.T)).T
    positions = levels * (len(draws) - 1)
    low, high = ordered[np.floor(positions).astype(int)], ordered[np.ceil(positions).astype(int)]
    return np.where(np.isnan(ordered[-1]), np.nan, low + (positions % 1)[:, None] * (high - low))


def path_quantiles(paths: Floats, snapshot: Snapshot, levels: Floats) -> tuple[Floats, Floats]:
    """Of the monthly and of the annual log changes along joint paths, each by level and horizon."""
    sums = paths.T.copy()
    for month in range(1, len(sums)):
        sums[month] += sums[month - 1]
    sums[12:] -= sums[:-12].copy()
    # The months of y/y that are published already are the same on every path.
    published = yoy_from_changes(snapshot, np.zeros(len(sums)))
    return column_quantiles(paths, levels), column_quantiles(sums.T, levels) + published
