from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shared_data import shared
from synthetic import START, dataset

from cpicast.models.bayes.tvp.posterior import State, sample_posterior
from cpicast.models.bayes.tvp.prior import NormalGamma
from cpicast.models.bayes.tvp.smoother import condition_on_data, filter_gains
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.lanes import padded
from cpicast.models.protocol import QUANTILES
from cpicast.models.registry import build_model

SHORT = {"draws": 200, "burn_in": 100, "max_draws": 200}


@pytest.fixture(scope="module", params=[6, 36])
def reference(request):
    """Our posterior, and the mean of the two runs of shrinkTVP with its Metropolis step corrected."""
    size = request.param
    data = pd.read_csv(shared("reference", f"tvp_d{size}_input.csv"))
    x, y = data.loc[:, "const":].to_numpy(), data["y"].to_numpy()
    posterior = sample_posterior(x[:-1], y[:-1], x[-1], np.random.default_rng(1), draws=20_000, burn_in=2000)
    names = list(data.loc[:, "const":])
    draws = {
        (quantity, name): values[:, column]
        for quantity, values in {
            "beta_mean": posterior.beta,
            "abs_theta_sr": posterior.s,
            "beta_T": posterior.last,
        }.items()
        for column, name in enumerate(names)
    }
    scalars = posterior.scalars | {f"log_{name}": np.log(posterior.scalars[name]) for name in ("kappa2", "lambda2")}
    scalars["pred_location"] = posterior.last @ x[-1]
    table = pd.read_csv(shared("reference", f"tvp_d{size}_posterior.csv")).query("variant == 'corrected'")
    table = table.groupby(["quantity", "name"])[["mean", "sd"]].mean()
    ours = [draws[key] if key in draws else scalars[key[0]] for key in table.index]
    table = table.assign(our_mean=[one.mean() for one in ours], our_sd=[one.std() for one in ours]).reset_index()
    runs = pd.read_csv(shared("reference", "tvp_runs.csv")).query("variant == 'corrected' and d == @size")
    return size, posterior, table, runs.mean(numeric_only=True)


def test_posterior_means_match_shrinktvp(reference):
    size, _, table, _ = reference
    assert len(table) == 3 * size + 6
    assert ((table["our_mean"] - table["mean"]).abs() / table["sd"]).max() < {6: 0.15, 36: 0.3}[size]


def test_posterior_sds_match_shrinktvp(reference):
    size, _, table, _ = reference
    tolerance = 0.25 if size == 6 else np.where(table["quantity"] == "abs_theta_sr", 0.6, 0.3)
    outside = table[(table["our_sd"] / table["sd"] - 1).abs() > tolerance]
    # With 36 regressors these two coefficients drift only in rare modes. A chain of this length visits one once or
    # never, so their sds vary severalfold between seeds.
    exempt = {("abs_theta_sr", "fedfunds"), ("abs_theta_sr", "lag5")} if size == 36 else set()
    assert set(zip(outside["quantity"], outside["name"], strict=True)) <= exempt, outside


def test_the_forecast_matches_shrinktvp(reference):
    size, posterior, _, runs = reference
    assert posterior.mean == pytest.approx(runs["pred_mean"], abs={6: 0.003, 36: 0.008}[size])
    assert posterior.sd == pytest.approx(runs["pred_sd"], rel=0.02)
    # The package's density pairs the Kalman moments from the start of a sweep with the parameters from its end, which
    # widens it. With 36 regressors it is 0.03 below the density that the package's own mean and sd imply.
    implied = stats.norm.logpdf(runs["actual"], runs["pred_mean"], runs["pred_sd"])
    assert posterior.log_density(runs["actual"]) == pytest.approx(implied, abs=0.02)
    if size == 6:
        assert posterior.log_density(runs["actual"]) == pytest.approx(runs["log_pred_density"], abs=0.02)


def test_quantiles_invert_the_predictive_mixture(reference):
    posterior = reference[1]
    means, sds = posterior.scalars["forecast"], np.sqrt(posterior.scalars["variance"])
    below = stats.norm.cdf(posterior.quantiles(QUANTILES)[:, None], means, sds).mean(axis=1)
    np.testing.assert_allclose(below, QUANTILES, atol=0.005)


def test_the_smoother_is_the_dense_gaussian_conditional():
    generator = np.random.default_rng(0)
    months, count, sigma2 = 9, 5, 0.3
    x, y = generator.standard_normal((months + 1, count)), generator.standard_normal(months)
    tau2, s = generator.gamma(2, size=count), generator.standard_normal(count)
    beta, steps = generator.standard_normal(count), generator.standard_normal((months + 1, count))
    reached = np.arange(months + 1) <= np.arange(1, months + 1)[:, None]
    loadings = np.hstack([x[:-1], (reached[:, :, None] * (x[:-1] * s)[:, None]).reshape(months, -1)])
    start, prior = np.append(beta, steps), np.diag(np.append(tau2, np.ones(steps.size)))
    spread = loadings @ prior @ loadings.T + sigma2 * np.eye(months)
    expected = start + prior @ loadings.T @ np.linalg.solve(spread, y - loadings @ start)

    x, tau2, s, beta, steps = map(padded, (x, tau2, s, beta, steps))
    gains, spreads = np.empty(x.shape), np.empty(months + 1)
    filter_gains(x, tau2, s, sigma2, gains, spreads)
    condition_on_data(x, y, tau2, s, gains, spreads, beta, steps)
    np.testing.assert_allclose(np.append(beta[:count], steps[:, :count]), expected, atol=1e-10)


def draw_from_prior(prior, count, generator):
    while True:
        poles, scales = (generator.gamma(shape, 1 / rate, 2) for shape, rate in (prior.pole, prior.scale))
        variances = generator.gamma(poles[:, None], 2 / (poles * scales)[:, None], (2, count))
        if variances.min() >= prior.floor:
            break
    rate = generator.gamma(prior.noise_rate[0], 1 / prior.noise_rate[1])
    local = np.vstack([np.sqrt(variances) * generator.standard_normal((2, count)), variances])
    return State(padded(local), np.array([*poles, *scales, rate / generator.gamma(prior.noise_shape), rate]))


def joint_distribution_p_values(truth, assumed, chains):
    """Geweke's test: drawing data and sweeping in turn must leave a draw from the prior a draw from the prior."""
    generator = np.random.default_rng(5)
    x = generator.standard_normal((8, 2)) + 0.5

    def summary(state):
        return np.append(np.abs(state.local[:, :2]), [*state.shared, state.local[0, 0] ** 2 / state.local[2, 0]])

    moved = []
    for _ in range(chains):
        state = draw_from_prior(truth, 2, generator)
        for _ in range(3):
            z = generator.standard_normal((len(x) + 1, 2)).cumsum(axis=0)[1:]
            y = (x * (state.local[0, :2] + state.local[1, :2] * z)).sum(axis=1)
            y += np.sqrt(state.shared[4]) * generator.standard_normal(len(x))
            sample_posterior(x, y, x[0], generator, draws=1, burn_in=20, prior=assumed, state=state)
        moved.append(summary(state))
    fresh = [summary(draw_from_prior(truth, 2, generator)) for _ in range(3 * chains)]
    return stats.ks_2samp(moved, fresh, axis=0, method="asymp").pvalue


PROPER = NormalGamma(pole=(5.0, 25.0), scale=(4.0, 2.0), floor=1e-16)


def test_the_sampler_keeps_the_joint_distribution():
    assert joint_distribution_p_values(PROPER, PROPER, chains=1500).min() > 0.002


def test_the_joint_distribution_test_notices_a_wrong_prior():
    wrong = PROPER.model_copy(update={"pole": (5.0, 19.0)})
    assert joint_distribution_p_values(PROPER, wrong, chains=300).min() < 0.002


def test_bands_follow_a_drifting_coefficient_and_pin_an_idle_one():
    generator = np.random.default_rng(0)
    x, drifting = generator.standard_normal((200, 2)), np.linspace(-1, 1, 200)
    y = x[:, 0] * drifting + 0.2 * generator.standard_normal(200)
    paths = sample_posterior(x, y, x[0], generator, draws=1000, burn_in=200, path_months=999).paths
    lower, upper = np.quantile(paths, [0.05, 0.95], axis=0)
    assert np.mean((lower[:, 0] < drifting) & (drifting < upper[:, 0])) > 0.85
    assert (upper - lower)[:, 0].max() < 0.5
    assert np.abs([lower[:, 1], upper[:, 1]]).max() < 0.05


def test_coefficients_are_reported_in_per_cent_whatever_the_sampler_used():
    snapshot = dataset().snapshot("cpi_all", START + 130)
    for units in ("percent", "fraction"):
        model = build_model("tvp_ar1_pred", {"units": units, "path_months": 3})
        table = model.forecast(snapshot, [1]).tables["coefficients"]
        assert table["month"].unique().tolist() == ["2018-09", "2018-10", "2018-11"]
        last = table[table["month"] == "2018-11"].set_index("feature")
        # The toy economy passes on 0.05 of the exchange rate's change.
        assert last.at["fx", "value"] == pytest.approx(0.05 * np.nanstd(snapshot.predictors["fx"].values), abs=0.04)
        assert 0.3 < last.at["lag_1", "value"] < 0.9


def test_a_target_without_noise_gets_a_reason():
    snapshot = Snapshot("cpi", 24000, np.resize(np.arange(12) / 10, 100))
    assert "exactly" in build_model("tvp_ar1").forecast(snapshot, [1]).reasons[1]


def test_a_chain_grows_until_it_settles_and_warns_if_it_may_not():
    def run(**settings):
        model = build_model("tvp_ar3", SHORT | settings | {"limit_outliers": False})
        forecast = model.forecast(shocked, [1])
        return forecast.tables["diagnostics"].set_index("statistic").at["draws", "value"], list(forecast.notes)

    calm = dataset().snapshot("cpi_all", START + 100, lambda name, spec: False)
    shocked = replace(calm, changes=np.append(calm.changes[:-2], [9.0, 3.0]))
    assert run(tolerance=1e-6, max_draws=700)[0] == 700
    assert run(tolerance=10, draws=3000, max_draws=9000)[0] == 3000
    assert "too short at horizon 1" in run(draws=50, burn_in=0, max_draws=50)[1][0]


def test_the_month_dummies_are_those_of_the_origin():
    # Every July is high, and three months ahead it is forecast from an April.
    y = np.random.default_rng(0).normal(0.3, 0.05, 124) + (np.arange(124) % 12 == 6)
    forecast = build_model("tvp_ar1", SHORT).forecast(Snapshot("cpi", 24003, y), [3])
    assert forecast.mean[3] == pytest.approx(1.3, abs=0.1)
    assert forecast.tables["coefficients"].set_index("feature")["value"].idxmax() == "month_04"


def test_a_forecast_that_is_held_keeps_its_bands_and_its_explanation():
    calm = dataset().snapshot("cpi_all", START + 110, lambda name, spec: False)
    forecast = build_model("tvp_ar3", SHORT).forecast(
        replace(calm, changes=np.append(calm.changes[:-2], [1.6, 9])), [1]
    )
    assert f"is held at {forecast.mean[1]:.2f}" in forecast.notes[-1]
    assert forecast.tables["explanations"]["contribution"].sum() == pytest.approx(forecast.mean[1])
    assert forecast.quantiles[1][5] < forecast.mean[1] < forecast.quantiles[1][-6]
