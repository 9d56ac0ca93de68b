"""Direct regressions for all twelve horizons at once: robust, discounted, and shrunk to stated priors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpicast.models.data.months import HORIZONS, MAX_HORIZON, Floats
from cpicast.models.recommended.smoothing import discounts, windows

STEPS = np.array(HORIZONS)
_HUBER = 2.0
_SETTLING_MONTHS = 6
"""At the start of a sample the running trend is little more than the month itself."""
_NEIGHBOURS = np.exp(-0.5 * (np.subtract.outer(np.log(STEPS), np.log(STEPS)) / 0.3) ** 2)
_NEIGHBOURS /= _NEIGHBOURS.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Term:
    """A regressor, and what is believed about its coefficients before the data are seen."""

    name: str
    series: str
    group: str
    values: Floats
    """As known at each month; it ends at the origin and may be longer than the sample."""
    prior: Floats
    """By horizon."""
    prior_sd: float
    in_panel: str = ""
    """Its name among the priors that a panel of countries gives, if it has one."""
    lag: int = 0
    """The months by which its series is published late."""


def delayed(prior: Floats, lag: int) -> Floats:
    """A series that is published late has already had its first months of effect."""
    return prior[np.minimum(np.arange(MAX_HORIZON) + lag, MAX_HORIZON - 1)]


def dying(first: float, rate: float) -> Floats:
    return first * rate ** (STEPS - 1)


def building(limit: float, rate: float) -> Floats:
    return limit * (1 - rate**STEPS)


def fit_gaps(
    y: Floats, trend: Floats, scale: Floats, terms: Sequence[Term], half_life: float, shifts: Sequence[Floats] = ()
) -> Floats:
    """Coefficients by term and horizon of y[t + h] - trend[t] on the terms at t.

    Each of `shifts` moves the priors to those of other countries. It counts by its posterior probability, from
    even odds and the evidence of the first horizon, so a country that is unlike the others keeps the stated priors.
    """
    departure, precision = gap_evidence(y, trend, scale, terms, half_life)
    coefficients = np.array([term.prior for term in terms]) + departure
    tie = np.array([term.prior_sd**-2 for term in terms])
    for shift in shifts:
        move = np.linalg.solve(precision, (shift.T * tie)[..., None])[..., 0].T
        log_ratio = (shift[:, 0] * tie) @ (departure[:, 0] - (shift[:, 0] - move[:, 0]) / 2)
        coefficients += move * (1 + np.tanh(log_ratio / 2)) / 2
    return coefficients


def gap_evidence(
    y: Floats, trend: Floats, scale: Floats, terms: Sequence[Term], half_life: float
) -> tuple[Floats, Floats]:
    """The coefficients' departures from their priors, by term and horizon, and each horizon's posterior precision.

    A month weighs less when it is old, when its time was volatile, and when its residual is large (Huber). Adjacent
    horizons pool their departures from the prior, which keeps a path smooth.
    """
    count, x = len(y), np.column_stack([term.values[-len(y) :] for term in terms])
    prior = np.array([term.prior for term in terms])
    later = np.concatenate([y[1:], np.full(MAX_HORIZON, np.nan)])[windows(count, MAX_HORIZON)]
    unexplained = later - trend[:, None] - x @ prior
    usable = ~np.isnan(unexplained) & (np.arange(count) >= _SETTLING_MONTHS)[:, None]
    unexplained = np.where(usable, unexplained, 0.0)
    precision = usable * (discounts(count, half_life) / scale**2)[:, None]
    products = (x[:, :, None] * x[:, None, :]).reshape(count, -1)
    prior_precision = np.diag([term.prior_sd**-2 for term in terms])
    departure = np.zeros_like(prior)
    for _ in range(3):
        size = np.abs(unexplained - x @ departure) / scale[:, None]
        weights = precision * _HUBER / np.maximum(size, _HUBER)
        gram = (_NEIGHBOURS @ (weights.T @ products)).reshape(MAX_HORIZON, len(terms), len(terms))
        moments = _NEIGHBOURS @ ((weights * unexplained).T @ x)
        departure = np.linalg.solve(gram + prior_precision, moments[..., None])[..., 0].T
    return departure, gram + prior_precision
