import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.models.data.snapshot import Snapshot
from cpicast.models.record import Record
from cpicast.models.registry import build_model

ORIGIN = 24000


def combine(name, outcomes, forecasts, horizons=(1,), **settings):
    """`forecasts` is by member, origin and horizon; its first origin is the month before `outcomes`."""
    members = tuple(f"m{number}" for number in range(len(forecasts)))
    padded = np.full((*forecasts.shape[:2], 12), np.nan)
    padded[:, :, : forecasts.shape[2]] = forecasts
    model = build_model(name, {"members": members, **settings})
    return model.combine(Snapshot("t", ORIGIN, outcomes), Record(members, ORIGIN, padded), horizons)


@pytest.fixture
def reference():
    table = pd.read_csv(shared("reference", "eval_forecasts.csv"), index_col="month")
    outcomes = table.pop("actual").to_numpy()
    return outcomes, np.column_stack([table.to_numpy().T, np.ones(8)])[:, :, None], list(table.columns)


def test_bates_granger_weights_match_the_r_package(reference):
    outcomes, forecasts, names = reference
    published = pd.read_csv(shared("reference", "bates_granger_weights.csv"), index_col="model")["weight"][names]
    weights = combine("inverse_mse", outcomes, forecasts).tables["weights"]["weight"]
    assert weights.tolist() == pytest.approx(published.tolist(), abs=1e-12, rel=0)


def test_the_confidence_set_keeps_the_r_packages_survivors(reference):
    outcomes, forecasts, names = reference
    mse = pd.read_csv(shared("reference", "bates_granger_weights.csv"), index_col="model")["mse"][names]
    kept = ~mse.index.isin(["last", "phillips"])
    for name, expected in (("mcs_sa", kept * 1.0), ("mcs_bg", kept / mse.to_numpy())):
        weights = combine(name, outcomes, forecasts, resamples=5000).tables["weights"]["weight"]
        assert weights.tolist() == pytest.approx((expected / expected.sum()).tolist())


@pytest.mark.parametrize("name", ["inverse_mse", "mcs_sa", "mcs_bg"])
def test_weights_are_equal_until_enough_errors_are_known(name):
    def weights(months):
        outcomes = np.random.default_rng(0).normal(size=months)
        forecasts = np.array([np.append(outcomes, 0), np.full(months + 1, 9.0)])[:, :, None]
        return combine(name, outcomes, forecasts, min_errors=12).tables["weights"]["weight"].tolist()

    assert weights(11) == [0.5, 0.5]
    assert weights(12) == [1, 0]


def test_annual_weights_come_from_annual_errors_and_apply_to_annual_rates():
    # The first member's errors of +2 and -2 cancel over two months; the second is out by 1 in each.
    forecasts = np.broadcast_to(np.array([[2.0, -2.0], [1.0, 1.0]])[:, None], (2, 11, 2))
    forecast = combine("inverse_mse", np.zeros(10), forecasts, (1, 2), rate="yoy")
    assert forecast.tables["weights"]["weight"].tolist() == pytest.approx([0.2, 0.8, 1, 0])
    assert np.cumsum(list(forecast.mean.values())) == pytest.approx([0.2 * 2 + 0.8 * 1, 0])
