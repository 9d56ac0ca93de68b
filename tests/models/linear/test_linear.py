"""The linear benchmarks against statsmodels and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import levinson_durbin
from synthetic import START, dataset

from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import HORIZONS
from cpicast.models.data.transforms import to_percent
from cpicast.models.registry import build_model

SNAPSHOT = dataset().snapshot("cpi_all", START + 110)


def path(name, snapshot=SNAPSHOT, **settings):
    model = build_model(name, settings)
    return np.array(list(model.forecast(snapshot.only(model.reads), HORIZONS).mean.values()))


def test_naive_models():
    assert path("naive").tolist() == [SNAPSHOT.y[-1]] * 12
    assert path("seasonal_naive").tolist() == SNAPSHOT.y[-12:].tolist()


def test_ar1_iterates_the_annual_rate():
    expected = AutoReg(to_percent(SNAPSHOT.yoy[11:]), 1).fit().forecast(12)
    np.testing.assert_allclose(to_percent(yoy_from_changes(SNAPSHOT, path("ar1"))), expected)


def test_the_models_of_an_adjusted_series():
    adjusted, y = replace(SNAPSHOT, adjusted=True), SNAPSHOT.y
    np.testing.assert_allclose(path("rw_drift", adjusted, window=60), y[-60:].mean())
    level = sm.tsa.UnobservedComponents(y, "local level", use_exact_diffuse=True).fit(disp=False)
    np.testing.assert_allclose(path("uc", adjusted), level.forecast(12), atol=2e-3)


@pytest.mark.parametrize(("trend", "degree"), [("prices", 0), ("inflation", 1)])
def test_ltar_is_a_trend_and_a_yule_walker_autoregression(trend, degree):
    y = SNAPSHOT.y
    line = np.polynomial.Polynomial.fit(np.arange(len(y)), y, degree)(np.arange(len(y) + 12))
    gaps = y - line[:-12]
    coefficients = levinson_durbin(gaps, 2)[1]
    expected = line[-12:] + AutoReg(gaps, 2, trend="n").predict(coefficients, len(y), len(y) + 11)
    np.testing.assert_allclose(path("ltar", replace(SNAPSHOT, adjusted=True), lags=2, trend=trend), expected)


def test_ltar_lets_a_jump_fade_where_least_squares_explodes():
    jumped = replace(SNAPSHOT, adjusted=True, changes=np.append(SNAPSHOT.y[:-2], [3.0, 12.0]))
    assert AutoReg(jumped.y, 1, trend="ct").fit().forecast(12)[-1] > 100
    assert (np.diff(path("ltar", jumped, limit_outliers=False), prepend=12)[:3] < 0).all()


@pytest.mark.parametrize("name", ["rw_drift", "ltar", "uc"])
def test_a_purely_seasonal_series_is_continued(name):
    season = 0.4 + np.sin(np.arange(12))
    np.testing.assert_allclose(path(name, replace(SNAPSHOT, changes=np.tile(season, 6))), season, atol=1e-6)


@pytest.mark.parametrize("horizon", [1, 5])
def test_direct_regression(horizon):
    y = pd.Series(SNAPSHOT.y)
    x = pd.get_dummies((SNAPSHOT.months + horizon) % 12, dtype=float).assign(a=y, b=y.shift(1), c=y.shift(2))
    fit = sm.OLS(y.shift(-horizon), x, missing="drop").fit()
    assert path("ols_ar3")[horizon - 1] == pytest.approx(fit.predict(x[-1:]).item())
