import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shared_data import shared

from cpicast.models.components.basket import Basket
from cpicast.models.components.contributions import GAP, contributions
from cpicast.models.data.component_spec import ComponentSpec, check_tree
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import parse_month
from cpicast.models.data.snapshot import Component, Snapshot
from cpicast.models.data.specs import TargetSpec
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.data.vintages import histories
from cpicast.models.errors import CannotForecast, InputError

NAN = np.nan


def part(percent, weights=None, **spec):
    return Component(ComponentSpec(**spec), from_percent(np.array(percent, float)), weights or {})


def snapshot_of(start, parts, headline=None):
    months = len(next(iter(parts.values())).y)
    changes = np.zeros(months) if headline is None else headline
    return Snapshot("all", parse_month(start) + months - 1, changes, components=parts)


def published(country, names, start, origin):
    files = [
        pd.read_csv(shared(country, "tidy", name), parse_dates=["date"]) for name in ("cpi.csv", "cpi_weights.csv")
    ]
    parts = {n: ComponentSpec(source=f"cpi_{n}", unit="previous_100", weight=f"weight_{n}") for n in names}
    targets = {"cpi_all": TargetSpec(unit="previous_100")}
    dataset = Dataset(histories(pd.concat(files)), targets, components=parts, start=parse_month(start))
    return dataset, dataset.snapshot("cpi_all", parse_month(origin))


@pytest.fixture(scope="module")
def russia():
    return published("ru", ["food", "nonfood", "services"], "2002-01", "2026-03")


def test_weights_are_carried_within_a_year_and_reset_in_january():
    # November: a doubles, so it is 2/3 of the basket in December. January has new weights.
    parts = {"a": part([100, 30, 10], {2020: 50, 2021: 20}), "b": part([0, 0, 0], {2020: 50, 2021: 80})}
    assert to_percent(Basket.of(snapshot_of("2020-11", parts)).history) == pytest.approx([50, 20, 2])


def test_forecasts_are_chained_as_the_past_is():
    parts = {"a": part([100], {2020: 50}), "b": part([0], {2020: 50})}
    paths = from_percent(np.array([[30.0, 0], [100, 0], [30, 0]]))
    assert to_percent(Basket.of(snapshot_of("2020-11", parts)).aggregate(paths)) == pytest.approx([20, 50, 20])


def test_a_tree_keeps_each_parents_weight_where_its_parts_cover_less():
    parts = {
        "food": part([NAN], {2020: 60}),
        "bread": part([10], {2020: 10}, parent="food"),
        "milk": part([0], {2020: 20}, parent="food"),
        "rest": part([5], {2020: 40}),
    }
    snapshot = snapshot_of("2020-01", parts)
    assert Basket.of(snapshot).names == ("food", "rest")
    leaves = Basket.of(snapshot, depth=2)
    assert dict(zip(leaves.names, leaves.annual, strict=True)) == pytest.approx(
        {"bread": 0.2, "milk": 0.4, "rest": 0.4}
    )
    assert leaves.groups == ("food", "food", "other")
    assert to_percent(leaves.history) == pytest.approx(4) == to_percent(Basket.of(snapshot).history)


def test_a_parent_without_a_weight_takes_the_sum_of_its_parts():
    parts = {"p": part([NAN]), "a": part([1], {2020: 10}, parent="p"), "b": part([1], {2020: 20}, parent="p")}
    assert Basket.of(snapshot_of("2020-01", parts | {"c": part([1], {2020: 70})})).annual == pytest.approx([0.3, 0.7])


def test_a_late_starter_and_a_break_leave_the_others_renormalised():
    weights = {2020: 25, 2021: 25}
    parts = {
        "a": part([4, 4, 0], weights),
        "b": part([0, 0, 0], weights),
        "late": part([NAN, 8, 900], {2021: 50}, breaks=["2021-02"]),
    }
    basket = Basket.of(snapshot_of("2020-12", parts))
    assert to_percent(basket.history) == pytest.approx([2, 5, 0])
    assert basket.shares[0].tolist() == [0.5, 0.5, 0]


def test_one_definition_replaces_another():
    parts = {
        "old": part([2, 50], {2020: 50, 2021: 50}, last="2020-12"),
        "new": part([50, 4], {2020: 50, 2021: 50}, first="2021-01"),
        "rest": part([0, 0], {2020: 50, 2021: 50}),
    }
    assert to_percent(Basket.of(snapshot_of("2020-12", parts)).history) == pytest.approx([1, 2])


@given(st.integers(0, 1000), st.integers(2, 6))
def test_estimated_weights_recover_the_true_ones(seed, count):
    rng = np.random.default_rng(seed)
    truth, changes = rng.dirichlet(np.ones(count)), rng.normal(0.4, 1, (count, 36))
    indices = np.cumprod(1 + changes.reshape(count, 3, 12) / 100, axis=2)
    headline = 100 * np.diff(np.log(np.tensordot(truth, indices, 1)), prepend=0).ravel()
    basket = Basket.of(snapshot_of("2018-01", {str(i): part(row) for i, row in enumerate(changes)}, headline))
    assert basket.annual == pytest.approx(truth, abs=1e-3)
    assert basket.notes == ("basket weights estimated for 2018-2020",)


def test_a_partial_basket_is_renormalised_and_says_so():
    basket = Basket.of(snapshot_of("2020-01", {"a": part([4], {2020: 10}), "b": part([0], {2020: 30})}))
    assert to_percent(basket.history) == pytest.approx([1])
    assert basket.notes == ("the components cover 40% of the basket and stand for all of it",)


def test_ended_components_are_a_named_reason():
    parts = {name: part([1, NAN, NAN, NAN, NAN], {2020: 50}) for name in "ab"}
    with pytest.raises(CannotForecast, match="the components end in 2020-01"):
        Basket.to_forecast(snapshot_of("2020-01", parts))


@pytest.mark.parametrize(("parents", "message"), [({"a": "x"}, "no component 'x'"), ({"a": "b", "b": "a"}, "itself")])
def test_a_broken_tree_is_refused(parents, message):
    with pytest.raises(InputError, match=message):
        check_tree({name: ComponentSpec(parent=parent) for name, parent in parents.items()})


def test_russias_parts_give_its_headline(russia):
    snapshot = russia[1]
    basket = Basket.of(snapshot)
    errors = np.abs(to_percent(basket.history) - to_percent(snapshot.y))
    assert errors.mean() < 0.004
    assert errors.max() < 0.01
    assert basket.notes == ("basket weights estimated for 2002-2005, 2022",)


def test_kazakhstans_divisions_give_its_headline():
    _, snapshot = published("kz", [f"cp{number:02d}" for number in range(1, 13)], "2011-01", "2025-12")
    assert np.abs(to_percent(Basket.of(snapshot).history) - to_percent(snapshot.y)).mean() < 0.03


def test_contributions_add_up_to_the_published_past_and_to_any_forecast(russia):
    dataset, later = russia
    actuals, snapshot = dataset.actuals("cpi_all").loc[: later.origin], later.until(later.origin - 12)
    forecast = pd.DataFrame({"horizon": range(1, 13), "mom": actuals["mom"].to_numpy()[-12:]})
    table = contributions(snapshot, forecast, months=60)
    totals = table.groupby(["date", "measure"])["contribution"].sum().unstack()
    np.testing.assert_allclose(totals[["mom", "yoy"]], actuals[["mom", "yoy"]][-72:], atol=1e-10)
    assert table.query("kind == 'forecast'")["date"].min() == "2025-04"
    assert table.query("kind == 'past' and component == @GAP")["contribution"].abs().max() < 0.05
    assert table.query("kind == 'forecast' and component == 'food' and measure == 'yoy'")["contribution"].min() > 1


def test_annual_contributions_are_weights_times_annual_changes_in_december():
    parts = {"a": part([1] * 12, {2020: 30}), "b": part([-0.5] * 12, {2020: 70})}
    snapshot = snapshot_of("2020-01", parts)
    table = contributions(snapshot_of("2020-01", parts, Basket.of(snapshot).history))
    annual = table.query("measure == 'yoy'").set_index("component")["contribution"].to_dict()
    assert annual == pytest.approx({"a": 30 * (1.01**12 - 1), "b": 70 * (0.995**12 - 1), GAP: 0}, abs=1e-10)


def test_contributions_use_the_given_component_forecasts():
    snapshot = snapshot_of("2020-12", {"a": part([0], {2020: 25}), "b": part([0], {2020: 75})})
    parts = pd.DataFrame({"horizon": 1, "component": ["a", "b"], "mom": [4.0, 2.0]})
    table = contributions(snapshot, pd.DataFrame({"horizon": [1], "mom": [3.0]}), parts).query("kind == 'forecast'")
    assert table["contribution"].tolist() == pytest.approx([1, 1.5, 0.5])


def test_forecasts_of_finer_parts_are_summed_into_their_parents():
    leaves = {name: part([0], {2020: 20}, parent="food") for name in ("bread", "milk")}
    snapshot = snapshot_of("2020-12", {"food": part([NAN]), **leaves, "rest": part([0], {2020: 60})})
    parts = pd.DataFrame({"horizon": 1, "component": ["bread", "milk", "rest"], "mom": [4.0, 1.0, 2.0]})
    table = contributions(snapshot, pd.DataFrame({"horizon": [1], "mom": [2.2]}), parts).query("kind == 'forecast'")
    assert table.set_index("component")["contribution"].to_dict() == pytest.approx({"food": 1, "rest": 1.2, GAP: 0})
