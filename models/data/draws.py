"""Summaries of joint draws."""

import numpy as np

from cpicast.models.data.months import Floats


def column_quantiles(draws: Floats, levels: Floats) -> Floats:
    """A row per level and a column per horizon, as `np.quantile` gives them, which is five times slower than a sort."""
    ordered = np.sort(np.ascontiguousarray(draws.T)).T
    positions = levels * (len(draws) - 1)
    low, high = ordered[np.floor(positions).astype(int)], ordered[np.ceil(positions).astype(int)]
    return np.where(np.isnan(ordered[-1]), np.nan, low + (positions % 1)[:, None] * (high - low))
