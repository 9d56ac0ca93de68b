"""`combined` after high inflation has ended, and that ordinary times are left alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from synthetic import tidy
from world import countries

from cpicast.models.backtest import Backtest
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import parse_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import PredictorSpec, TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.recommended.drivers import driver_terms
from cpicast.models.recommended.regimes import regime_of
from cpicast.models.registry import build_model

MODELS = {name: build_model(name) for name in ("combined", "anchored_gap", "parts_gap", "local_gap")}
TARGET = {"cpi": TargetSpec(unit="level")}


def changes(*stages):
    """Each stage is a number of months and their inflation in log points. Noise grows with inflation."""
    level = np.concatenate([np.broadcast_to(rate, months) for months, rate in stages])
    return level + (0.1 + 0.1 * level) * np.random.default_rng(0).normal(size=len(level))


def index(y):
    return pd.Series(100 * np.exp(y.cumsum() / 100), pd.date_range("2000-01", periods=len(y), freq="MS"))


def newest_forecast(dataset, name="combined"):
    origin = dataset.origins("cpi")[-1]
    return Backtest(dataset, MODELS, origin, range(1, 25)).tables([name], [origin])


@pytest.mark.parametrize(("country", "first", "last"), [("BG", "1998-06", "2001-05"), ("HR", "1994-12", "1996-11")])
def test_after_a_hyperinflation_the_year_ahead_is_about_as_good_as_no_change(country, first, last):
    dataset = Dataset(histories(tidy({"cpi": countries()[country].to_timestamp()})), TARGET)
    origins, yoy = range(parse_month(first), parse_month(last) + 1), dataset.actuals("cpi")["yoy"]
    forecasts = Backtest(dataset, MODELS, origins[0], [12]).tables(["combined"], origins)["forecasts"]["yoy"]
    no_change, outcomes = yoy[list(origins)].to_numpy(), yoy[[origin + 12 for origin in origins]].to_numpy()
    assert np.linalg.norm(forecasts - outcomes) <= 1.25 * np.linalg.norm(no_change - outcomes)


@pytest.mark.parametrize(
    ("stages", "lowest", "highest"),
    [
        ([(40, 25.0), (14, 0.4)], 2, 8),
        ([(40, 25.0), (4, 0.4)], 0, 35),
        ([(30, 0.4), (1, 900.0), (1, 200.0), (20, 0.4)], 2, 8),
        ([(40, 6.0), (30, np.linspace(6, 1, 30)), (10, 1.0)], 9, 18),
    ],
)
def test_neither_year_nor_its_band_expects_the_high_inflation_back(stages, lowest, highest):
    tables = newest_forecast(Dataset(histories(tidy({"cpi": index(changes(*stages))})), TARGET))
    forecasts = tables["forecasts"].set_index("horizon")
    assert forecasts["yoy"][[12, 24]].between(lowest, highest).all()
    assert "inflation was far higher up to" in forecasts["note"][12]
    bands = tables["quantiles"].query("measure == 'yoy' and horizon in (12, 24) and quantile in (0.05, 0.95)")
    assert len(bands) == 4
    assert bands["value"].between(-10, 3 * highest).all()


def test_the_parts_forget_it_too():
    level = index(changes((40, 25.0), (18, 0.4)))
    apart = np.exp(np.random.default_rng(1).normal(0, 0.002, len(level)))
    series = histories(tidy({"cpi": level, "goods": level * apart, "services": level / apart}))
    parts = {name: ComponentSpec(weight=50.0, unit="level") for name in ("goods", "services")}
    dataset = Dataset(series, TARGET, components=parts)
    assert 2 < newest_forecast(dataset, "parts_gap")["forecasts"].set_index("horizon")["yoy"][12] < 8


@pytest.mark.parametrize("role", ["money", "wages", "exchange_rate"])
@pytest.mark.parametrize("months", [9, 60])
def test_a_nominal_driver_that_slowed_with_prices_does_not_look_unusually_slow(role, months):
    level = index(changes((40, 25.0), (months, 0.4)))
    dataset = Dataset(histories(tidy({"cpi": level, "driver": level})), TARGET, {"driver": PredictorSpec(role=role)})
    term = driver_terms(dataset.snapshot("cpi", dataset.origins("cpi")[-1]))[0]
    assert abs(term.values[-1]) < 0.5


@pytest.mark.parametrize(
    "stages",
    [
        [(120, 0.2), (14, 1.6), (20, 0.2)],
        [(120, 0.4), (1, 7.5), (12, 0.3)],
        [(120, 3.0)],
        [(60, 1.0), (18, np.geomspace(1, 60, 18))],
        [(24, 4.0), (360, 0.3)],
        [(3, 30.0)],
    ],
    ids=["a surge", "a spike", "high and steady", "rising", "long ago", "three months"],
)
def test_other_histories_are_left_exactly_as_they_are(stages):
    snapshot = Snapshot("cpi", parse_month("2030-12"), changes(*stages))
    regime = regime_of(snapshot)
    assert regime.restated(snapshot) is snapshot
    assert not regime.doubt.any()
    assert not regime.notes(snapshot)


def test_a_month_that_is_unknown_stays_unknown():
    snapshot = Snapshot("cpi", parse_month("2030-12"), changes((40, 25.0), (14, 0.4)))
    holed = replace(snapshot, changes=np.where(np.arange(54) == 20, np.nan, snapshot.changes))
    assert np.flatnonzero(np.isnan(regime_of(holed).restated(holed).changes)).tolist() == [20]
