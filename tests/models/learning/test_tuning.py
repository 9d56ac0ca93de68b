import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import START, dataset, economy

from cpicast.models.errors import InputError
from cpicast.models.learning import learner
from cpicast.models.learning.boosters import Lightgbm
from cpicast.models.learning.problem import Problem
from cpicast.models.memo import remembering
from cpicast.models.registry import build_model

TREES = ["adaboost", "bagging", "catboost", "gradient_boosting", "lightgbm", "random_forest", "xgboost"]
DATA = dataset()
JANUARY_2016 = START + 96


def noisy_line(rows=90, noise=0.3):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, 4))
    return Problem(x, x[:, 0] + rng.normal(0, noise, rows), np.arange(rows), lead=3)


def tuning(model, origin, data=DATA):
    table = model.forecast(data.snapshot("cpi_all", origin, model.reads), (1,)).tables["tuning"]
    return dict(zip(table["setting"], table["value"], strict=True))


@given(st.integers(1, 150), st.integers(1, 12), st.integers(1, 6), st.integers(1, 24), st.integers(1, 3))
def test_no_training_target_lies_past_a_folds_origin(months, lead, count, length, series):
    known = np.repeat(np.arange(months), series)
    folds = Problem(known[:, None], known * 1.0, known, lead).folds(count, length)
    for train, test in folds:
        assert known[train].max() + lead == known[test].min()
        assert len(test) == length * series
    if months >= count * length + lead + 11:
        assert (
            np.concatenate([test for _, test in folds]).tolist() == list(range(len(known)))[-count * length * series :]
        )


@pytest.mark.parametrize("name", [*TREES, "elastic_net"])
def test_one_staged_fit_equals_a_fit_for_each_value(name):
    model = build_model(name, {"penalty": [0.1, 0.5]} if name == "elastic_net" else {"trees": [3, 9]})
    problem, staged = noisy_line(), model.tunable[0]
    x, y, unseen = problem.x[:70], problem.y[:70], problem.x[70:]
    together = model.staged(model.first_choice | {staged: model.stages[-1]}, x, y, unseen, seed=1)
    apart = [model.fit(model.first_choice | {staged: stage}, x, y, seed=1).predict(unseen) for stage in model.stages]
    assert np.array(together) == pytest.approx(np.array(apart), abs=1e-3 if name == "elastic_net" else 1e-12)
    assert np.abs(apart[0] - apart[1]).max() > 0.01


def test_the_search_agrees_with_scikit_learn():
    from sklearn.ensemble import GradientBoostingRegressor
    from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

    problem = noisy_line()
    peer = GridSearchCV(
        GradientBoostingRegressor(learning_rate=0.3, min_samples_leaf=8, max_features=0.5, random_state=1),
        {"n_estimators": [2, 10, 40], "max_depth": [1, 3]},
        scoring="neg_mean_squared_error",
        cv=TimeSeriesSplit(3, test_size=12, gap=problem.lead - 1),
    ).fit(problem.x, problem.y)
    model = build_model("gradient_boosting", {"trees": [2, 10, 40], "depth": [1, 3], "learning_rate": 0.3})
    choice = model.search(problem, problem.folds(3, 12), seed=1)
    assert {"n_estimators": choice["trees"], "max_depth": choice["depth"]} == peer.best_params_
    loss, _ = model.validate_choice(choice | {"trees": 40}, problem, problem.folds(3, 12), seed=1)
    assert loss == pytest.approx(-peer.best_score_)


def test_early_stopping_finds_the_best_number_of_trees():
    problem, settings = noisy_line(noise=1), {"learning_rate": 0.3, "feature_share": 1}
    stopped = build_model("xgboost", {"trees": 500, "patience": 30, **settings})
    exhaustive = build_model("xgboost", {"trees": list(range(1, 61)), **settings})
    folds = problem.folds(2, 12)
    assert stopped.search(problem, folds, 1) == exhaustive.search(problem, folds, 1)


def test_fits_and_tunings_fall_on_the_calendar_and_are_reused(monkeypatch):
    sizes, fit = [], Lightgbm.fit
    monkeypatch.setattr(learner, "_latest_fits", {})
    monkeypatch.setattr(Lightgbm, "fit", lambda *given: sizes.append(len(given[2])) or fit(*given))
    model = build_model("lightgbm", {"trees": [5, 10, 15, 20, 25], "folds": 2, "refit_every": 6, "retune_every": 12})
    with remembering({}):
        shown = [tuning(model, JANUARY_2016 + month) for month in range(13)]
    assert [row["fitted"] for row in shown] == ["2016-01"] * 6 + ["2016-07"] * 6 + ["2017-01"]
    assert [row["tuned"] for row in shown] == ["2016-01"] * 12 + ["2017-01"]
    # Five numbers of trees cost one fit a fold; then the three refits.
    assert sizes == [48, 72, 96, 102, 60, 84, 108]
    assert tuning(model.model_copy(update={"last_tuning": "2015-06"}), JANUARY_2016)["tuned"] == "2015-01"


def test_frozen_settings_survive_other_data():
    model, frame = build_model("elastic_net"), economy()
    noise = frame.assign(value=np.random.default_rng(0).normal(100.4, 0.3, len(frame)))
    snapshot, other = DATA.snapshot("cpi_all", JANUARY_2016 + 5, model.reads), dataset(noise)
    frozen, first = model.frozen_at(snapshot), tuning(model, snapshot.origin)
    assert frozen.forecast(snapshot, (1, 12)).mean == model.forecast(snapshot, (1, 12)).mean
    assert tuning(model, snapshot.origin, other)["penalty"] != first["penalty"]
    assert tuning(frozen, snapshot.origin, other) == first | {"tuned": "frozen"}
    assert build_model("elastic_net", frozen.model_dump(mode="json")) == frozen


def test_a_sample_too_short_to_tune_on_says_so():
    assert tuning(build_model("elastic_net", {"fold_months": 12}), START + 24)["tuned"] == "2010-01"
    model = build_model("elastic_net")
    forecast = model.forecast(DATA.snapshot("cpi_all", START + 30, model.reads), (1, 7, 8))
    assert forecast.tables["tuning"].query("setting == 'tuned'")["value"].tolist() == ["2010-07", "too few months"]
    assert forecast.reasons == {8: "needs 32 months of the target and has 31"}


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("xgboost", {"trees": []}, "settings.xgboost.trees"),
        ("xgboost", {"learning_rate": [0.1, -1]}, "learning_rate"),
        ("xgboost", {"base_score": "median"}, "base_score"),
        ("lightgbm", {"strategy": "recursive"}, 'inputs = "windows"'),
        ("lstm", {"skip_horizons": True}, "skip_horizons applies"),
        ("lstm", {"activation": "sigmoid"}, "activation"),
        ("lstm", {"last_tuning": "2020"}, "last_tuning"),
        ("elastic_net", {"chosen": {1: {"trees": 3}}}, "penalty, l1_ratio"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(InputError, match=message):
        build_model(name, settings)
