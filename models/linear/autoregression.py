"""Autoregressions that are fitted one month ahead and iterated."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from cpicast.models.data.features import changes_from_yoy, lag_matrix, require_months
from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.data.seasonal_means import split_seasonal
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.protocol import Forecast, Forecaster


def iterate_autoregression(values: Floats, lags: int, trend: bool) -> Floats:
    """Twelve steps of x[t] = c (+ b t) + sum_j a_j x[t - j], fitted by least squares."""
    count = len(values)
    time = np.arange(count + MAX_HORIZON) / count
    fixed = np.column_stack([np.ones_like(time), time])[:, : 1 + trend]
    design = np.hstack([fixed[lags:count], lag_matrix(values, lags)[lags - 1 : -1]])
    coefficients = np.linalg.lstsq(design, values[lags:], rcond=None)[0]
    path = list(values[-lags:])
    for row in fixed[count:]:
        path.append(np.concatenate([row, path[: -lags - 1 : -1]]) @ coefficients)
    return np.array(path[lags:])


class AnnualAutoregression(Forecaster):
    """The y/y rate in per cent follows an AR(1) with a constant: the benchmark of Dzhunkeev (2026)."""

    cost = "trivial"

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        require_months(snapshot, 23)
        path = iterate_autoregression(to_percent(snapshot.yoy[11:]), lags=1, trend=False)
        return Forecast.of_path(changes_from_yoy(snapshot, from_percent(path)))


class TrendAutoregression(Forecaster):
    """Monthly changes, less their seasonal means, regressed on a linear trend and their lags (Andreev, 2016)."""

    cost = "trivial"
    lags: int = Field(1, ge=1, le=12)
    window: int = Field(120, ge=36)

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        require_months(snapshot, 12 + 2 * self.lags)
        adjusted, ahead = split_seasonal(snapshot, self.window)
        return Forecast.of_path(iterate_autoregression(adjusted, self.lags, trend=True) + ahead)
