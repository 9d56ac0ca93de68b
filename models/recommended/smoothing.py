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


def fading_mean(values: Floats, half_life: float) -> Floats:
    """At each month, the exponentially weighted mean of the months up to it."""
    kernel = discounts(len(values), half_life)[::-1]
    return np.convolve(values, kernel)[: len(values)] / np.cumsum(kernel)


def centred_mean(values: Floats, kernel: Floats) -> Floats:
    """A moving average whose kernel is cut off at either end. `values` must be at least as long as it."""
    return np.convolve(values, kernel, "same") / np.convolve(np.ones(len(values)), kernel, "same")


@lru_cache(maxsize=128)
def windows(count: int, width: int) -> Ints:
    """Positions of `width` consecutive values, a row from each of the first `count`."""
    return np.add.outer(np.arange(count), np.arange(width))


def running_median(values: Floats, back: int, ahead: int = 0) -> Floats:
    """The median of each month with up to `back` months before it and `ahead` after."""
    padded = np.concatenate([np.full(back, np.nan), values, np.full(ahead, np.nan)])
    ordered = np.sort(padded[windows(len(values), back + ahead + 1)], axis=1)
    count, rows = (~np.isnan(ordered)).sum(axis=1), np.arange(len(values))
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2


def typical_size(deviations: Floats) -> float:
    """A standard deviation from the median of the last ten years.

    Figures rounded to one decimal can make that median zero, so a share of the recent mean is the floor.
    """
    sizes = np.abs(deviations)
    ordered = np.sort(sizes[..., -120:], axis=None)
    median = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
    return float(max(MAD_TO_SD * median, 0.3 * sizes[..., -36:].mean(), TINY))


def clip_outliers(values: Floats, window: int, limit: float) -> tuple[Floats, Floats]:
    """The values held within `limit` scales of their trailing median, and that scale month by month."""
    centre = running_median(values, window - 1)
    deviations = values - centre
    scale = (MAD_TO_SD * running_median(np.abs(deviations), 35) + typical_size(deviations)) / 2
    return centre + np.clip(deviations, -limit * scale, limit * scale), scale
