import json

import numpy as np
import pandas as pd
import pytest
from shared_data import shared
from statsmodels.tsa.arima_process import arma_acovf
from synthetic import START, dataset

from cpicast.models.econometric.arima.fit import Order, autocovariances, fit_exact
from cpicast.models.econometric.arima.search import choose_differences, choose_order, kpss_statistic, seasonal_strength
from cpicast.models.registry import build_model


def reference(case):
    expected = json.loads(shared("reference", "arima_results.json").read_text())[f"{case}_default"]
    y = pd.read_csv(shared("reference", "arima_input.csv"))[expected["series"]].to_numpy()
    return y, Order(**expected["order"], constant=True), expected


@pytest.mark.parametrize("case", ["infl_mom_nonseasonal", "infl_mom_seasonal", "log_cpi_seasonal", "infl_yoy_seasonal"])
def test_matches_r_at_a_given_order(case):
    y, order, expected = reference(case)
    fit = fit_exact(y, order)
    mean, covariance = fit.forecast()
    assert -fit.deviance / 2 == pytest.approx(expected["loglik"], abs=0.02)
    assert fit.aicc == pytest.approx(expected["aicc"], abs=0.04)
    np.testing.assert_allclose(mean, expected["forecast_mean"], rtol=0, atol=0.005)
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), expected["forecast_se"], rtol=0.01)
    assert kpss_statistic(y) == pytest.approx(expected["kpss_undifferenced"])
    assert seasonal_strength(y) == pytest.approx(expected["seasonal_strength"], abs=0.01)
    assert choose_differences(y, seasonal=True) == (order.d, order.D)


def test_the_search_chooses_the_order_that_r_does():
    y, order, _ = reference("infl_mom_nonseasonal")
    assert choose_order(y, seasonal=False) == order


@pytest.mark.parametrize(("ar", "ma"), [([1], [1]), ([1, -0.5, 0.2], [1, 0.4]), ([1, 0.7], [1, *[0] * 11, -0.6])])
def test_autocovariances_agree_with_statsmodels(ar, ma):
    ar, ma = np.array(ar, dtype=float), np.array(ma, dtype=float)
    np.testing.assert_allclose(autocovariances(ar, ma, 30), arma_acovf(ar, ma, 30), atol=1e-12)


def test_a_seasonal_random_walk_repeats_last_year():
    y = np.tile(np.arange(12.0), 6) + 0.1 * np.random.default_rng(0).standard_normal(72)
    assert choose_differences(y, seasonal=True) == (0, 1)
    mean, covariance = fit_exact(y, Order(0, 0, 0, D=1)).forecast()
    np.testing.assert_allclose(mean, y[-12:])
    np.testing.assert_allclose(covariance, np.mean((y[12:] - y[:-12]) ** 2) * np.eye(12), atol=1e-12)


def test_a_frozen_model_keeps_the_order_that_was_chosen():
    snapshot, model = dataset().snapshot("cpi_all", START + 100), build_model("auto_arima", {"seasonal": False})
    frozen = model.frozen_at(snapshot)
    assert frozen.order == tuple(choose_order(snapshot.y[:96], seasonal=False))
    assert frozen.forecast(snapshot, [1]).mean == model.forecast(snapshot, [1]).mean
