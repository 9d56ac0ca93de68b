import numpy as np
import pandas as pd
import pytest
from synthetic import START, dataset

from cpicast.models.backtest import Backtest
from cpicast.models.evaluation.importance import (
    UNATTRIBUTED,
    explain_combinations,
    fit_importance_by,
    importance,
    importance_paths,
)
from cpicast.models.registry import build_model

CELL = ["model", "origin", "horizon"]


@pytest.fixture(scope="module")
def tables():
    models = {name: build_model(name) for name in ("naive", "ltar", "ols_ar1", "ols_ar3_pred")}
    members = {
        "inner": ["ols_ar1", "ols_ar3_pred"],
        "outer": ["inner", "naive"],
        "opaque": ["naive", "ltar"],
    }
    models |= {name: build_model("inverse_mse", {"members": own, "min_errors": 1}) for name, own in members.items()}
    return Backtest(dataset(), models, START + 100, (1, 2)).tables(list(models), range(START + 100, START + 104))


@pytest.fixture(scope="module")
def combined(tables):
    return explain_combinations(tables["explanations"], tables["weights"], tables["forecasts"])


def test_a_combinations_rows_sum_to_its_forecast(tables, combined):
    totals = combined.groupby(CELL)["contribution"].sum()
    assert len(totals) == 3 * 4 * 2
    expected = 100 * np.log1p(tables["forecasts"].set_index(CELL)["mom"][totals.index] / 100)
    assert totals.tolist() == pytest.approx(expected.tolist())


def test_only_members_without_an_explanation_are_unattributed(tables, combined):
    rest = combined[combined["feature"] == UNATTRIBUTED].set_index(CELL)["contribution"].sort_index()
    naive = 100 * np.log1p(tables["forecasts"].query("model == 'naive'")["mom"].to_numpy() / 100)
    weight = tables["weights"].query("model == 'outer' and member == 'naive'")["weight"].to_numpy()
    assert rest["inner"].abs().max() < 1e-12
    assert rest["outer"].to_numpy() == pytest.approx(weight * naive)
    assert set(combined.query("model == 'opaque'")["feature"]) == {UNATTRIBUTED}


def test_a_feature_passes_through_two_layers_of_weights(tables, combined):
    def weight(model, member):
        return tables["weights"].query("model == @model and member == @member")["weight"].to_numpy()

    own = tables["explanations"].query("model == 'ols_ar3_pred' and feature == 'fx'")["contribution"].to_numpy()
    passed = combined.query("model == 'outer' and feature == 'fx'")["contribution"].to_numpy()
    assert passed == pytest.approx(own * weight("inner", "ols_ar3_pred") * weight("outer", "inner"))


def test_absent_tables_are_no_error(tables):
    assert explain_combinations(tables["explanations"], pd.DataFrame(), tables["forecasts"]).empty
    alone = explain_combinations(pd.DataFrame(), tables["weights"], tables["forecasts"])
    assert set(alone["feature"]) == {UNATTRIBUTED}


def test_importance_nets_within_a_series_and_counts_absence_as_zero():
    rows = pd.DataFrame(
        [
            ("2020-01", "(base)", "(base)", "(base)", 9.0),
            ("2020-01", "oil", "oil", "world", 3.0),
            ("2020-01", "oil_lag1", "oil", "world", -1.0),
            ("2020-02", "oil", "oil", "world", -4.0),
            ("2020-02", "fx", "fx", "world", 2.0),
        ],
        columns=["origin", "feature", "series", "group", "contribution"],
    ).assign(target="t", model="m", horizon=1, date="d")
    by_series = importance(rows, "series")
    assert by_series[["series", "importance", "share", "rank"]].to_numpy().tolist() == [
        ["oil", 3.0, 0.75, 1],
        ["fx", 1.0, 0.25, 2],
    ]
    assert importance(rows).set_index("feature")["importance"].to_dict() == {"oil": 3.5, "fx": 1.0, "oil_lag1": 0.5}
    paths = importance_paths(rows, "group")
    assert paths[["contribution", "per_feature", "features"]].to_numpy().tolist() == [[2, 2, 2], [-2, 3, 2]]
    fits = rows[1:].assign(total_gain=[1.0, 3.0, 5.0, 9.0], mean_abs_shapley=np.nan)
    assert fit_importance_by(fits)["total_gain"].tolist() == [2, 7]
