"""A pump price over the days not yet seen, from its last week and from crude oil, which it follows with a delay."""

import numpy as np

from cpicast.models.data.months import Days, Floats, Ints
from cpicast.models.data.snapshot import Snapshot, public_days
from cpicast.models.data.specs import Unit
from cpicast.models.data.transforms import log100
from cpicast.models.nowcast.days import Calendar
from cpicast.models.nowcast.news import shrunk_fit

_WEEKS = 4
_FADING = 0.5 ** np.arange(_WEEKS)
_PRIOR, _PRIOR_SD = np.array([0.35, 0.08, 0.03]), np.array([0.15, 0.05, 0.05])
"""Of next week's change on the last week's, and on oil's change in its last week and in the two weeks before."""
_HALF_LIFE_DAYS = 5 * 365
_STALE_OIL = 14
_LARGE_WEEK, _LARGEST_OIL_MOVE = 3.0, 20.0


class PumpOutlook:
    """Fitted on release day's snapshot."""

    def __init__(self, snapshot: Snapshot, name: str, unit: Unit, calendar: Calendar) -> None:
        self._name, self._unit, self._calendar = name, unit, calendar
        by_day, positions = self._seen(snapshot)
        # One day in each week serves, and each needs a week behind it and all the weeks ahead.
        positions = positions[np.unique(positions // 7, return_index=True)[1]]
        positions = positions[(positions >= 7) & (positions < len(by_day) - 7 * _WEEKS)]
        weeks = by_day[positions[:, None] + np.arange(-6, 7 * _WEEKS + 1)].reshape(-1, _WEEKS + 1, 7).sum(axis=2)
        whole = ~np.isnan(weeks).any(axis=1)
        weeks, positions = weeks[whole], positions[whole]
        # A jump, such as a change of excise, goes on no further than a large ordinary move does.
        self._limit = float(np.quantile(np.abs(weeks[-520:, 0]), 0.95)) if len(weeks) >= 26 else _LARGE_WEEK
        x = np.column_stack([np.clip(weeks[:, 0], -self._limit, self._limit), self._oil_moves(snapshot, positions)])
        recency = 0.5 ** ((positions.max(initial=0) - positions) / _HALF_LIFE_DAYS)
        fits = zip(weeks[:, 1:].T, _FADING, strict=True)
        self._slopes = np.array([shrunk_fit(x, y, fade * _PRIOR, fade**0.5 * _PRIOR_SD, recency) for y, fade in fits])

    def _seen(self, snapshot: Snapshot) -> tuple[Floats, Ints]:
        """The daily changes, and the places in the calendar of the days with a price."""
        prices = snapshot.predictors[self._name].daily
        by_day = self._calendar.spread(prices, self._unit)
        positions = np.array([], int) if prices is None else prices.dates.astype(np.int64) - self._calendar.days[0]
        return by_day, positions[(positions >= 0) & (positions < len(by_day))]

    def _oil_moves(self, snapshot: Snapshot, positions: Ints) -> Floats:
        """As they were known when each pump price came out; zero without a current daily or weekly oil price."""
        dates: Days = self._calendar.days[positions].astype("datetime64[D]")
        days = public_days(dates, snapshot.predictors[self._name].spec)
        for oil in snapshot.predictors.values():
            if oil.spec.role == "oil" and oil.spec.unit == "level" and oil.daily is not None and len(oil.daily):
                newest = public_days(oil.daily.dates, oil.spec).searchsorted(days, side="right") - 1
                quoted = oil.daily.dates[newest]
                back = quoted[:, None] - np.array([0, 7, 21], "timedelta64[D]")
                found = np.maximum(oil.daily.dates.searchsorted(back, side="right") - 1, 0)
                moves = np.nan_to_num(-np.diff(log100(oil.daily.values[found])))
                current = (newest >= 0) & ((dates - quoted).astype(np.int64) <= _STALE_OIL)
                return np.clip(moves, -_LARGEST_OIL_MOVE, _LARGEST_OIL_MOVE) * current[:, None]
        return np.zeros((len(positions), 2))

    def by_day(self, snapshot: Snapshot) -> tuple[Floats, Floats]:
        """Daily changes in 100 * log, expected ones included, and how far each day counts as known, from 0 to 1."""
        seen, positions = self._seen(snapshot)
        changes, known = np.nan_to_num(seen), (~np.isnan(seen)).astype(float)
        if len(positions):
            after = positions[-1] + 1
            last_week = np.clip(changes[max(after - 7, 0) : after].sum(), -self._limit, self._limit)
            x = np.append(last_week, self._oil_moves(snapshot, positions[-1:]))
            ahead = slice(after, after + 7 * _WEEKS)
            room = len(changes[ahead])
            changes[ahead] = np.repeat(self._slopes @ x / 7, 7)[:room]
            # Last week's change carries its season into these days, in the share that it carries at all.
            known[ahead] = known[after - 1] * np.repeat(np.clip(self._slopes[:, 0], 0, 1), 7)[:room]
        return changes, known
