"""Seasonal factors that drift, resist outliers, and fade where they have not helped to predict."""

import numpy as np

from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.recommended.smoothing import centred_mean, discounts, running_median, typical_size

MIN_MONTHS = 24
_MEMORIES = np.array([0.7, 0.85, 0.95])[:, None]
"""What a year's evidence keeps of its weight a year later."""
_STRENGTHS = np.array([0.3, 0.6, 0.8, 1.0])[:, None]
# The first pass must cancel a seasonal pattern; the second sees adjusted data and can follow them more closely.
_LEVEL_KERNELS = (np.concatenate([[0.5], np.ones(11), [0.5]]), np.hanning(17)[1:-1])


def _follow(by_year: Floats, scale: float) -> tuple[Floats, Floats]:
    """The factors known before each year and after the last, by year, memory and month, and the years behind them."""
    factors, evidence = np.zeros((2, len(by_year) + 1, len(_MEMORIES), 12))
    for year, (row, known) in enumerate(zip(np.nan_to_num(by_year), ~np.isnan(by_year), strict=True)):
        evidence[year + 1] = evidence[year] * _MEMORIES + known
        years = np.maximum(evidence[year + 1], 1)
        limit = 2 * scale * (1 + 2 / years**2)
        surprise = known * np.clip(row - factors[year], -limit, limit)
        # Half a year of evidence for no seasonality at all steadies a short series.
        factors[year + 1] = factors[year] + surprise / (years + 0.5 * _MEMORIES ** (year + 1))
    return factors, evidence


def _by_month(factors: Floats, count: int) -> Floats:
    """From (year, memory, month) to a row per memory of the last `count` months, each year summing to zero."""
    centred = factors - factors.mean(axis=2, keepdims=True)
    return centred.transpose(1, 0, 2).reshape(len(_MEMORIES), -1)[:, -count:]


def _averaged_factors(deviations: Floats, scale: float) -> Floats:
    count = len(deviations)
    by_year = np.concatenate([np.full(-count % 12, np.nan), deviations]).reshape(-1, 12)
    before, years_before = _follow(by_year, scale)
    after, years_after = (found[-2::-1] for found in _follow(by_year[::-1], scale))
    # A past month's factor rests on the other years alone, so adjusting does not absorb that month's own surprise.
    around = (before[:-1] * years_before[:-1] + after * years_after) / np.maximum(years_before[:-1] + years_after, 1e-9)
    candidates = _by_month(np.concatenate([around, before[-1:]]), count + MAX_HORIZON)

    errors = (deviations - _STRENGTHS[..., None] * _by_month(before[:-1], count))[..., 12:]
    student_loss = 2.5 * np.log1p((errors / typical_size(errors)) ** 2 / 4) @ discounts(count - 12, 72)
    weights = np.exp(-0.5 * (student_loss - student_loss.min()))
    return (weights * _STRENGTHS).sum(axis=0) / weights.sum() @ candidates


def seasonal_factors(y: Floats, adjusted: bool = False) -> Floats:
    """Additive factors for the months of `y` and the twelve after; zero for an adjusted or a too short series."""
    factors: Floats = np.zeros(len(y) + MAX_HORIZON)
    if adjusted or len(y) < MIN_MONTHS:
        return factors
    for kernel in _LEVEL_KERNELS:
        rest = y - factors[: len(y)]
        centre = running_median(rest, 6, 6)
        scale = typical_size(rest - centre)
        level = centred_mean(centre + np.clip(rest - centre, -2.5 * scale, 2.5 * scale), kernel)
        factors = _averaged_factors(y - level, scale)
    return factors
