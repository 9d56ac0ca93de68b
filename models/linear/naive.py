"""Forecasts that repeat the past."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from cpicast.models.data.adjusting.seasonal_means import split_seasonal
from cpicast.models.data.features import require_months
from cpicast.models.data.months import HORIZONS, MAX_HORIZON
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.protocol import Forecast, Forecaster


class Repeating(Forecaster):
    """Its second year is the same as its first."""

    cost = "trivial"

    @property
    def has_second_year(self) -> bool:
        return True

    def second_year(self, snapshot: Snapshot, first: Forecast) -> Forecast:
        return first.continued(np.array([first.mean[horizon] for horizon in HORIZONS]))


class Naive(Repeating):
    """y[t + h] = y[t]."""

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        return Forecast.of_path(np.full(MAX_HORIZON, snapshot.y[-1]))


class SeasonalNaive(Repeating):
    """y[t + h] = y[t + h - 12], which leaves the y/y rate unchanged."""

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        require_months(snapshot, 12)
        return Forecast.of_path(snapshot.y[-12:])


class RandomWalkWithDrift(Repeating):
    """The log index follows a random walk, so each month's change is the mean change of the window (Andreev, 2016)."""

    window: int = Field(120, ge=2)

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        require_months(snapshot, 2)
        adjusted, ahead = split_seasonal(snapshot, self.window)
        return Forecast.of_path(adjusted.mean() + ahead)
