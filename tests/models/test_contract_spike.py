"""After a spike of 15 standard deviations, every registered model stays within bounds or gives a reason.

A bound is the forecast's greatest distance from calm mean inflation, in calm standard deviations.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from synthetic import START, dataset, economy

from cpicast.models.backtest import Backtest
from cpicast.models.data.months import first_day
from cpicast.models.data.transforms import from_percent
from cpicast.models.entries import RECOMMENDED, REGISTRY
from cpicast.models.registry import build_model, lookup

NAMES = [name.format(p=3) for name in REGISTRY]
ORIGIN, HORIZONS = START + 110, (1, 6)
FRAME = economy()
CALM = dataset(FRAME).snapshot("cpi_all", ORIGIN)
RANDOM_WALKS = ("naive", "rw_simulated")


class Case(NamedTuple):
    prices: dict
    """Standard deviations added to inflation and all its parts, by months before the origin."""
    exchange_rate: dict
    """The same for the exchange rate's change, of which the toy economy passes on a third in the next month."""
    bounds: tuple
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


def spiked(case):
    logs = pd.Series(0.0, FRAME.index)
    for back, size in case.prices.items():
        month = FRAME["date"] == first_day(ORIGIN - back)
        logs[month & FRAME["series"].str.startswith("cpi_")] += size * CALM.y.std()
    for back, size in case.exchange_rate.items():
        since = FRAME["date"] >= first_day(ORIGIN - back)
        logs[since & (FRAME["series"] == "fx_daily")] += size * np.nanstd(CALM.predictors["fx"].values)
    return dataset(FRAME.assign(value=FRAME["value"] * np.exp(logs / 100)))


@cache
def shared_backtest(case):
    """One for all models, so that a combination finds its members fitted."""
    models = {name: build_model(name, lookup(name)[0].quick) for name in [*NAMES, "ols_ar1"]}
    return Backtest(spiked(CASES[case]), models, ORIGIN, HORIZONS)


def distances(tables):
    forecasts = tables["forecasts"].set_index("horizon")["mom"]
    return dict(zip(forecasts.index, abs(from_percent(forecasts) - CALM.y.mean()) / CALM.y.std(), strict=True))


@pytest.mark.parametrize("name", NAMES)
def test_a_spike_leaves_the_forecast_within_bounds_or_with_a_reason(name):
    for label, case in CASES.items():
        backtest = shared_backtest(label)
        tables = backtest.tables([name], [ORIGIN])
        assert len(tables["forecasts"]) + len(tables["failures"]) == len(HORIZONS), label
        assert tables["failures"].query("status != 'skipped' or note == ''")["note"].tolist() == [], label
        bounds = dict(zip(HORIZONS, case.bounds, strict=True))
        guarded = name in RECOMMENDED or getattr(backtest.models[name], "limit_outliers", False)
        for horizon, distance in distances(tables).items():
            bound = max(bounds[horizon], bounds[1]) if name in RANDOM_WALKS else bounds[horizon]
            assert distance <= (min(bound, case.guarded) if guarded else bound), (label, horizon)


@pytest.mark.parametrize("name", ["dma", "tvp_ar3"])
def test_the_papers_own_forms_break_the_bounds(name):
    model, case = build_model(name, {**lookup(name)[0].quick, "limit_outliers": False}), CASES["devaluation"]
    assert distances(Backtest(spiked(case), {name: model}, ORIGIN, (1,)).tables([name], [ORIGIN]))[1] > case.bounds[0]
