"""Limits that keep one extreme month from driving a model. A month's limits rest on no later month."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpicast.models.data.months import Floats, format_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.notices import Notice

LIMIT = 4.0
"""Robust standard deviations."""
_WINDOW, _MIN_MONTHS = 60, 24
# Nine in ten normal values lie within 1.645 sd. The median deviation would be zero for a price that moves in steps.
_SHARE, _NORMAL_QUANTILE = 0.9, 1.645


def _windows(values: Floats, length: int, step: int = 1) -> Floats:
    """A row per month: that month and earlier ones, `step` apart, NaN before the start."""
    span = (length - 1) * step
    return sliding_window_view(np.append(np.full(span, np.nan), values), span + 1)[:, ::step]


def _row_quantiles(rows: Floats, share: float) -> Floats:
    """As numpy's nanquantile along rows, which is a hundred times slower."""
    ordered, each = np.sort(rows, axis=1), np.arange(len(rows))
    place = share * np.maximum(np.count_nonzero(~np.isnan(rows), axis=1) - 1, 0)
    below, above = ordered[each, np.floor(place).astype(int)], ordered[each, np.ceil(place).astype(int)]
    return below + (place % 1) * (above - below)


def without_outliers(values: Floats, limit: float = LIMIT) -> Floats:
    """Monthly values, each held within `limit` robust sd of what is usual. NaN stays NaN.

    Three medians count as usual: of five years, of the last three months, and of the calendar month in three years.
    So a lasting shift passes from its second month, and a seasonal peak from its second year. The first two years
    are left alone, as are series that hardly ever move.
    """
    if not len(values):
        return values
    recent = _windows(values, _WINDOW)
    centre = _row_quantiles(recent, 0.5)
    scale = _row_quantiles(np.abs(recent - centre[:, None]), _SHARE) / _NORMAL_QUANTILE
    # A month that is missing, or lies before the start, counts as a usual one.
    short = np.array([_windows(values, 3), _windows(values, 3, step=12)])
    usual = np.vstack([centre, np.sort(np.where(np.isnan(short), centre[:, None], short))[:, :, 1]])
    judged = (np.count_nonzero(~np.isnan(recent), axis=1) >= _MIN_MONTHS) & (scale > 1e-9)
    room = np.where(judged, limit * scale, np.inf)
    return np.clip(values, usual.min(axis=0) - room, usual.max(axis=0) + room)


def columns_without_outliers(table: Floats) -> Floats:
    return np.apply_along_axis(without_outliers, 0, table) if table.size else table


def with_limited_target(snapshot: Snapshot) -> tuple[Snapshot, list[str]]:
    """The snapshot with its target `without_outliers`, and a note for the user if that changes the origin's month."""
    y = without_outliers(snapshot.y)
    note = Notice(
        "origin_is_outlier",
        "{month} is an outlier and counts as {limited:.2f} in place of {actual:.2f}",
        month=format_month(snapshot.origin),
        limited=y[-1],
        actual=snapshot.y[-1],
    )
    return replace(snapshot, changes=y), [note] if y[-1] != snapshot.y[-1] else []


def within_experience(forecast: float, limited: Floats, horizon: int) -> tuple[float, list[str]]:
    """The forecast held within the range of the limited target's last five years, and a note if that moves it."""
    held = float(np.clip(forecast, limited[-_WINDOW:].min(), limited[-_WINDOW:].max()))
    note = Notice(
        "forecast_held_at_extreme",
        "at horizon {horizon} the forecast of {forecast:.2f} is held at {held:.2f}, the extreme of recent years",
        horizon=horizon,
        forecast=forecast,
        held=held,
    )
    return held, [note] if held != forecast else []
