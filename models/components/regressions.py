"""Many small autoregressions with exogenous variables at once: every block of series on every subset of them.

The exogenous columns are the same for all series, so each subset's cross-product is inverted once and projected out
(Frisch-Waugh-Lovell). What is left for each equation is a system as small as its block's own lags.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpicast.models.data.months import Floats, Ints

SPARE_ROWS = 8
"""Least squares needs this many months more than it has coefficients."""
LARGEST_ROOT = 0.95
_BATCH_VALUES = 500_000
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
        """Forecasts shaped (block, subset, step, series) from `y` shaped (block, month, series).

        A subset with too many coefficients for the months at hand gives NaN.
        """
        lags, series = self.equation.own_lags, y.shape[2]
        own = lags * series
        stacked = np.concatenate([y[:, self.rows - lag] for lag in (*range(1, lags + 1), 0)], axis=2)
        means = stacked.mean(axis=1, keepdims=True)
        stacked, means = stacked - means, means[:, None]
        cross = self.past.T @ stacked
        subsets, columns = self.inverse.shape[:2]
        flat = self.inverse.reshape(subsets * columns, columns) @ cross
        projected = flat.reshape(len(y), subsets, *cross.shape[1:])
        gram = (stacked.mT @ stacked)[:, None] - cross.mT[:, None] @ projected
        dynamics = stabilised(self._dynamics(stacked, gram, series))
        effects = projected[..., own:] - projected[..., :own] @ dynamics
        paths = self.future @ effects + means[..., own:] - means[..., :own] @ dynamics
        if lags:
            state = y[:, self.rows[-1] - np.arange(lags)].reshape(len(y), 1, own).repeat(subsets, axis=1)
            for step in range(self.steps):
                paths[:, :, step] += np.einsum("bso,bsog->bsg", state, dynamics)
                state = np.concatenate([paths[:, :, step], state[..., :-series]], axis=2)
        if not self.equation.prior:
            paths[:, self.sizes + own + 1 + SPARE_ROWS > len(self.rows)] = np.nan
        return paths

    def _dynamics(self, stacked: Floats, gram: Floats, series: int) -> Floats:
        """Coefficients on the block's own lags, shaped (block, subset, lag and series, equation)."""
        own, prior = stacked.shape[2] - series, self.equation.prior
        left, right = gram[..., :own, :own], gram[..., :own, own:]
        if prior is None or not own:
            return np.linalg.solve(left + _JITTER * np.eye(own), right)
        now, before = stacked[..., own:], stacked[..., :series]
        slope = (now * before).sum(axis=1) / ((before**2).sum(axis=1) + _JITTER)
        variances = (now - slope[:, None] * before).var(axis=1)
        lags, whose = np.divmod(np.arange(own), series)
        base = variances[:, whose] * ((lags + 1) / prior.tightness) ** 2 + _JITTER
        solved = []
        for one in range(series):
            penalty = np.where(whose == one, base, base / prior.cross**2)
            solved.append(np.linalg.solve(left + penalty[:, None, None] * np.eye(own), right[..., [one]]))
        return np.concatenate(solved, axis=-1)


def stabilised(dynamics: Floats) -> Floats:
    """With the roots scaled down where the largest exceeds `LARGEST_ROOT`.

    A spike in the last month is never among the regressors, so least squares takes it for explosive growth.
    """
    own, series = dynamics.shape[-2:]
    if not own:
        return dynamics
    shift = np.broadcast_to(np.eye(own, own - series), (*dynamics.shape[:-1], own - series))
    companion = np.concatenate([dynamics, shift], axis=-1)
    # A power's norm bounds the roots and costs far less than they do, so it clears most of the fits.
    with np.errstate(over="ignore", invalid="ignore"):
        doubtful = ~(np.abs(np.linalg.matrix_power(companion / LARGEST_ROOT, 32)).sum(axis=-1).max(axis=-1) < 1)
    scale = np.ones(doubtful.shape)
    if doubtful.any():
        roots = np.abs(np.linalg.eigvals(companion[doubtful])).max(axis=-1)
        scale[doubtful] = LARGEST_ROOT / np.maximum(roots, LARGEST_ROOT)
    return dynamics * scale[..., None, None] ** (np.arange(own) // series + 1)[:, None]


def forecast_blocks(regressions: SubsetRegressions, y: Floats, blocks: Sequence[Ints]) -> Floats:
    """`paths` of every block, shaped (subset, step, column of y). A block lists its columns."""
    subsets, columns = regressions.inverse.shape[:2]
    paths = np.empty((subsets, regressions.steps, y.shape[1]))
    for size in {len(block) for block in blocks}:
        alike = np.array([block for block in blocks if len(block) == size])
        width = size * (regressions.equation.own_lags + 1)
        together = max(_BATCH_VALUES // (subsets * width * (columns + width)), 1)
        for first in range(0, len(alike), together):
            batch = alike[first : first + together]
            paths[:, :, batch] = regressions.paths(y[:, batch].transpose(1, 0, 2)).transpose(1, 2, 0, 3)
    return paths
