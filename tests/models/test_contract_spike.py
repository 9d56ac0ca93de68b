"""After a spike of 15 standard deviations, every registered model stays within bounds or gives a reason."""

from functools import cache

import pytest
from synthetic import dataset

from cpicast.models.backtest import Backtest
from cpicast.models.contract.spikes import CASES, HORIZONS, ORIGIN, RANDOM_WALKS, distances, spiked
from cpicast.models.entries import RECOMMENDED, REGISTRY
from cpicast.models.registry import build_model, lookup

NAMES = [name.format(p=3) for name in REGISTRY]


@cache
def shared_backtest(case):
    """One for all models, so that a combination finds its members fitted."""
    models = {name: build_model(name, lookup(name)[0].quick) for name in [*NAMES, "ols_ar1"]}
    return Backtest(dataset(spiked(CASES[case])), models, ORIGIN, HORIZONS)


@pytest.mark.parametrize("name", NAMES)
def test_a_spike_leaves_the_forecast_within_bounds_or_with_a_reason(name):
    for label, case in CASES.items():
        backtest = shared_backtest(label)
        tables = backtest.tables([name], [ORIGIN])
        assert len(tables["forecasts"]) + len(tables["failures"]) == len(HORIZONS), label
        assert tables["failures"].query("status != 'skipped' or note == ''")["note"].tolist() == [], label
        bounds = dict(zip(HORIZONS, case.bounds, strict=True))
        guarded = name in RECOMMENDED or getattr(backtest.models[name], "limit_outliers", False)
        for horizon, distance in distances(tables["forecasts"]).items():
            bound = max(bounds[horizon], bounds[1]) if name in RANDOM_WALKS else bounds[horizon]
            assert distance <= (min(bound, case.guarded) if guarded else bound), (label, horizon)


@pytest.mark.parametrize("name", ["dma", "tvp_ar3"])
def test_the_papers_own_forms_break_the_bounds(name):
    model, case = build_model(name, {**lookup(name)[0].quick, "limit_outliers": False}), CASES["devaluation"]
    tables = Backtest(dataset(spiked(case)), {name: model}, ORIGIN, (1,)).tables([name], [ORIGIN])
    assert distances(tables["forecasts"])[1] > case.bounds[0]
