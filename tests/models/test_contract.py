"""What every registered model and combination must keep to."""

import numpy as np
import pandas as pd
import pytest
from synthetic import START, dataset, economy

from cpicast.models.backtest import Backtest
from cpicast.models.data.months import first_day
from cpicast.models.entries import REGISTRY
from cpicast.models.protocol import Combination
from cpicast.models.registry import build_model, lookup

NAMES = [name.format(p=3) for name in REGISTRY]
ORIGIN = START + 110
HORIZONS = (1, 2)
FRAME = economy()


def with_members(name):
    model = build_model(name, lookup(name)[0].quick)
    models = {name: model}
    for member in model.members if isinstance(model, Combination) else ():
        models |= with_members(member)
    return models


def run(name, frame, origins, horizons=HORIZONS):
    return Backtest(dataset(frame), with_members(name), origins[-1] - 3, horizons).tables([name], origins)


def at_origin(tables, horizon=None):
    found = {}
    for name, table in tables.items():
        rows = table[table["origin"] == "2017-03"]
        if horizon is not None:
            rows = rows[rows["horizon"] == horizon] if "horizon" in rows else rows[:0]
        if len(rows):
            found[name] = rows.drop(columns="note", errors="ignore").reset_index(drop=True)
    return found


def assert_same(left, right, tolerance=0.0):
    assert left.keys() == right.keys()
    for name in left:
        pd.testing.assert_frame_equal(left[name], right[name], rtol=0, atol=tolerance, obj=name)


@pytest.fixture(scope="module", params=NAMES)
def case(request):
    return request.param, run(request.param, FRAME, [ORIGIN])


def test_gives_plausible_and_consistent_forecasts(case):
    _, tables = case
    assert tables["failures"]["note"].tolist() == []
    forecasts = tables["forecasts"]
    assert forecasts["horizon"].tolist() == list(HORIZONS)
    assert forecasts["mom"].between(-3, 4).all()
    past = FRAME.query("series == 'cpi_all'")["value"].to_numpy()[: ORIGIN - START + 1] / 100
    ratios = np.concatenate([past, 1 + forecasts["mom"] / 100])
    assert forecasts["yoy"].tolist() == pytest.approx(
        [100 * ratios[-13:-1].prod() - 100, 100 * ratios[-12:].prod() - 100]
    )
    if "explanations" in tables:
        totals = tables["explanations"].groupby("horizon")["contribution"].sum()
        assert totals.tolist() == pytest.approx((100 * np.log1p(forecasts["mom"] / 100)).tolist(), abs=1e-4)


def test_garbage_outside_the_snapshot_changes_nothing(case):
    name, clean = case
    lags = FRAME["series"].map({"money": 1, "output": 2}).fillna(0).astype(int)
    hidden = FRAME["date"].to_numpy() >= np.array([first_day(ORIGIN + 1 - lag) for lag in lags])
    public_days = (FRAME["series"] == "fx_daily") & (FRAME["date"] <= "2017-04-10")
    garbage = np.random.default_rng(1).uniform(1, 900, len(FRAME))
    spoilt = FRAME.assign(value=FRAME["value"].mask(hidden & ~public_days, garbage))
    assert_same(at_origin(run(name, spoilt, [ORIGIN])), at_origin(clean))


def test_other_origins_and_horizons_change_nothing(case):
    name, alone = case
    backtest = Backtest(dataset(FRAME), with_members(name), ORIGIN - 3, (1,))
    together = backtest.tables([name], [ORIGIN - 1, ORIGIN, ORIGIN + 1])
    assert_same(at_origin(together, horizon=1), at_origin(alone, horizon=1), tolerance=1e-9)


HARD_CASES = {
    "short": (lambda frame: frame, START + 4),
    "constant": (lambda frame: frame.assign(value=100.0), ORIGIN),
    "gappy": (lambda frame: frame[(frame.index % 17 != 3) | (frame["date"] == "2017-03-01")], ORIGIN),
    "alone": (lambda frame: frame[frame["series"] == "cpi_all"], ORIGIN),
}


@pytest.mark.parametrize("kind", HARD_CASES)
def test_hard_series_give_a_forecast_or_a_named_reason(case, kind):
    spoil, origin = HARD_CASES[kind]
    tables = run(case[0], spoil(FRAME), [origin], horizons=(1,))
    forecasts, failures = tables["forecasts"], tables["failures"]
    assert len(forecasts) + len(failures) == 1
    assert forecasts["mom"].between(-5, 5).all()
    assert failures.query("status != 'skipped' or note == ''")["note"].tolist() == []
