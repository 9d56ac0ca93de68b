"""The test of equal accuracy of Diebold and Mariano (1995), corrected by Harvey, Leybourne and Newbold (1997)."""

from typing import Literal, NamedTuple

import numpy as np

from cpicast.models.data.months import Floats


class Comparison(NamedTuple):
    statistic: float
    """Negative where the first forecast is the more accurate."""
    p_two_sided: float
    p_less: float


def diebold_mariano(
    first: Floats,
    second: Floats,
    horizon: int,
    power: int = 2,
    window: Literal["rectangular", "bartlett"] = "rectangular",
) -> Comparison:
    """From two series of errors. All NaN where the losses do not differ or are too few for the horizon."""
    from scipy.special import stdtr

    differences = np.abs(first) ** power - np.abs(second) ** power
    count = len(differences)
    if count <= max(horizon, 2) or np.ptp(differences) < 1e-12:
        return Comparison(np.nan, np.nan, np.nan)
    centred = differences - differences.mean()
    covariances = np.array([centred[lag:] @ centred[: count - lag] for lag in range(horizon)]) / count
    weights = 1 - np.arange(1, horizon) / horizon if window == "bartlett" else np.ones(horizon - 1)
    variance = (covariances[0] + 2 * weights @ covariances[1:]) / count
    if variance <= 0:
        # Bartlett's window is never negative and, unlike dropping the lags, still allows for overlapping errors.
        return diebold_mariano(first, second, horizon, power, "bartlett")
    correction = np.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    statistic = float(differences.mean() / np.sqrt(variance) * correction)
    return Comparison(statistic, float(2 * stdtr(count - 1, -abs(statistic))), float(stdtr(count - 1, statistic)))
