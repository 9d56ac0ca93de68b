from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shared_data import shared
from synthetic import START, dataset, economy

from cpicast.models.backtest import Backtest
from cpicast.models.bayes.dma import average
from cpicast.models.bayes.dma.design import filter_design, screen
from cpicast.models.data.months import format_month, parse_month
from cpicast.models.errors import InputError
from cpicast.models.registry import build_model

DYNAMIC = {"model_forgetting": 0.99, "variance_decay": 0.96}
CASES = {
    "dma": {"forgetting": np.arange(90, 101) / 100, **DYNAMIC},
    "dma_single_delta": {"forgetting": [0.97], **DYNAMIC},
    "bma": {"forgetting": [1.0], "model_forgetting": 1.0, "variance_decay": 1.0},
}
SMALL = {"screened": 4, "screen_until": "2013-12"}


@pytest.mark.parametrize("case", CASES)
def test_matches_edma(case):
    data = pd.read_csv(shared("reference", "dma_input.csv"))
    x, y = data.loc[:, "const":].to_numpy(), data["y"].to_numpy()
    ours = average.average_models(x, y, np.roll(x, -1, axis=0), kept=2, **CASES[case])
    expected = pd.read_csv(shared("reference", f"{case}_results.csv"))
    suffix = "_realtime" if case == "dma" else ""
    for values, column in [
        (ours.averaged.mean, f"dma_forecast{suffix}"),
        (ours.averaged.log_density, f"dma_logpdf{suffix}"),
        (ours.selected.mean, "dms_forecast"),
        (ours.selected.log_density, "dms_logpdf"),
    ]:
        np.testing.assert_allclose(values[:-1], expected[column][1:], rtol=0, atol=1e-9, err_msg=column)
    np.testing.assert_allclose(ours.averaged.inclusion, expected.loc[:, "incl_const":], rtol=0, atol=1e-9)
    np.testing.assert_allclose(ours.averaged.forgetting, expected["delta_mean"], rtol=0, atol=1e-9)


def plain_filter(x, y, ahead, forgetting, horizon):
    """The last month's log weight, forecast and variance of one model, with dense matrices."""
    spread = 100 * x[0] @ x[0]
    mean, covariance, noise = 100 * x[0] * y[0] / spread, 100 * np.eye(x.shape[1]), y[0] ** 2 * (1 + 1 / spread) / 2
    degrees, weight = 2.0, 0.0
    for row, value in zip(x[1:], y[1:], strict=True):
        degrees, covariance = 0.96 * degrees + 1, covariance / forgetting
        gain, error = covariance @ row, value - row @ mean
        spread = row @ gain + noise
        weight = 0.99 * weight + stats.t.logpdf(error, degrees, scale=np.sqrt(spread))
        mean, covariance = mean + gain * error / spread, covariance - np.outer(gain, gain) / spread
        noise += noise / degrees * (error**2 / spread - 1)
    scale = np.sqrt(ahead @ covariance @ ahead * (1 + horizon * (1 / forgetting - 1)) + noise)
    return weight, ahead @ mean, stats.t.var(0.96 * degrees + 1, scale=scale)


def test_the_predictive_moments_months_ahead_are_those_of_the_mixture():
    generator = np.random.default_rng(0)
    x, ahead = generator.standard_normal((2, 40, 3))
    y = x @ [0.5, 0.2, 0.0] + 0.3 * generator.standard_normal(40)
    subsets = ([0], [0, 1], [0, 2], [0, 1, 2])
    logs, means, variances = np.transpose([plain_filter(x[:, j], y, ahead[-1, j], 0.95, 6) for j in subsets])
    weights = np.exp(logs) / np.exp(logs).sum()
    ours = average.average_models(x, y, ahead, kept=1, forgetting=[0.95], horizon=6, first=39, **DYNAMIC)
    assert ours.averaged.mean == pytest.approx([weights @ means])
    assert ours.averaged.sd**2 == pytest.approx([weights @ (variances + (means - weights @ means) ** 2)])
    assert ours.selected.sd**2 == pytest.approx([variances[logs.argmax()]])
    assert np.flatnonzero(ours.selected.inclusion[0]).tolist() == subsets[logs.argmax()]


def test_screening_ranks_by_t_and_passes_over_near_copies():
    generator = np.random.default_rng(0)
    x = generator.standard_normal((120, 8))
    x[:, 7] = -x[:, 0] + 0.3 * generator.standard_normal(120)
    y = x[:, :3] @ [1.0, -0.6, 0.4] + generator.standard_normal(120)
    fits = [stats.linregress(column, y) for column in x.T]
    ranking = np.argsort([-abs(fit.slope / fit.stderr) for fit in fits]).tolist()
    assert screen(x, y, 8, 1.0) == ranking
    copy = max((0, 7), key=ranking.index)
    assert screen(x, y, 4, 0.9) == [column for column in ranking if column != copy][:4]


def test_a_row_holds_only_what_was_known_a_horizon_before_its_target():
    snapshot = dataset().snapshot("cpi_all", START + 100)
    design = filter_design(snapshot, 6, 18, START + 60, 0.9)
    assert len(design.names) == 21
    assert (design.y[-1], design.x[-1, 1], design.ahead[-1, 1]) == (snapshot.y[-1], snapshot.y[-7], snapshot.y[-1])
    np.testing.assert_array_equal(
        design.x[-1], filter_design(snapshot.until(START + 94), 6, 18, START + 60, 0.9).ahead[-1]
    )


@pytest.fixture
def passes(monkeypatch):
    made, real = [], average.average_models
    monkeypatch.setattr(
        average, "average_models", lambda *arrays, **options: made.append(1) or real(*arrays, **options)
    )
    return made


def test_one_pass_serves_all_origins_and_both_average_and_selection(passes):
    models = {name: build_model(name, SMALL) for name in ("dma", "dms")}
    tables = Backtest(dataset(), models, START + 80, (3,)).tables(list(models), range(START + 80, START + 120))
    assert len(passes) == 1
    forecasts = tables["forecasts"].pivot(index="origin", columns="model", values="mom")
    assert forecasts.shape == (40, 2)
    assert (forecasts["dma"] != forecasts["dms"]).all()
    assert set(tables["inclusion"].query("model == 'dms'")["probability"]) == {0.0, 1.0}


def test_a_revised_past_gets_a_pass_of_its_own(passes):
    model, data = build_model("dma", SMALL), dataset()
    snapshots = [data.snapshot("cpi_all", START + month) for month in (100, 101, 102)]
    snapshots[2] = replace(snapshots[2], changes=snapshots[2].changes + 0.2 * (np.arange(103) == 95))
    together = [forecast.mean for forecast in model.forecast_many(snapshots, [1])]
    assert len(passes) == 2
    assert together == [model.forecast(snapshot, [1]).mean for snapshot in snapshots]


def test_the_true_driver_is_included_and_components_can_be_withheld():
    def inclusion(name):
        model = build_model(name, {"screened": 8})
        snapshot = dataset(economy(months=300)).snapshot("cpi_all", START + 299, model.reads)
        return model.forecast(snapshot, [1]).tables["inclusion"].set_index("feature")["probability"]

    assert "goods" in inclusion("bma")
    without = inclusion("bma_no_components")
    assert without["fx"] > 0.95
    assert not without.index.str.contains("food|goods|services").any()


@pytest.mark.parametrize(
    ("until", "origin", "expected"),
    [
        ("2013-06", "2017-03", "2013-06"),
        ("2018-06", "2017-03", "2014-12"),
        ("2007-12", "2017-03", "2014-12"),
        (None, "2014-12", "2014-12"),
        (None, "2014-11", "2013-12"),
    ],
)
def test_screening_never_sees_past_the_origin(until, origin, expected):
    snapshot = dataset().snapshot("cpi_all", parse_month(origin))
    assert format_month(build_model("dma", {"screen_until": until}).screening_month(snapshot)) == expected


@pytest.mark.parametrize("first", [0.0, 0.01])
def test_a_first_target_near_zero_does_not_freeze_the_coefficients(first):
    snapshot = dataset().snapshot("cpi_all", START + 100)
    changed = replace(snapshot, changes=np.where(np.arange(101) == 7, first, snapshot.changes))
    before, after = (build_model("bayes_ar2").forecast(one, [6]) for one in (snapshot, changed))
    assert after.mean[6] == pytest.approx(before.mean[6], abs=0.03)
    assert after.sd[6] == pytest.approx(before.sd[6], rel=0.1)


def test_a_malformed_screening_month_is_refused():
    with pytest.raises(InputError, match="screen_until"):
        build_model("dma", {"screen_until": "2014"})


def test_an_extreme_month_drives_the_filters_only_where_outliers_are_not_limited():
    snapshot = dataset().snapshot("cpi_all", START + 100)
    spiked = [replace(snapshot, changes=np.append(snapshot.changes[:-1], size)) for size in (8.0, 16.0)]
    limited, free = (
        build_model("dma", {**SMALL, "limit_outliers": on}).forecast_many(spiked, [1]) for on in (True, False)
    )
    assert limited[0].mean == limited[1].mean
    assert abs(free[1].mean[1] - free[0].mean[1]) > 1
    assert "2016-05 is an outlier" in limited[0].notes[0]


def test_a_factor_applies_over_the_horizon_unless_asked_by_the_month():
    snapshot = dataset().snapshot("cpi_all", START + 100)
    by_horizon = build_model("dma", {**SMALL, "forgetting": [0.98**6]}).forecast(snapshot, [6])
    by_month = build_model("dma", {**SMALL, "forgetting": [0.98], "forgetting_per": "month"}).forecast(snapshot, [6])
    assert by_horizon.mean == pytest.approx(by_month.mean)
