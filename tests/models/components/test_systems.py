from dataclasses import replace

import numpy as np
import pytest
from synthetic import START, dataset

from cpicast.models.components.basket import Basket
from cpicast.models.components.exogenous import baseline_levels
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.months import HORIZONS
from cpicast.models.data.snapshot import Component, Snapshot
from cpicast.models.data.transforms import from_percent
from cpicast.models.errors import InputError
from cpicast.models.registry import build_model

SNAPSHOT = dataset().snapshot("cpi_all", START + 110)
CONDITIONAL = ["pass_through", "two_stage", "classical", "selective"]


def forecast(name, snapshot=SNAPSHOT, **settings):
    return build_model(name, {"seasonal": "means", **settings}).forecast(snapshot, HORIZONS)


def path(result):
    return np.array([result.mean[horizon] for horizon in HORIZONS])


def test_classical_and_selective_weights_on_paper():
    # rw_drift is the mean of the last 24 months; uc on these flat runs is their last level. Both are 1 two months
    # back, when 3 and 3 follow: equal weights. One month back they are 26/24 and 3, and uc is exact.
    snapshot = Snapshot("all", 24000, np.array([*[1.0] * 30, 3, 3]), adjusted=True)
    settings = {"models": ["rw_drift", "uc"], "span": 2, "window": 24, "limit_outliers": False}
    drift = 28 / 24
    assert path(forecast("classical", snapshot, **settings))[:2] == pytest.approx([(drift + 3) / 2] * 2, abs=0.01)
    assert path(forecast("selective", snapshot, **settings))[:2] == pytest.approx([3, (drift + 3) / 2], abs=0.01)


@pytest.mark.parametrize("loss", ["rmse", "mae", "mape"])
def test_selective_is_the_diagonal_of_classical_rules(loss):
    snapshot, settings = replace(SNAPSHOT, components={}), {"loss": loss, "exogenous": ["fx"]}
    selective = path(forecast("selective", snapshot, span=4, **settings))
    diagonal = [forecast("classical", snapshot, span=step, **settings).mean[step] for step in (1, 2, 3, 4)]
    assert selective[:4] == pytest.approx(diagonal)
    assert selective[0] != pytest.approx(forecast("classical", snapshot, span=4, **settings).mean[1])


def test_the_sweep_gives_the_models_own_numbers():
    model = build_model("two_stage", {"seasonal": "means"})
    for months, drop, swept in model.sweep(SNAPSHOT, [1, 14], [0.0, 0.75]):
        assert swept == pytest.approx(path(forecast("two_stage", test_months=months, drop=drop)))


@pytest.mark.parametrize("name", CONDITIONAL)
def test_the_components_table_aggregates_to_the_headline(name):
    result = forecast(name)
    table = result.tables["components"]
    assert from_percent((table["mom"] * table["weight"]).groupby(table["horizon"]).sum()) == pytest.approx(path(result))


@pytest.mark.parametrize("name", CONDITIONAL)
def test_only_a_departure_from_the_baseline_moves_the_forecast_and_never_the_weights(name):
    baseline = {predictor: baseline_levels(SNAPSHOT, predictor) for predictor in SNAPSHOT.predictors}
    plain, weaker = forecast(name), forecast(name, replace(SNAPSHOT, scenario={"fx": 1.1 * baseline["fx"]}))
    assert forecast(name, replace(SNAPSHOT, scenario=baseline)).mean == plain.mean
    assert (path(weaker) - path(plain)).sum() > 0.1
    if "weights" in plain.tables:
        assert weaker.tables["weights"].equals(plain.tables["weights"])


def test_pass_through_is_near_the_toy_economys_own():
    # Inflation takes 0.05 of last month's weakening and keeps 0.6 of itself: 0.125 in all.
    weaker = replace(SNAPSHOT, scenario={"fx": np.exp(0.1) * baseline_levels(SNAPSHOT, "fx")})
    assert (path(forecast("pass_through", weaker)) - path(forecast("pass_through"))).sum() == pytest.approx(
        1.25, abs=0.4
    )


@pytest.mark.parametrize("name", ["two_stage", "classical"])
def test_a_group_responds_to_its_own_exogenous_variables_only(name):
    food = SNAPSHOT.components["food"]
    parts = {**SNAPSHOT.components, "food": replace(food, spec=food.spec.model_copy(update={"group": "food"}))}
    snapshot = replace(SNAPSHOT, components=parts)
    weaker = replace(snapshot, scenario={"fx": 1.1 * baseline_levels(SNAPSHOT, "fx")})
    plain, moved = (
        forecast(name, one, exogenous_by_group={"food": ["oil"]}).tables["components"] for one in (snapshot, weaker)
    )
    assert set(plain.loc[plain["mom"] != moved["mom"], "component"]) == {"goods", "services"}


@pytest.mark.parametrize("by_publisher", [False, True])
def test_seasonality_is_put_back(by_publisher):
    season = np.tile([0.6, 0.2, 0, 0, -0.2, 0, 0.4, -0.6, -0.4, 0, 0, 0], 6)
    own = np.full(72, 0.3) + (0 if by_publisher else season)
    parts = {name: Component(ComponentSpec(adjusted=by_publisher), own, {2000: 50}) for name in "ab"}
    result = forecast("two_stage", Snapshot("all", 2000 * 12 + 11, 0.3 + season, components=parts))
    assert path(result) == pytest.approx(0.3 + season[:12], abs=1e-6)


@pytest.mark.parametrize("name", ["two_stage", "selective"])
def test_the_size_of_an_outlier_in_a_part_does_not_matter(name):
    def shocked(size, **settings):
        food = SNAPSHOT.components["food"]
        parts = {**SNAPSHOT.components, "food": replace(food, y=np.append(food.y[:-1], size))}
        result = forecast(name, replace(SNAPSHOT, components=parts), **settings)
        return result.tables["components"].query("component == 'food'")["mom"].tolist(), result.notes

    assert shocked(8) == shocked(16)
    assert "the newest change is an outlier and is limited for food" in shocked(8)[1]
    assert shocked(16, limit_outliers=False)[0][0] > shocked(8, limit_outliers=False)[0][0] + 1


@pytest.mark.parametrize(("name", "trend"), [("two_stage", "prices"), ("classical", "inflation")])
def test_each_system_has_its_own_papers_trend(name, trend):
    snapshot = replace(SNAPSHOT, components={}, adjusted=True)
    alone = build_model("ltar", {"trend": trend}).forecast(snapshot, HORIZONS)
    assert path(forecast(name, snapshot, models=["ltar"])) == pytest.approx(path(alone))


def test_by_component_is_the_aggregate_of_its_model():
    result = build_model("by_component", {"model": "seasonal_naive"}).forecast(SNAPSHOT, HORIZONS)
    basket = Basket.of(SNAPSHOT)
    assert path(result) == pytest.approx(basket.aggregate(basket.changes[-12:]))
    assert path(result) == pytest.approx(SNAPSHOT.y[-12:], abs=0.005)


def test_the_simulated_walk_starts_from_the_last_change_and_keeps_its_drift():
    snapshot = Snapshot("all", 24000, 0.01 * np.arange(30), adjusted=True)
    assert path(build_model("rw_simulated").forecast(snapshot, HORIZONS)) == pytest.approx(0.01 * np.arange(30, 42))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("by_component", {"model": "equal"}, "is a combination"),
        ("by_component", {"model": "ltarr"}, "did you mean 'ltar'"),
        ("two_stage", {"exogenous": list("abcdefghijklm")}, "12 predictors at most"),
    ],
)
def test_wrong_settings_are_named(name, settings, message):
    with pytest.raises(InputError, match=message):
        build_model(name, settings)
