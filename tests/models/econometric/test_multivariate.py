import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from shared_data import shared
from statsmodels.tsa.api import VAR
from synthetic import PREDICTORS, START, dataset

from cpicast.models.bayes.glp.posterior import HYPERPARAMETERS, HierarchicalVar, log_hyperprior
from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.snapshot import Predictor, Snapshot
from cpicast.models.data.specs import PredictorSpec
from cpicast.models.econometric.system import build_system
from cpicast.models.econometric.vector import Minnesota, fit_bvar, fit_var, lagged_rows, own_variances
from cpicast.models.errors import CannotForecast
from cpicast.models.registry import build_model


@pytest.fixture(scope="module")
def reference():
    expected = json.loads(shared("reference", "bvar_results.json").read_text())
    y = pd.read_csv(shared("reference", "bvar_input.csv"), index_col=0).to_numpy()
    return HierarchicalVar(y, 6, np.array(expected["psi"])), expected


def hyper_of(point):
    return np.array([point[name] for name in HYPERPARAMETERS])


def test_marginal_likelihood_and_mode_match_r(reference):
    posterior, expected = reference
    points = [*expected["fixed_points"], expected["mode"]]
    hyper = np.array([hyper_of(point) for point in points])
    assert posterior.log_marginal_likelihood(hyper) == pytest.approx([point["log_ml"] for point in points], abs=1e-5)
    assert log_hyperprior(hyper) == pytest.approx([point["log_hyperprior"] for point in points], abs=1e-9)
    mode = posterior.mode()[None]
    assert mode[0] == pytest.approx(hyper[-1], rel=0.01)
    objective = posterior.log_marginal_likelihood(mode) + log_hyperprior(mode)
    assert objective == pytest.approx([expected["mode"]["log_ml_plus_hyperprior"]], abs=1e-3)


def test_coefficients_and_path_at_the_mode_match_r(reference):
    posterior, expected = reference
    mode = hyper_of(expected["mode"])
    for ours, name in ((posterior.coefficients(mode), "coef"), (posterior.path(mode), "forecasts")):
        stored = pd.read_csv(shared("reference", f"bvar_{name}_at_mode.csv"), index_col=0)
        np.testing.assert_allclose(ours, stored, rtol=0, atol=1e-5)


def test_posterior_draws_match_r(reference):
    posterior, expected = reference
    generator = np.random.default_rng(0)
    hyper = posterior.sample_hyperparameters(10_000, generator)
    means = np.mean([hyper_of(run["hyper_mean"]) for run in expected["mcmc"]], axis=0)
    assert (np.abs(hyper.mean(axis=0) - means) < [0.01, 0.025, 0.05]).all()
    paths = posterior.sample_paths(hyper, generator)
    stored = pd.read_csv(shared("reference", "bvar_forecasts_mcmc.csv"))
    mean, sd = (stored.pivot_table(name, "h", "variable")[expected["variables"]] for name in ("path_mean", "path_sd"))
    assert (np.abs(paths.expected.mean(axis=0) - mean) / sd).max(axis=None) < 0.06
    np.testing.assert_allclose(paths.expected.std(axis=0), sd, rtol=0.05)
    sigma = np.array(expected["mcmc"][0]["sigma_mean"])
    scale = np.sqrt(np.outer(np.diag(sigma), np.diag(sigma)))
    np.testing.assert_allclose(np.cov((paths.shocked - paths.expected)[:, 0].T) / scale, sigma / scale, atol=0.05)


@pytest.fixture
def arrays():
    generator = np.random.default_rng(0)
    exogenous = generator.standard_normal((92, 2))
    y = generator.standard_normal((80, 3)).cumsum(axis=0) * [1, 10, 0.1] + exogenous[:80, :1]
    return y, exogenous[:80], exogenous[80:]


def test_var_agrees_with_statsmodels(arrays):
    y, past, ahead = arrays
    ours, theirs = fit_var(y, 2, past), VAR(y, exog=past).fit(2)
    np.testing.assert_allclose(ours.path(ahead), theirs.forecast(y[-2:], 12, exog_future=ahead), atol=1e-8)
    np.testing.assert_allclose(ours.covariance, theirs.sigma_u, rtol=1e-8)
    draws = ours.draws(20_000, np.random.default_rng(1), ahead)
    np.testing.assert_allclose(draws.var(axis=0), np.diagonal(theirs.mse(12), axis1=1, axis2=2), rtol=0.04)


def test_minnesota_is_theils_mixed_estimator(arrays):
    y, prior = arrays[0], Minnesota(tightness=0.3, cross=0.4, decay=2, own_lag=1)
    x, s = lagged_rows(y, 2)[:-1], np.sqrt(own_variances(y, 2))
    for i in range(3):
        sds = np.array([0.3 * (1 if k == i else 0.4) * s[i] / s[k] / lag**2 for lag in (1, 2) for k in range(3)])
        stacked = np.vstack([x / s[i], np.eye(7)[1:] / sds[:, None]])
        expected = np.linalg.lstsq(stacked, np.append(y[2:, i] / s[i], np.eye(6)[i] / sds), rcond=None)[0]
        np.testing.assert_allclose(fit_bvar(y, 2, prior=prior).coefficients[:, i], expected, atol=1e-7)


def test_a_loose_minnesota_prior_gives_least_squares(arrays):
    y, past, ahead = arrays
    loose = fit_bvar(y, 2, past, Minnesota(tightness=1e5))
    np.testing.assert_allclose(loose.path(ahead), fit_var(y, 2, past).path(ahead), atol=1e-5)


def test_paths_of_yoy_convert_to_monthly_changes_and_back():
    snapshot = dataset().snapshot("cpi_all", START + 100)
    paths = np.random.default_rng(0).normal(5, 1, (4, 12))
    np.testing.assert_allclose(yoy_from_changes(snapshot, build_system(snapshot, "yoy").changes(paths)), paths)


def economy_of(changes, **by_role):
    predictors = {
        role: Predictor(PredictorSpec(role=role, transform="none"), one, one) for role, one in by_role.items()
    }
    return Snapshot("cpi", 24000, changes, predictors, adjusted=True)


@pytest.mark.parametrize("pooled", [True, False])
def test_a_phillips_curve_recovers_an_exact_relation(pooled):
    money, slack = np.random.default_rng(0).standard_normal((2, 200))
    exact = 0.4 + 0.3 * money - 0.2 * slack
    snapshot = economy_of(np.append(0.4, exact[:-1]), money=money, unemployment=slack)
    forecast = build_model("phillips_m2", {"measure": "mom", "pooled": pooled}).forecast(snapshot, [1])
    assert forecast.mean[1] == pytest.approx(exact[-1])
    assert forecast.notes == ()


def test_factors_see_through_noise_in_the_target():
    generator = np.random.default_rng(0)
    cycle = np.sin(np.arange(312) / 6)
    others = {role: cycle[:300] + 0.05 * generator.standard_normal(300) for role in ("oil", "money", "wages", "credit")}
    snapshot = economy_of(cycle[:300] + 0.3 * generator.standard_normal(300), **others)
    forecast = build_model("dfm", {"factors": 1, "lags": 6, "measure": "mom"}).forecast(snapshot, [1])
    np.testing.assert_allclose(list(forecast.mean.values()), cycle[300:], atol=0.2)


@pytest.mark.parametrize("name", ["var", "bvar", "phillips_m2", "phillips_oil"])
def test_predictors_are_found_by_role_and_never_by_name(name):
    model = build_model(name)
    snapshot = dataset().snapshot("cpi_all", START + 120, model.reads)
    renamed = replace(snapshot, predictors={f"x{i}": one for i, one in enumerate(snapshot.predictors.values())})
    assert model.forecast(renamed, [1]).mean == model.forecast(snapshot, [1]).mean
    roleless = {key: spec.model_copy(update={"role": "other"}) for key, spec in PREDICTORS.items()}
    with pytest.raises(CannotForecast, match="role"):
        model.forecast(dataset(predictors=roleless).snapshot("cpi_all", START + 120, model.reads), [1])
