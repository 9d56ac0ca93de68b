"""Months 13 to 24: how a member's causes run on from the first year, and how the errors of `combined` do."""

from functools import cache

import numpy as np

from cpicast.models.data.draws import column_quantiles
from cpicast.models.data.months import MAX_HORIZON, Floats, Ints

_HALF = MAX_HORIZON // 2
_KEPT = np.linspace(3 / 4, 1 / 3, MAX_HORIZON)
"""The share of its mean effect in months 7 to 12 that a term keeps in each month of the second year.

It is the straight line nearest to a loss of 7% a month, which was chosen on the panel of countries."""
_TARGET_PULL, _CREDIBLE = 0.5, 4 / 12
"""In the long run inflation goes half the way from the trend to the target, but by at most two points a year."""
_PERSISTENCE, _RENEWAL = 0.6, 0.8
"""A half-year's mean error, as loadings on that of the half-year before and on a new one."""


def with_fading_year(effects: Floats) -> Floats:
    """From the effects of some terms in months 1 to 12, a row each, those in months 1 to 24."""
    return np.concatenate([effects, effects[:, _HALF:].sum(axis=1, keepdims=True) * (_KEPT / _HALF)], axis=1)


def pull_of_the_target(distance: float) -> Floats:
    """For months 1 to 24, given how far the target lies above the trend. It builds up as the terms fade."""
    return np.append(np.zeros(MAX_HORIZON), (1 - _KEPT) * _TARGET_PULL * np.clip(distance, -_CREDIBLE, _CREDIBLE))


@cache
def _shuffles(draws: int) -> Ints:
    """One set serves every origin, so bands never move by chance."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(draws), (4, 1)), axis=1)


def second_year_errors(errors: Floats) -> Floats:
    """Each half-year borrows the errors of months 7 to 12 of other draws, and so their size, skew and tails."""
    level = errors[:, _HALF:].mean(axis=1, keepdims=True)
    around, shuffles = errors[:, _HALF:] - level, _shuffles(len(errors))
    third = _PERSISTENCE * level + _RENEWAL * level[shuffles[0]]
    fourth = _PERSISTENCE * third + _RENEWAL * level[shuffles[1]]
    second = np.hstack([third + around[shuffles[2]], fourth + around[shuffles[3]]])
    # A sum of skewed errors has its median off zero, and the point forecast is to stay the median of y/y.
    annual = errors.sum(axis=1, keepdims=True) + np.cumsum(second - errors, axis=1)
    return second - np.diff(column_quantiles(annual, np.array([0.5]))[0], prepend=0.0)
