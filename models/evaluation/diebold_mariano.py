"""The test of equal accuracy of Diebold and Mariano (1995), with two ways of estimating its variance.

`fixed_smoothing_test` holds its size in small samples, and scores use it. `diebold_mariano` has the correction of
Harvey, Leybourne and Newbold (1997), and is for comparison with papers and with R's package forecast.
"""

from typing import Literal, NamedTuple

import numpy as np

from cpicast.models.data.months import Floats

_FEWEST_FORECASTS = 6


class Comparison(NamedTuple):
    statistic: float
    """Negative where the first forecast is the more accurate."""
    p_two_sided: float
    p_less: float


UNTESTED = Comparison(np.nan, np.nan, np.nan)


def fixed_smoothing_test(first: Floats, second: Floats, horizon: int) -> Comparison:
    """From two series of errors, on squared loss. All NaN where the losses do not differ or are too few.

    The long-run variance is the mean square of the loss differences' slowest cosine waves. Their number is held fixed
    in the asymptotics, so the statistic follows Student's t with that many degrees of freedom. Coroneo and Iacone
    (2020) take twice the cube root of the sample's size. Overlapping errors have little variance in faster waves, so
    that rule alone finds differences that are not there. A wave's period must therefore also be four horizons or more.
    """
    differences = first**2 - second**2
    count = len(differences)
    waves = min(2 * int(np.cbrt(count + 0.5)), count // (2 * horizon))
    if count < _FEWEST_FORECASTS or waves < 1 or np.ptp(differences) < 1e-12:
        return UNTESTED
    cosines = np.cos(np.pi / count * np.outer(np.arange(1, waves + 1), np.arange(count) + 0.5))
    deviation = np.sqrt(2 / count * np.mean((cosines @ differences) ** 2))
    if deviation < 1e-9 * np.ptp(differences):
        return UNTESTED
    return _by_student(float(differences.sum() / np.sqrt(count) / deviation), waves)


def diebold_mariano(
    first: Floats,
    second: Floats,
    horizon: int,
    power: int = 2,
    window: Literal["rectangular", "bartlett"] = "rectangular",
) -> Comparison:
    """From two series of errors. All NaN where the losses do not differ or are too few for the horizon."""
    differences = np.abs(first) ** power - np.abs(second) ** power
    count = len(differences)
    if count <= max(horizon, 2) or np.ptp(differences) < 1e-12:
        return UNTESTED
    centred = differences - differences.mean()
    covariances = np.array([centred[lag:] @ centred[: count - lag] for lag in range(horizon)]) / count
    weights = 1 - np.arange(1, horizon) / horizon if window == "bartlett" else np.ones(horizon - 1)
    variance = (covariances[0] + 2 * weights @ covariances[1:]) / count
    if variance <= 0:
        # Bartlett's window is never negative and, unlike dropping the lags, still allows for overlapping errors.
        return diebold_mariano(first, second, horizon, power, "bartlett")
    correction = np.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    return _by_student(float(differences.mean() / np.sqrt(variance) * correction), count - 1)


def _by_student(statistic: float, degrees: int) -> Comparison:
    from scipy.special import stdtr

    return Comparison(statistic, float(2 * stdtr(degrees, -abs(statistic))), float(stdtr(degrees, statistic)))
