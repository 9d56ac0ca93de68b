"""How well each unit explains a series' values, as the log likelihood of one loose model of inflation.

Log changes are a drifting level, a seasonal pattern and autocorrelated noise, with Student innovations. A unit says
how they were summed and written down, so each gives a density to the very same numbers, and these can be compared. A
January reset, a level's persistence, the echo after twelve months in y/y and a seasonal pattern all count through it.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import product

import numpy as np

from cpicast.models.data.months import Floats, Ints
from cpicast.models.data.specs import TargetUnit
from cpicast.models.data.target.units import FORMS, log_ratios, log_slopes

_WINDOW_YEARS, _WINDOWS = 8, 4
"""Each window has a level and a volatility of its own, so that a hyperinflation does not drown the quiet years."""
_DRIFTS, _SEASONS, _CARRIES = (0.003, 0.05), (0.05, 0.6, 3.0, 15.0), (0.1, 0.6)
"""Variances of the level's steps and of the season, over that of the noise; and the noise's autocorrelation."""
_SEASON_STEP = 0.2
"""At most, the variance of a month's change of season from year to year, over that of the noise."""
_DEGREES = 4
_VOLATILITIES = np.linspace(-2.5, 2.5, 11)
"""Logarithms, around the median size of the innovations."""


def log_likelihoods(
    values: Floats, months: Ints, period: float, units: Iterable[TargetUnit]
) -> dict[TargetUnit, float]:
    """Of consecutive values `period` months apart, none missing. Units that give no positive prices are left out."""
    per_year = round(12 / period)
    kept = np.arange(len(values))[-_WINDOWS * _WINDOW_YEARS * per_year :]
    windows = np.array_split(kept, -(-len(kept) // (_WINDOW_YEARS * per_year)))
    found = {}
    for unit in units:
        logs = log_ratios(values, unit)
        if not np.isnan(logs).any():
            jacobian = np.log(log_slopes(values[kept], unit)).sum()
            found[unit] = jacobian + sum(_window(logs[w], months[w] % 12 < period, unit, period) for w in windows)
    return found


def _window(logs: Floats, opens_year: np.ndarray, unit: TargetUnit, period: float) -> float:
    base, span, start = FORMS[unit].base, 1, 0.0
    if base == "level":
        # Most indices are within a factor of two of 100.
        start = float(np.log(0.7 * _student(logs[-1], 0, 40) + 0.3 * _student(logs[-1], 0, 300)))
        logs = np.diff(logs)
    elif base == "december":
        changes = np.where(opens_year[1:], logs[1:], np.diff(logs))
        start = float(
            np.log(_student(logs[0], 6 * np.median(changes) / period, 1 + 4 * np.abs(changes).mean() / period))
        )
        logs = changes
    elif base == "year":
        span = round(12 / period)
    whiteners, log_sds = _whiteners(len(logs), span, round(12 / period))
    innovations = whiteners @ logs
    mean = float(np.clip(logs, *np.quantile(logs, [0.05, 0.95])).mean()) / span
    # Rounded values often repeat, which must not pass for a perfect fit.
    typical = np.log(max(float(np.abs(innovations).mean(axis=1).min()), 1e-6)) + _VOLATILITIES / 2.5 - 0.4
    misfit = np.log1p((innovations[:, None] * np.exp(-typical)[:, None]) ** 2 / _DEGREES).sum(axis=2)
    fits = -(_DEGREES + 1) / 2 * misfit - (len(logs) - 1) * (typical - np.log(0.375)) - log_sds[:, None]
    usual = np.log(0.18 * period**0.6 + 0.2 * abs(mean))
    # A series may be far more volatile than is usual at its rate of inflation, but not far less.
    fits += np.where(
        typical > usual, np.log(_student(typical, usual, 0.5, degrees=12)), -0.27 - 2 * (typical - usual) ** 2
    )
    return float(start + np.logaddexp.reduce(fits.ravel()) + np.log(_usual_inflation(mean / period) / span))


def _usual_inflation(monthly: float) -> float:
    """The density of a country's typical monthly change: seldom above 1%, and never far below zero for years."""
    high = np.exp(-0.5 * (np.log(monthly / 1.2) / 1.1) ** 2) / (2.76 * monthly) if monthly > 0 else 0.0
    return float(0.85 * _student(monthly, 0.25, 0.22, degrees=12) + 0.15 * high)


def _student(value: float | Floats, centre: float, scale: float, degrees: int = _DEGREES) -> Floats:
    return 0.38 / scale * (1 + ((np.asarray(value) - centre) / scale) ** 2 / degrees) ** (-(degrees + 1) / 2)


@lru_cache(maxsize=32)
def _whiteners(count: int, span: int, per_year: int) -> tuple[Floats, Floats]:
    """By variant: the matrix from sums over `span` periods to innovations, and the innovations' summed log sds.

    The level is unknown, so the first value has no innovation. The unit is the sd of one period's surprise.
    """
    steps = np.arange(count + span - 1)
    apart = np.abs(np.subtract.outer(steps, steps))
    summing = (np.subtract.outer(steps, np.arange(count)).T // span == 0).astype(float)
    matrices, log_sds = [], []
    for drift, season, carry in product(_DRIFTS, _SEASONS, _CARRIES):
        pattern = (apart % per_year == 0) * max(1 - _SEASON_STEP / season / 2, 0.93) ** (apart / per_year)
        changes = 1e4 + drift * np.minimum.outer(steps, steps) + season * pattern + carry**apart
        surprise = np.linalg.cholesky(changes)[-1, -1]
        factor = np.linalg.cholesky(summing @ changes @ summing.T) / surprise
        matrices.append(np.linalg.inv(factor)[1:])
        log_sds.append(np.log(np.diag(factor)[1:]).sum())
    return np.array(matrices), np.array(log_sds)
