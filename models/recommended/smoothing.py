"""Running means, medians and scales that outliers do not carry away."""

from functools import lru_cache

import numpy as np

from cpicast.models.data.months import Floats, Ints

MAD_TO_SD = 1.48
TINY = 1e-4
"""In log points: below any published precision, and keeps a constant series from dividing by zero."""


@lru_cache(maxsize=4096)
def discounts(count: int, half_life: float) -> Floats:
    """Weights for `count` months that end with one at the newest."""
    weights = 0.5 ** (np.arange(count)[::-1] / half_life)
    weights.flags.writeable = False
    return weights


@lru_cache(maxsize=4096)
def _fading_weights(count: int, half_life: float) -> tuple[Floats, Floats]:
    """With their running sum. The floor keeps the oldest months of a very long series from dividing by zero."""
    weights = np.maximum(discounts(count, half_life), 1e-280)
    return weights, weights.cumsum()


def fading_mean(values: Floats, half_life: float) -> Floats:
    """At each month, the exponentially weighted mean of the months up to it. Several series lie in columns."""
    weights, totals = _fading_weights(len(values), half_life)
    if values.ndim > 1:
        weights, totals = weights[:, None], totals[:, None]
    return (values * weights).cumsum(axis=0) / totals


@lru_cache(maxsize=1024)
def _kernel_totals(count: int, kernel: bytes) -> Floats:
    return np.convolve(np.ones(count), np.frombuffer(kernel), "same")


def centred_mean(values: Floats, kernel: Floats) -> Floats:
    """A moving average whose kernel is cut off at either end. `values` must be at least as long as it."""
    return np.convolve(values, kernel, "same") / _kernel_totals(len(values), kernel.tobytes())


@lru_cache(maxsize=128)
def windows(count: int, width: int) -> Ints:
    """Positions of `width` consecutive values, a row from each of the first `count`."""
    return np.add.outer(np.arange(count), np.arange(width))


@lru_cache(maxsize=1024)
def _middles(count: int, back: int, ahead: int) -> Ints:
    """Where the two middle values of each month's window lie, once the windows are sorted and put in a row."""
    months = np.arange(count)
    sizes = np.minimum(months, back) + 1 + np.minimum(count - 1 - months, ahead)
    return months * (back + ahead + 1) + np.array([(sizes - 1) // 2, sizes // 2])


def running_median(values: Floats, back: int, ahead: int = 0) -> Floats:
    """The median of each month with up to `back` months before it and `ahead` after. No value may be NaN."""
    padded = np.full(back + len(values) + ahead, np.inf)
    padded[back : back + len(values)] = values
    ordered = np.ndarray((len(values), back + ahead + 1), float, padded, strides=2 * padded.strides).copy()
    ordered.sort()
    low, high = ordered.take(_middles(len(values), back, ahead))
    return (low + high) / 2


def typical_size(deviations: Floats) -> float:
    """A standard deviation from the median of the last ten years.

    Figures rounded to one decimal can make that median zero, so a share of the recent mean is the floor.
    """
    sizes = np.abs(deviations[..., -120:])
    recent, ordered = sizes[..., -36:], sizes.flatten()
    ordered.sort()
    median = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
    return float(max(MAD_TO_SD * median, 0.3 * recent.sum() / recent.size, TINY))


def held_within(values: Floats, limit: Floats | float) -> Floats:
    """As `np.clip` from -limit to limit, whose checks take longer than the work on a series of months."""
    return np.minimum(np.maximum(values, -limit), limit)


def clip_outliers(values: Floats, window: int, limit: float) -> tuple[Floats, Floats]:
    """The values held within `limit` scales of their trailing median, and that scale month by month."""
    centre = running_median(values, window - 1)
    deviations = values - centre
    scale = (MAD_TO_SD * running_median(np.abs(deviations), 35) + typical_size(deviations)) / 2
    return centre + held_within(deviations, limit * scale), scale
