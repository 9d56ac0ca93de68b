"""Months 13 to 24 of `combined`, from the snapshot and its first twelve months alone.

So the same rule carries on a nowcast, or a forecast that someone has shifted.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from cpicast.models.data.draws import column_quantiles
from cpicast.models.data.months import HORIZONS, LAST_HORIZON, MAX_HORIZON, Floats, Ints
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent
from cpicast.models.protocol import Forecast
from cpicast.models.published_form import in_published_form
from cpicast.models.recommended.event_effects import event_effects
from cpicast.models.recommended.holidays import holiday_effects
from cpicast.models.recommended.seasonality import seasonal_factors
from cpicast.models.recommended.smoothing import clip_outliers, fading_mean

_HALF = MAX_HORIZON // 2
_WINDOW, _TREND_HALF_LIFE = 300, 40
_KEPT = 0.93 ** (np.arange(MAX_HORIZON) + (_HALF + 1) / 2)
"""What each month keeps of the distance from the anchor that months 7 to 12 have, counted from their middle."""
_TARGET_PULL, _CREDIBLE = 0.5, 4 / 12
"""The anchor goes half the way from the trend to the target. A target over four points a year away pulls no harder."""
_PERSISTENCE, _RENEWAL = 0.6, 0.8
"""A half-year's mean error, as loadings on that of the half-year before and on a new one."""


def carried_on(snapshot: Snapshot, first: Forecast) -> Forecast:
    """`first` has the months 1 to 12, and keeps them. Joint paths, if it has any, run on as well."""
    published = in_published_form(first, snapshot)
    path = np.array([published.mean[horizon] for horizon in HORIZONS])
    events = event_effects(snapshot, LAST_HORIZON)
    second = _second_path(events.without, path - events.ahead[:MAX_HORIZON]) + events.ahead[MAX_HORIZON:]
    if first.paths is None or published.paths is None:
        return first.continued(second)
    paths = np.hstack([first.paths, second + _second_errors(published.paths - path)])
    return replace(first.continued(second), paths=paths)


def _second_path(snapshot: Snapshot, path: Floats) -> Floats:
    """Season, holidays, and a level that leaves that of months 7 to 12 for a slow trend or the announced target."""
    y = snapshot.y[-_WINDOW:]
    holidays = sum(holiday_effects(snapshot, _WINDOW).values(), np.zeros(len(y) + LAST_HORIZON))
    y, path = y - holidays[: len(y)], path - holidays[len(y) : -MAX_HORIZON]
    factors = seasonal_factors(y, snapshot.adjusted)
    past, season = factors[: len(y)], factors[len(y) :]
    anchor = fading_mean(clip_outliers(y - past, window=24, limit=2.5)[0], _TREND_HALF_LIFE)[-1]
    if snapshot.inflation_targets:
        target = from_percent(np.array(snapshot.inflation_targets[-1][1])) / 12
        anchor += _TARGET_PULL * np.clip(target - anchor, -_CREDIBLE, _CREDIBLE)
    return season + holidays[-MAX_HORIZON:] + anchor + _KEPT * ((path - season)[_HALF:].mean() - anchor)


@cache
def _shuffles(draws: int) -> Ints:
    """One set serves every origin, so bands never move by chance."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(draws), (4, 1)), axis=1)


def _second_errors(errors: Floats) -> Floats:
    """Each half-year borrows the errors of months 7 to 12 of other draws, and so their size, skew and tails."""
    level = errors[:, _HALF:].mean(axis=1, keepdims=True)
    around, shuffles = errors[:, _HALF:] - level, _shuffles(len(errors))
    third = _PERSISTENCE * level + _RENEWAL * level[shuffles[0]]
    fourth = _PERSISTENCE * third + _RENEWAL * level[shuffles[1]]
    second = np.hstack([third + around[shuffles[2]], fourth + around[shuffles[3]]])
    # A sum of skewed errors has its median off zero, and the point forecast is to stay the median of y/y.
    annual = errors.sum(axis=1, keepdims=True) + np.cumsum(second - errors, axis=1)
    return second - np.diff(column_quantiles(annual, np.array([0.5]))[0], prepend=0.0)
