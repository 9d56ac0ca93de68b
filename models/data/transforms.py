"""Backward-looking transforms of monthly arrays. No value depends on a later month."""

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.data.specs import Transform, Unit

LOOKBACK = 13
"""Months before the sample that any transform may need."""


def lagged(values: Floats, months: int) -> Floats:
    """Each month holds the value of `months` before it, NaN at the start."""
    out = np.full(values.shape, np.nan)
    out[months:] = values[: max(len(values) - months, 0)]
    return out


def log100(values: Floats) -> Floats:
    """100 times the logarithm, NaN where a value is not positive."""
    return 100 * np.log(np.where(values > 0, values, np.nan))


def to_percent(log_change: Floats) -> Floats:
    """A per cent change from 100 times the log change."""
    return 100 * np.expm1(np.asarray(log_change) / 100)


def from_percent(percent: Floats) -> Floats:
    return log100(1 + np.asarray(percent) / 100)


def log_changes(values: Floats, unit: Unit) -> Floats:
    """100 times the log of each month's ratio to the month before."""
    if unit == "level":
        return log100(values / np.where((before := lagged(values, 1)) > 0, before, np.nan))
    scale, shift = {"previous_100": (100, 0), "percent": (100, 1), "ratio": (1, 0), "fraction": (1, 1)}[unit]
    return log100(values / scale + shift)


def to_levels(values: Floats, unit: Unit) -> Floats:
    """The values themselves or, for monthly changes, their chained index."""
    if unit == "level":
        return values
    changes = log_changes(values, unit)
    return np.where(np.isnan(changes), np.nan, 100 * np.exp(np.nancumsum(changes) / 100))


def transformed(values: Floats, unit: Unit, transform: Transform, period: int = 1) -> Floats:
    """`period` is the months between new values, so that a quarterly series changes on the previous quarter."""
    if transform == "none":
        return values
    if transform == "log_diff" and unit != "level":
        return log_changes(values, unit)
    levels = to_levels(values, unit)
    if transform == "yoy":
        return to_percent(log100(levels) - lagged(log100(levels), 12))
    out = log100(levels) if transform.startswith("log") else levels
    for _ in range({"log": 0, "diff": 1, "log_diff": 1, "diff2": 2, "log_diff2": 2}[transform]):
        out = out - lagged(out, period)
    return out


def trailing_sum(values: Floats, months: int) -> Floats:
    """Several series lie in columns."""
    out = np.full(values.shape, np.nan)
    if len(values) >= months:
        out[months - 1 :] = np.lib.stride_tricks.sliding_window_view(values, months, axis=0).sum(axis=-1)
    return out


def carried_forward(values: Floats) -> Floats:
    """Each NaN replaced by the last value before it."""
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return values[last]


def last_digit(values: Floats) -> float:
    """The last decimal place that is in use."""
    return next((10.0**-places for places in range(7) if np.allclose(values.round(places), values, 0, 1e-9)), 1e-7)
