"""The models that the central banks' systems choose among, fitted to all parts at the origin or some months back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from cpicast.models.components.random_walk import DRAWS, walk
from cpicast.models.components.regressions import Equation, SubsetRegressions, forecast_blocks
from cpicast.models.data.months import Floats, Month
from cpicast.models.linear.autoregression import Trend, around_trend

Member = Literal["rw_drift", "rw_simulated", "ltar", "uc", "ols", "var", "bvar", "ridge"]
MIN_MONTHS = 24
_BY_GROUP = ("var", "bvar")


@lru_cache(maxsize=4096)
def _trend(changes: bytes) -> float:
    """Cached, since neighbouring origins ask for the same windows."""
    from cpicast.models.linear.unobserved import fit_local_level

    return fit_local_level(np.frombuffer(changes))[0]


@dataclass(frozen=True, eq=False)
class Pool:
    origin: Month
    y: Floats
    """Adjusted changes up to the origin, a column per part."""
    x: Floats
    """Exogenous variables on the same months and twelve more."""
    groups: tuple[str, ...]
    subsets: np.ndarray
    """Which exogenous variables each variant of a regression has."""
    allowed: np.ndarray
    """By subset and part: whether the part may use it."""
    equations: Mapping[Member, Equation]
    window: int
    trend: Trend = "inflation"

    def outcomes(self, back: int) -> Floats:
        return self.y[len(self.y) - back :]

    def paths(self, member: Member, back: int, steps: int) -> Floats:
        """Forecasts made `back` months before the origin, shaped (variant, step, part). NaN where there is none.

        A fit from an earlier month is given the exogenous values that have become known since, so that its errors
        judge the model and not the exogenous forecasts. No scenario reaches back, so none changes a weight.
        """
        end, parts = len(self.y) - back, self.y.shape[1]
        recent = self.y[max(end - self.window, 0) : end]
        if member == "rw_drift":
            return np.tile(recent.mean(axis=0), (1, steps, 1))
        if member == "uc":
            return np.tile([_trend(column.tobytes()) for column in recent.T], (1, steps, 1))
        if member == "rw_simulated":
            shocks = np.random.default_rng([self.origin - back]).standard_normal((DRAWS, steps, parts))
            return walk(recent, shocks).mean(axis=0, keepdims=True)
        if member == "ltar":
            return np.column_stack([around_trend(column, 1, self.trend, steps) for column in recent.T])[None]
        paths = self._regress(member, end, steps)
        np.copyto(paths, np.nan, where=~self.allowed[:, None])
        return paths

    def _regress(self, member: Member, end: int, steps: int) -> Floats:
        equation = self.equations[member]
        labels = np.array(self.groups) if member in _BY_GROUP else np.arange(len(self.groups))
        blocks = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        rows = np.arange(max(end - self.window, equation.own_lags), end)
        return forecast_blocks(SubsetRegressions(self.x, self.subsets, equation, rows, steps), self.y, blocks)
