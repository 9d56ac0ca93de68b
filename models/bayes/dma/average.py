"""Dynamic model averaging and selection over every subset of the regressors, on plain arrays. Loads Numba."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax

from cpicast.models.bayes.dma import kernel
from cpicast.models.data.months import Floats

_MIN_DEGREES = 3.0


@dataclass(frozen=True, eq=False)
class Predictions:
    mean: Floats
    sd: Floats
    log_density: Floats
    """Of the next month's target, one step ahead. NaN in the last row."""
    inclusion: Floats
    """A column per regressor: its probability or, for a selected model, whether it is in."""
    forgetting: Floats


@dataclass(frozen=True, eq=False)
class Averaging:
    """A row for each month from `first` on. It rests on the targets up to that month and on no later one."""

    averaged: Predictions
    selected: Predictions


def average_models(
    x: Floats,
    y: Floats,
    ahead: Floats,
    *,
    kept: int,
    forgetting: Sequence[float],
    model_forgetting: float,
    variance_decay: float,
    horizon: int = 1,
    first: int = 0,
) -> Averaging:
    """After y[t] is seen, each model forecasts from the regressors `ahead[t]`, `horizon` steps on.

    The first target sets the scale of the noise and must not be zero. The first `kept` columns of `x` are in every
    model. Forgetting factors are weighted as they stood before the month that is forecast: the forecast that eDMA
    reports has already seen that month.
    """
    (months, count), factors = x.shape, np.array(forgetting, dtype=float)
    degrees = np.full(months + 1, 2.0)
    for t in range(months):
        degrees[t + 1] = variance_decay * degrees[t] + 1
    constants = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - np.log(np.pi * degrees) / 2
    tails = 1 / (1 - 2 / np.maximum(degrees[1:], _MIN_DEGREES))
    sums = np.zeros((len(factors), months, kernel.INCLUDED + count))
    best = np.full((len(factors), months, kernel.MODEL + 1), -np.inf)
    models = np.arange(2 ** (count - kept), dtype=np.int64) << kept | (2**kept - 1)
    sizes = np.bitwise_count(models)
    x, ahead, y = (np.array(array, dtype=float, order="C") for array in (x, ahead, y))
    for size in range(kept, count + 1):
        kernel.add_models(
            models[sizes == size], size, x, ahead, y, degrees, constants, tails, factors, float(model_forgetting),
            horizon, first, sums, best,
        )  # fmt: skip
    shares = sums / sums[:, :, kernel.WEIGHT, None]
    shares[:, -1, kernel.DENSITY] = best[:, -1, kernel.LOG_DENSITY] = np.nan
    logs = np.zeros((len(factors), months))
    for t in range(1, months):
        logs[:, t] = model_forgetting * logs[:, t - 1] + np.log(shares[:, t - 1, kernel.DENSITY])
    weights = softmax(logs[:, first:], axis=0)
    mixed = (weights[:, :, None] * shares[:, first:]).sum(axis=0)
    leading = weights.argmax(axis=0)
    chosen = best[leading, np.arange(first, months)]
    return Averaging(
        Predictions(
            mean=mixed[:, kernel.MEAN],
            sd=np.sqrt(np.maximum(mixed[:, kernel.SQUARE] - mixed[:, kernel.MEAN] ** 2, 0)),
            log_density=np.log(mixed[:, kernel.DENSITY]),
            inclusion=np.minimum(mixed[:, kernel.INCLUDED :], 1),
            forgetting=factors @ weights,
        ),
        Predictions(
            mean=chosen[:, kernel.FORECAST],
            sd=np.sqrt(chosen[:, kernel.SPREAD] * tails[first:]),
            log_density=chosen[:, kernel.LOG_DENSITY],
            inclusion=(chosen[:, kernel.MODEL, None].astype(np.int64) >> np.arange(count) & 1).astype(float),
            forgetting=factors[leading],
        ),
    )
