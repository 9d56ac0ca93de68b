"""Putting observations of any frequency on a grid of months."""

import numpy as np

from cpicast.models.data.months import Floats, Month, first_day
from cpicast.models.data.vintages import Observations

_REDUCERS = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}
# Holidays and weekly sources leave a month's last days empty; a longer silence means the month is not over.
_QUIET_DAYS = np.timedelta64(7, "D")


def on_months(observations: Observations, first: Month, last: Month, aggregate: str = "mean") -> Floats:
    """Values for the months `first` to `last`, NaN where there is none.

    A quarter or a year is known from its last month on and stands until the next one is due.
    """
    out = np.full(max(last - first + 1, 0), np.nan)
    if not len(observations):
        return out
    months, values, period = observations.months, observations.values, observations.period
    if period == 0:
        starts = np.flatnonzero(np.diff(months, prepend=months[0] - 1))
        stops = np.append(starts[1:], len(months))
        if aggregate == "last":
            values = values[stops - 1]
        else:
            values = _REDUCERS[aggregate].reduceat(values, starts) / (stops - starts if aggregate == "mean" else 1)
        months = months[starts]
        if observations.dates[-1] < first_day(months[-1] + 1) - _QUIET_DAYS:
            months, values = months[:-1], values[:-1]
    elif period > 1:
        months = (months[:, None] + np.arange(period - 1, 2 * period - 1)).ravel()
        values = np.repeat(values, period)
    inside = (months >= first) & (months <= last)
    out[months[inside] - first] = values[inside]
    return out
