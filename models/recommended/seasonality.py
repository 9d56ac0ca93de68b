"""Seasonal factors that drift, resist outliers, and fade where they have not helped to predict."""

from functools import lru_cache

import numpy as np

from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.recommended.smoothing import (
    TINY,
    centred_mean,
    discounts,
    held_within,
    running_median,
    typical_size,
)

MIN_MONTHS = 24
_MEMORIES = np.repeat([0.55, 0.8, 0.93], 2)[:, None]
"""What a year's evidence keeps of its weight a year later."""
_APART = np.abs((np.subtract.outer(np.arange(12), np.arange(12)) + 6) % 12 - 6)
_SPREAD = (_APART == 0) - 0.1 * (_APART == 1) + np.tile([0.0, 0.4], 3)[:, None, None] * (_APART == 6)
"""Beside each memory: what each month takes of a month's lesson. Its neighbours give a little back, since price rounds
shift in time, and the month half a year away may share it, as sales do."""
_SPREAD_OF_ALL = np.einsum("mn,mij->minj", np.eye(len(_MEMORIES)), _SPREAD).reshape(12 * len(_MEMORIES), -1)
"""The same as one matrix, with a block for each memory."""
_CENTRING = np.eye(12) - 1 / 12
_STRENGTHS = np.array([0.4, 0.8, 1.0])[:, None]
# The first pass must cancel a seasonal pattern; the second sees adjusted data and can follow them more closely.
_LEVEL_KERNELS = (np.concatenate([[0.5], np.ones(11), [0.5]]), np.hanning(21)[1:-1])


@lru_cache(maxsize=512)
def _schedule(count: int) -> tuple[Floats, Floats, Floats]:
    """For `count` months, by year, direction in time, memory and month: the years of evidence before each year and
    after the last, the bound on a surprise in scales, and the share of a surprise that the factor takes."""
    known = _both_ways(np.ones(count))
    evidence = np.zeros((len(known) + 1, 2, len(_MEMORIES), 12))
    for year, row in enumerate(known):
        evidence[year + 1] = evidence[year] * _MEMORIES + row
    years = np.maximum(evidence[1:], 1)
    # A year and a half of evidence for no seasonality at all steadies a short series.
    steadying = 1.5 * _MEMORIES ** np.arange(1, len(known) + 1)[:, None, None, None]
    return evidence, 2 * (1 + 2 / years**2), known / (years + steadying)


def _both_ways(values: Floats) -> Floats:
    """By year and direction in time, with zeros before the first month."""
    both = np.zeros((2, -(-len(values) // 12), 12))
    both[0].reshape(-1)[-len(values) :] = values
    both[1] = both[0, ::-1]
    return both.transpose(1, 0, 2)[:, :, None]


def _calm(deviations: Floats) -> Floats:
    """At most one: the usual distance from the year before over that around each month. A crisis teaches little."""
    distance = centred_mean(np.abs(deviations - np.concatenate([deviations[12:24], deviations[:-12]])), np.ones(13))
    usual = max(np.sort(distance[-120:])[min(len(distance), 120) // 2], TINY)
    return usual / np.maximum(distance, usual)


def _follow(deviations: Floats, scale: float) -> tuple[Floats, Floats]:
    """The factors known before each year and after the last, and the years behind them, shaped as in `_schedule`."""
    evidence, bounds, gains = _schedule(len(deviations))
    limits, gains = scale * bounds, gains * _both_ways(_calm(deviations))
    rows = np.empty(limits.shape)
    rows[:] = _both_ways(deviations)
    # This loop takes a fifth of a backtest's time, so it works in place on plain matrices.
    factors, lesson = np.zeros((len(rows) + 1, 2, len(_SPREAD_OF_ALL))), np.empty((2, len(_SPREAD_OF_ALL)))
    by_year = (one.reshape(len(rows), *lesson.shape) for one in (rows, -limits, limits, gains))
    for before, after, row, low, high, gain in zip(factors[:-1], factors[1:], *by_year, strict=True):
        np.subtract(row, before, lesson)
        np.minimum(np.maximum(lesson, low, out=lesson), high, out=lesson)
        np.add(before, np.multiply(lesson, gain, lesson).dot(_SPREAD_OF_ALL), after)
    return factors.reshape(evidence.shape), evidence


def _by_month(factors: Floats, count: int) -> Floats:
    """From (year, memory, month) to a row per memory of the last `count` months, each year summing to zero."""
    return (factors.transpose(1, 0, 2).reshape(-1, 12) @ _CENTRING).reshape(len(_MEMORIES), -1)[:, -count:]


def _averaged_factors(deviations: Floats, scale: float) -> Floats:
    count = len(deviations)
    factors, years = _follow(deviations, scale)
    before, years_before, after, years_after = factors[:, 0], years[:, 0], factors[-2::-1, 1], years[-2::-1, 1]
    # A past month's factor rests on the other years alone, so adjusting does not absorb that month's own surprise.
    around = (before[:-1] * years_before[:-1] + after * years_after) / np.maximum(years_before[:-1] + years_after, 1e-9)
    candidates = _by_month(np.concatenate([around, before[-1:]]), count + MAX_HORIZON)

    errors = (deviations - _STRENGTHS[..., None] * _by_month(before[:-1], count))[..., 12:]
    student_loss = 2.5 * np.log1p((errors / typical_size(errors)) ** 2 / 4) @ discounts(count - 12, 48)
    weights = np.exp(-0.5 * (student_loss - student_loss.min()))
    return (weights * _STRENGTHS).sum(axis=0) / weights.sum() @ candidates


def seasonal_factors(y: Floats, adjusted: bool = False) -> Floats:
    """Additive factors for the months of `y` and the twelve after; zero for an adjusted or a too short series."""
    if adjusted or len(y) < MIN_MONTHS:
        return np.zeros(len(y) + MAX_HORIZON)
    return _estimated(y.astype(float).tobytes()).copy()


@lru_cache(maxsize=4096)
def _estimated(changes: bytes) -> Floats:
    """Every member, and the bands after them, ask for the factors of the same series."""
    y = np.frombuffer(changes)
    factors: Floats = np.zeros(len(y) + MAX_HORIZON)
    for kernel in _LEVEL_KERNELS:
        rest = y - factors[: len(y)]
        centre = running_median(rest, 6, 6)
        scale = typical_size(rest - centre)
        level = centred_mean(centre + held_within(rest - centre, 2.5 * scale), kernel)
        factors = _averaged_factors(y - level, scale)
    return factors
