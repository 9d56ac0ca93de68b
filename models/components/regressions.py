"""Many small autoregressions with exogenous variables at once: every block of series on every subset of them.

The exogenous columns are the same for all series, so each subset's cross-product is inverted once and projected out
(Frisch-Waugh-Lovell). What is left for each equation is a system as small as its block's own lags.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpicast.models.months import Floats, Ints

SPARE_ROWS = 8
"""Least squares needs this many months more than it has coefficients."""
# Keeps duplicate and constant columns solvable, and changes nothing else that matters.
_JITTER = 1e-8


@dataclass(frozen=True)
class Minnesota:
    """Prior means of zero, as suits growth rates (Litterman, 1986).

    At lag l the prior's standard deviation is `tightness` / l for a series' own past, and `cross` times that for
    another's. For an exogenous variable it is `tightness` / max(l, 1). All are scaled by the series' spreads.
    """

    tightness: float = 0.2
    cross: float = 0.5


@dataclass(frozen=True)
class Equation:
    own_lags: int
    exogenous_lags: tuple[int, ...]
    prior: Minnesota | None = None


def all_subsets(count: int) -> np.ndarray:
    """A row of booleans for each of the 2 ** count subsets, the empty one first."""
    return (np.arange(2**count)[:, None] >> np.arange(count)) % 2 == 1


class SubsetRegressions:
    """Fits on `rows`, and forecasts the `steps` months after them from the values that `x` has for those."""

    def __init__(self, x: Floats, subsets: np.ndarray, equation: Equation, rows: Ints, steps: int) -> None:
        self.equation, self.rows, self.steps = equation, rows, steps
        lags = np.array(equation.exogenous_lags)
        months = np.concatenate([rows, rows[-1] + 1 + np.arange(steps)])
        columns = x[np.maximum(months[:, None] - lags, 0)].reshape(len(months), -1)
        centred = columns - columns[: len(rows)].mean(axis=0)
        spread = centred[: len(rows)].std(axis=0)
        scaled = centred / np.where(spread > 1e-9, spread, np.inf)
        self.past, self.future = scaled[: len(rows)], scaled[len(rows) :]
        penalty = np.full(len(lags), _JITTER)
        if equation.prior:
            penalty = (np.maximum(lags, 1) / equation.prior.tightness) ** 2
        gram = self.past.T @ self.past + np.diag(np.repeat(penalty, x.shape[1]))
        used = np.tile(subsets, len(lags))
        self.sizes = used.sum(axis=1)
        pairs = used[:, :, None] & used[:, None, :]
        self.inverse = np.linalg.inv(np.where(pairs, gram, np.eye(len(gram))))
        self.inverse *= pairs

    def paths(self, y: Floats) -> Floats:
        """Forecasts of one block's series, shaped (subset, step, series); NaN where the months are too few."""
        lags, series, subsets = self.equation.own_lags, y.shape[1], len(self.inverse)
        own = lags * series
        stacked = np.hstack([y[self.rows - lag] for lag in (*range(1, lags + 1), 0)])
        means = stacked.mean(axis=0)
        stacked = stacked - means
        cross = self.past.T @ stacked
        projected = (self.inverse.reshape(subsets * len(cross), len(cross)) @ cross).reshape(subsets, *cross.shape)
        dynamics = self._dynamics(stacked, stacked.T @ stacked - cross.T @ projected, series)
        effects = projected[:, :, own:] - projected[:, :, :own] @ dynamics
        paths = self.future @ effects + (means[own:] - means[:own] @ dynamics)[:, None]
        if lags:
            state = np.tile(y[self.rows[-1] - np.arange(lags)].ravel(), (subsets, 1))
            for step in range(self.steps):
                paths[:, step] += np.einsum("so,sog->sg", state, dynamics)
                state = np.hstack([paths[:, step], state[:, :-series]])
        if not self.equation.prior:
            paths[self.sizes + own + 1 + SPARE_ROWS > len(self.rows)] = np.nan
        return paths

    def _dynamics(self, stacked: Floats, gram: Floats, series: int) -> Floats:
        """Coefficients on the block's own lags, shaped (subset, lag and series, equation)."""
        own, prior = stacked.shape[1] - series, self.equation.prior
        left, right = gram[:, :own, :own], gram[:, :own, own:]
        if prior is None or not own:
            return np.linalg.solve(left + _JITTER * np.eye(own), right)
        now, before = stacked[:, own:], stacked[:, :series]
        slope = (now * before).sum(axis=0) / ((before**2).sum(axis=0) + _JITTER)
        variances = (now - slope * before).var(axis=0)
        lags, whose = np.divmod(np.arange(own), series)
        base = variances[whose] * ((lags + 1) / prior.tightness) ** 2 + _JITTER
        penalties = (np.diag(np.where(whose == one, base, base / prior.cross**2)) for one in range(series))
        solved = [np.linalg.solve(left + penalty, right[:, :, [one]]) for one, penalty in enumerate(penalties)]
        return np.concatenate(solved, axis=2)


def forecast_blocks(regressions: SubsetRegressions, y: Floats, blocks: Sequence[Ints]) -> Floats:
    """`paths` of every block, shaped (subset, step, column of y)."""
    paths = np.empty((len(regressions.inverse), regressions.steps, y.shape[1]))
    for block in blocks:
        paths[:, :, block] = regressions.paths(y[:, block])
    return paths
