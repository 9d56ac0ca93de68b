"""The toy economy after a spike of 15 standard deviations, and how far a forecast may then go.

A bound is the forecast's greatest distance from calm mean inflation, in calm standard deviations.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpicast.models.contract.toy_economy import START, dataset, economy
from cpicast.models.data.months import first_day
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent

ORIGIN, HORIZONS = START + 110, (1, 6)
RANDOM_WALKS = ("naive", "rw_simulated")


class Case(NamedTuple):
    prices: dict[int, float]
    """Standard deviations added to inflation and all its parts, by months before the origin."""
    exchange_rate: dict[int, float]
    """The same for the exchange rate's change, of which the toy economy passes on a third in the next month."""
    bounds: tuple[float, float]
    """At one month and at six. A random walk has the first at both."""
    guarded: float
    """At both, for the recommended models and for those that limit outliers."""


CASES = {
    # No model magnifies a spike, and all but the random walks let it fade.
    "target": Case({0: 15}, {}, (16, 10), 7.5),
    "target earlier": Case({3: 15}, {}, (4, 6), 4),
    "predictor": Case({}, {0: 15}, (10, 4), 7.5),
    "predictor earlier": Case({}, {3: 15}, (4, 4), 4),
    # A rise and then a spike look like explosive growth, which a plain regression carries on for a month.
    "devaluation": Case({1: 4, 0: 15}, {1: 15}, (22, 13), 10),
}


@cache
def _calm() -> Snapshot:
    return dataset().snapshot("cpi_all", ORIGIN)


def spiked(case: Case) -> pd.DataFrame:
    frame, calm = economy(), _calm()
    logs = pd.Series(0.0, frame.index)
    for back, size in case.prices.items():
        month = frame["date"] == first_day(ORIGIN - back)
        logs[month & frame["series"].str.startswith("cpi_")] += size * calm.y.std()
    for back, size in case.exchange_rate.items():
        since = frame["date"] >= first_day(ORIGIN - back)
        logs[since & (frame["series"] == "fx_daily")] += size * np.nanstd(calm.predictors["fx"].values)
    return frame.assign(value=frame["value"] * np.exp(logs / 100))


def distances(forecasts: pd.DataFrame) -> dict[int, float]:
    """By horizon, of the rows of `forecasts` from one origin."""
    away = np.abs(from_percent(forecasts["mom"].to_numpy()) - _calm().y.mean()) / _calm().y.std()
    return dict(zip(forecasts["horizon"].tolist(), away.tolist(), strict=True))
