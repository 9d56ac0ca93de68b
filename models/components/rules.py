"""The weighting rules of Andreev (2016) and Tuleuov (2017), on plain arrays.

Forecasts are shaped (candidate, step, part) and weights (candidate, part). A NaN forecast gets no weight.
"""

from typing import Literal

import numpy as np

from cpicast.models.data.months import Floats

Loss = Literal["rmse", "mae", "mape"]
SMALLEST_CHANGE = 0.05
"""MAPE divides by at least this many points: a published change is often exactly zero."""


def losses(forecasts: Floats, outcomes: Floats, loss: Loss = "rmse") -> Floats:
    errors = np.abs(forecasts - outcomes)
    if loss == "rmse":
        return np.sqrt((errors**2).mean(axis=1))
    return (errors / np.maximum(np.abs(outcomes), SMALLEST_CHANGE) if loss == "mape" else errors).mean(axis=1)


def accuracy_weights(scores: Floats, drop: float = 0.0) -> Floats:
    """In proportion to 1 / loss, without the worst share `drop` of the candidates. Ties at the cut stay.

    Candidates with no loss at all share everything, which is the limit of the rule.
    """
    scores = np.where(np.isfinite(scores), scores, np.inf)
    if drop:
        kept = np.maximum(np.ceil(np.isfinite(scores).sum(axis=0) * (1 - drop) - 1e-9), 1).astype(int)
        cut = np.take_along_axis(np.sort(scores, axis=0), kept[None] - 1, axis=0)
        scores = np.where(scores <= cut, scores, np.inf)
    best = scores.min(axis=0)
    with np.errstate(invalid="ignore"):
        inverse = np.where(best == 0, scores == 0, best / scores)
    return inverse / inverse.sum(axis=0)


def weighted(weights: Floats, forecasts: Floats) -> Floats:
    """The combined forecast, shaped (step, part)."""
    if np.isnan(forecasts).any():
        forecasts = np.where((weights == 0)[:, None], 0.0, forecasts)
    return np.einsum("cp,csp->sp", weights, forecasts)


def level_losses(tests: Floats, outcomes: Floats) -> Floats:
    """RMSE of the log price level along a path of changes."""
    return losses(tests.cumsum(axis=1), outcomes.cumsum(axis=0))


def first_stage(tests: Floats, outcomes: Floats, forecasts: Floats, drop: float) -> tuple[Floats, Floats]:
    """One model's test path and forecast, each combined over its subsets of exogenous variables."""
    weights = accuracy_weights(level_losses(tests, outcomes), drop)
    return weighted(weights, tests), weighted(weights, forecasts)


def second_stage(stages: list[tuple[Floats, Floats]], outcomes: Floats) -> tuple[Floats, Floats]:
    """The forecast and the models' weights, from each model's `first_stage`."""
    tests, forecasts = map(np.array, zip(*stages, strict=True))
    weights = accuracy_weights(level_losses(tests, outcomes))
    return weighted(weights, forecasts), weights


def stepwise(weights: list[Floats], forecasts: Floats) -> Floats:
    """Step h under the h-th weights: the diagonal of Tuleuov's equation 11.3."""
    return np.array([weighted(one, forecasts[:, [step]])[0] for step, one in enumerate(weights)])
