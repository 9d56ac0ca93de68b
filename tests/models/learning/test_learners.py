from dataclasses import replace

import numpy as np
import pytest
from synthetic import START, dataset, economy

from cpicast.models.backtest import Backtest
from cpicast.models.data.features import predictor_panel
from cpicast.models.data.months import HORIZONS
from cpicast.models.data.snapshot import Predictor, Snapshot
from cpicast.models.data.specs import PredictorSpec
from cpicast.models.entries import LEARNING
from cpicast.models.learning import learner
from cpicast.models.learning.table import compact_table, razin_table
from cpicast.models.registry import build_model

NETWORKS = ["ann", "cnn", "rnn", "lstm", "gru"]
JANUARY = START + 108
SNAPSHOT = dataset().snapshot("cpi_all", JANUARY + 2)
PAPER = {"inputs": "windows", "strategy": "recursive", "rate": "yoy", "scaling": "minmax"}


def planted(months=240, predictors=5):
    """Inflation follows last month's `x2`. The sample starts in a January."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(predictors, months))
    y = 0.4 + 0.3 * np.append(0, x[2, :-1]) + rng.normal(0, 0.1, months)
    spec = PredictorSpec(role="consumer_prices")
    series = {f"x{number}": Predictor(spec, values, values) for number, values in enumerate(x)}
    return Snapshot("cpi", START + months - 1, y, series, adjusted=True)


def quick(name, **settings):
    return build_model(name, {**LEARNING[name].quick, **settings})


def run(model, snapshot, horizons=HORIZONS):
    return model.forecast(snapshot.only(model.reads), horizons)


@pytest.mark.parametrize("name", LEARNING)
def test_a_planted_driver_ranks_first_and_the_mean_is_beaten(name):
    # Default settings, but for one fold, which saves time.
    snapshot, model = planted(), build_model(name, {"folds": 1})
    model = model.model_copy(update={"chosen": {model._lead(1): model._chooser(snapshot)(model._lead(1))[0]}})
    errors, of_mean, sizes = [], [], 0
    for origin in range(snapshot.origin - 23, snapshot.origin):
        known = snapshot.until(origin)
        forecast, outcome = run(model, known, (1,)), snapshot.y[len(known.y)]
        errors.append(outcome - forecast.mean[1])
        of_mean.append(outcome - known.y.mean())
        sizes += forecast.tables["explanations"].groupby("series")["contribution"].sum().abs()
    assert sizes.drop("(base)").idxmax() == "x2"
    assert np.mean(np.square(errors)) < 0.6 * np.mean(np.square(of_mean))


FORMS = [
    *((name, {}) for name in LEARNING),
    *((name, PAPER) for name in LEARNING),
    *((name, {"inputs": "razin", "components": True}) for name in ("elastic_net", "xgboost", "gradient_boosting")),
    ("lightgbm", {"inputs": "windows", "rate": "yoy"}),
    ("ann", {"rate": "mom"}),
    ("ann", {"rate": "yoy"}),
    *((name, {"inputs": "dzhunkeev"}) for name in ("adaboost", "gradient_boosting")),
]


@pytest.mark.parametrize(("name", "settings"), FORMS)
def test_base_and_contributions_sum_to_the_forecast(name, settings):
    model = quick(name, **settings)
    forecast = run(model, SNAPSHOT, (1, 2, 3))
    totals = forecast.tables["explanations"].groupby("horizon")["contribution"].sum()
    assert totals.to_dict() == pytest.approx(forecast.mean, abs=1e-4)
    assert list(forecast.mean) == [1, 2, 3]
    assert run(model, SNAPSHOT, (2,)).mean == {2: forecast.mean[2]}


@pytest.mark.parametrize("rate", ["mom", "yoy"])
@pytest.mark.parametrize("strategy", ["direct", "recursive"])
def test_a_linear_learner_continues_a_sine_wave(rate, strategy):
    wave = 0.5 + 0.3 * np.sin(2 * np.pi * np.arange(212) / 20)
    settings = {"inputs": "windows", "rate": rate, "strategy": strategy, "penalty": 1e-3, "scaling": "minmax"}
    forecast = run(build_model("elastic_net", settings), Snapshot("cpi", START + 199, wave[:200]))
    assert list(forecast.mean.values()) == pytest.approx(wave[200:], abs=0.02)


def test_a_linear_learner_on_the_annual_table_follows_a_leading_predictor():
    rng = np.random.default_rng(0)
    y = rng.normal(0.5, 0.3, 202)
    yoy = np.convolve(y, np.ones(12))[: len(y)]
    leads = {f"lead{h}": Predictor(PredictorSpec(), yoy[h : 200 + h], yoy[h : 200 + h]) for h in (1, 2)}
    model = build_model("elastic_net", {"inputs": "dzhunkeev", "penalty": 1e-4, "limit_outliers": False})
    forecast = run(model, Snapshot("cpi", START + 199, y[:200], leads), (1, 2))
    assert list(forecast.mean.values()) == pytest.approx(y[200:], abs=0.02)


@pytest.mark.parametrize("strategy", ["direct", "recursive"])
def test_a_network_follows_yoy_to_a_level_that_it_has_never_seen(strategy):
    y = np.random.default_rng(0).normal(0.4, 0.1, 116)
    y[-5:-2] += 3
    errors = {}
    for change in (True, False):
        settings = {"rate": "yoy", "strategy": strategy, "predict_change": change, "folds": 1, "explain": False}
        errors[change] = abs(run(build_model("ann", settings), Snapshot("cpi", START + 115, y), (1,)).mean[1] - 0.4)
    assert errors[True] < 0.5 < 4 < errors[False]


def test_a_relu_output_does_not_keep_a_change_from_being_a_fall():
    x = np.random.default_rng(0).uniform(0.5, 1, (40, 4, 2))
    model = build_model("ann", PAPER | {"window": 4, "output_activation": "relu", "epochs": 5})
    fit = model.fit(model.first_choice, x, x[:, -1] - 0.3, seed=0)
    assert fit.predict(x) == pytest.approx(x[:, -1] - 0.3, abs=0.05)


@pytest.mark.parametrize("spiked", ["target", "x2"])
def test_the_limits_keep_a_spike_from_a_network_that_is_linear(spiked):
    calm = planted(months=124, predictors=3)
    y, x = calm.changes.copy(), calm.predictors["x2"].values.copy()
    if spiked == "target":
        # Inflation that follows its own past, so that a spike in it matters.
        y = 0.4 + np.convolve(y - 0.4, 0.7 ** np.arange(12))[: len(y)]
    values = y if spiked == "target" else x
    sd, values[-1] = y.std(), values[-1] + 15 * values.std()
    snapshot = replace(calm, changes=y, predictors={"x2": replace(calm.predictors["x2"], values=x)})
    settings = {"activation": "linear", "epochs": 60, "patience": 0, "window": 4, "explain": False}
    limited, free = (run(build_model("ann", settings | {"limit_outliers": on}), snapshot, (1,)) for on in (True, False))
    assert abs(limited.mean[1] - 0.4) < 5 * sd < abs(free.mean[1] - 0.4)
    assert ["is an outlier" in note for note in limited.notes + free.notes] == [True] * (spiked == "target")


def test_skipping_horizons_changes_none_of_the_others():
    def forecasts(skip):
        backtest = Backtest(dataset(), {"model": quick("lightgbm", skip_horizons=skip)}, JANUARY, (1, 3))
        (outcome,) = backtest.outcomes("model", [JANUARY])
        return {cell["horizon"]: cell["mom"] for cell in outcome.cells}

    every = forecasts(False)
    assert list(every) == [1, 2, 3]
    assert forecasts(True) == {1: every[1], 3: every[3]}


@pytest.mark.parametrize("build", [compact_table, razin_table])
def test_a_row_of_features_uses_no_later_month(build):
    earlier = SNAPSHOT.until(JANUARY - 30)
    now, then = (build(one, predictor_panel(one)) for one in (SNAPSHOT, earlier))
    # The flag's threshold is the snapshot's own percentile; the first rows of a lagging series hold its mean.
    columns = [not feature.name.endswith("_high") for feature in now.columns]
    rows = slice(16, len(earlier.y))
    assert now.rows(12)[rows, columns] == pytest.approx(then.rows(12)[rows, columns])
    assert now.trend[rows] == pytest.approx(then.trend[rows])


def test_razins_features_are_what_their_names_say():
    table, y, oil = razin_table(SNAPSHOT, predictor_panel(SNAPSHOT)), SNAPSHOT.y, SNAPSHOT.predictors["oil"].values
    row = dict(zip((feature.name for feature in table.columns), table.rows(6)[-1], strict=True))
    expected = {
        "cpi_all_lag11": y[-12],
        "cpi_all_mean6": y[-6:].mean(),
        "cpi_all_diff2_lag1": y[-2] - 2 * y[-3] + y[-4],
        "cpi_all_high": float(y[-1] > np.percentile(y, 80)),
        "oil_diff": oil[-1] - oil[-2],
        "output": SNAPSHOT.predictors["output"].values[-3],
        "month": 9,
        "quarter": 3,
        "year": 2017,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert ("oil_mean3", "oil", "commodities") in table.columns


@pytest.mark.parametrize("name", ["xgboost", "elastic_net"])
def test_the_driver_is_found_among_750_predictors(name):
    model = build_model(name, {"inputs": "razin", "folds": 1, "explain_training": True})
    fit = run(model, planted(months=157, predictors=750), (1,)).tables["fit_importance"].set_index("feature")
    assert len(fit) > 750
    assert fit["mean_abs_shapley"].idxmax() == "x2"
    assert name == "elastic_net" or fit["total_gain"].idxmax() == "x2"


def test_total_gain_is_the_fall_in_squared_error():
    rng = np.random.default_rng(0)
    x, model = rng.normal(size=(60, 3)), build_model("gradient_boosting", {"trees": 1, "learning_rate": 1})
    y = np.sign(x[:, 0]) + x[:, 1]
    fit = model.fit(model.first_choice, x, y, seed=0)
    assert fit.gain().sum() == pytest.approx(((y - y.mean()) ** 2).sum() - ((y - fit.predict(x)) ** 2).sum())


@pytest.mark.parametrize("name", ["adaboost", "random_forest", "bagging"])
def test_predictions_are_scikit_learns_own(name):
    from sklearn.base import clone

    rng = np.random.default_rng(0)
    x, model = rng.normal(size=(90, 6)), build_model(name, {"trees": 15})
    y = x[:60, 0] + rng.normal(size=60)
    fit = model.fit(model.first_choice, x[:60], y, seed=7)
    peer = clone(fit.ensemble).set_params(random_state=7).fit(x[:60], y)
    assert fit.predict(x[60:]) == pytest.approx(peer.predict(x[60:]), abs=1e-12)


def test_a_predictor_that_ends_between_refits_is_named_and_left_out():
    frame = economy()
    ended = dataset(frame[(frame["series"] != "oil") | (frame["date"] <= "2017-01-01")])
    forecast = run(build_model("elastic_net"), ended.snapshot("cpi_all", JANUARY + 6), (1,))
    assert forecast.notes == ["left out oil: it has ended"]
    assert "oil" not in set(forecast.tables["explanations"]["series"])


def test_a_kept_fit_is_not_used_after_a_revision(monkeypatch):
    model, changes = quick("lightgbm"), SNAPSHOT.changes.copy()
    changes[20:40] += 0.5
    revised = replace(SNAPSHOT, changes=changes)
    before, after = run(model, SNAPSHOT, (1,)).mean, run(model, revised, (1,)).mean
    monkeypatch.setattr(learner, "_latest_fits", {})
    assert before != after == run(model, revised, (1,)).mean


@pytest.mark.parametrize("name", NETWORKS)
def test_networks_ignore_and_leave_alone_torchs_global_state(name, monkeypatch):
    import torch

    means = []
    for seed in (1, 2):
        monkeypatch.setattr(learner, "_latest_fits", {})
        state = torch.manual_seed(seed).get_state()
        means.append(run(quick(name, activation="relu"), SNAPSHOT).mean)
        assert torch.equal(torch.get_rng_state(), state)
    assert means[0] == means[1]


@pytest.mark.parametrize("kind", ["rnn", "lstm", "gru"])
def test_the_stepped_cells_equal_torchs_own(kind):
    import torch

    from cpicast.models.learning.networks.training import RecurrentLayer

    torch.manual_seed(0)
    layer, windows = RecurrentLayer(kind, 3, 5, torch.nn.Tanh()), torch.randn(4, 7, 3)
    assert torch.allclose(layer.stepped(windows), layer(windows), atol=1e-6)


def test_training_stops_early_on_noise(monkeypatch):
    from cpicast.models.learning.networks.training import Training

    epochs, run_epoch = [], Training.run_epoch
    monkeypatch.setattr(Training, "run_epoch", lambda self: epochs.append(1) or run_epoch(self))
    model = build_model("ann", {"epochs": 500, "patience": 5, "folds": 1, "lasso": 0})
    chosen = model.frozen_at(replace(planted(), predictors={})).chosen[12]["epochs"]
    assert len(epochs) == chosen + 5 < 100
