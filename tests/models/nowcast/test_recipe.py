"""The nowcast in toy economies where the answer is known."""

import numpy as np
import pandas as pd
import pytest
from weekly_economy import ITEMS, MODELS, OIL, PRINT, PUMP, backtest, fuel_economy, weekly_economy

from cpicast.models.data.months import parse_month
from cpicast.models.data.specs import PredictorSpec
from cpicast.models.evaluation.nowcast_scores import nowcast_scores
from cpicast.models.recommended.nowcasts import nowcasts

WEEKLY, FUEL = weekly_economy(), fuel_economy()
ORIGIN = parse_month("2019-05")
ORIGINS = range(ORIGIN - 24, ORIGIN + 1)


def scores(series, predictors, **options):
    run = backtest(series, predictors, **options)
    table = run.nowcasts(ORIGINS)["nowcasts"]
    return nowcast_scores(table, run.dataset.actuals("cpi"), (10, 17, 24, 40)).set_index("day")


def on(day, series, predictors, **options):
    run = backtest(series, predictors, ORIGIN, **options)
    (record,) = run.records(MODELS["combined"], [ORIGIN])
    return nowcasts(MODELS["combined"], record, run.dataset, "cpi", [np.datetime64(day)])[0]


def raised(series, name, since, factor, until="2030"):
    values = series[name].copy()
    values[since:until] = factor(values[since:until])
    return series | {name: values}


@pytest.mark.parametrize("predictors", [{"print": PRINT}, ITEMS], ids=["headline", "items"])
def test_errors_and_bands_shrink_as_weekly_prices_fill_the_month(predictors):
    table = scores(WEEKLY, predictors)
    assert table["rmse"].is_monotonic_decreasing
    assert table["width_90"].is_monotonic_decreasing
    # All that is left at the end is the timing within the two weeks that straddle the month's edges.
    assert table.loc[40, "rmse"] < 0.3 * table.loc[40, "release_rmse"]
    assert table["coverage_90"].min() >= 0.8


def test_a_weekly_surprise_moves_its_month_and_a_fading_part_comes_again():
    before = on("2019-06-26", WEEKLY, {"print": PRINT})
    after = on("2019-06-26", raised(WEEKLY, "print", "2019-06-17", lambda v: v + 1, "2019-06-17"), {"print": PRINT})
    moved = after.values[:, 0] - before.values[:, 0]
    assert moved[0] == pytest.approx(1, abs=0.15)
    assert moved[1:3] / moved[0] == pytest.approx([0.25, 0.15], abs=0.01)


def test_an_item_is_credited_with_its_weight():
    shocked = raised(WEEKLY, "item_b", "2019-06-17", lambda v: v * 1.02, "2019-06-17")
    before, after = (on("2019-06-26", series, ITEMS).moves for series in (WEEKLY, shocked))
    assert after["item_b"][0] - before["item_b"][0] == pytest.approx(0.3 * 2, rel=0.15)
    assert after["item_a"][0] == pytest.approx(before["item_a"][0], abs=1e-3)


def test_items_stand_in_for_a_headline_that_has_ended():
    both = {"print": PRINT, **ITEMS}
    whole, ended = (on("2019-07-03", WEEKLY | {"print": WEEKLY["print"][:end]}, both) for end in ("2030", "2019-02"))
    assert ended.values[0, 0] == pytest.approx(whole.values[0, 0], abs=0.02)


@pytest.mark.parametrize("share", [0.02, 0.09])
def test_the_pass_through_of_fuel_is_learned(share):
    series = fuel_economy(share)
    dearer = raised(series, "daily_pump", "2019-06-01", lambda v: v * 1.1)
    before, after = (on("2019-08-01", one, {"daily_pump": PUMP}).values[:, 0] for one in (series, dearer))
    held = share * 100 * series["fuel_index"]["2019-06-01"] / series["cpi"]["2019-05-01"]
    assert (after - before)[:2] == pytest.approx([10 * held, 0], abs=1.5 * held)


@pytest.mark.parametrize("collected", [31, 15])
def test_pump_prices_leave_little_more_than_the_rest_of_the_basket(collected):
    table = scores(fuel_economy(collected=collected), {"pump": PUMP})
    assert table.loc[40, "rmse"] < 0.06  # the rest alone has 0.04, and fuel some 0.25
    assert table["width_90"].is_monotonic_decreasing


def test_an_adjusted_cpi_does_not_get_the_season_of_the_pumps():
    series, index = fuel_economy(pump_season=15), PredictorSpec(role="fuel_prices", adjusted=True)
    alone, helped = (scores(series, {"pump": PUMP} | more, adjusted=True) for more in ({}, {"fuel_index": index}))
    assert helped.loc[40, "rmse"] < alone.loc[40, "rmse"] < 0.1  # the season would cost 0.33


def test_oil_speaks_for_the_days_not_yet_seen():
    predictors = {"pump": PUMP, "oil": OIL}
    dearer = raised(FUEL, "oil", "2019-06-12", lambda v: v * 1.15)
    before, after = (on("2019-06-18", series, predictors).values[:2, 0] for series in (FUEL, dearer))
    assert 0.05 < (after - before).sum() < 0.5 * 15 * 0.09


@pytest.mark.parametrize(("name", "spec", "series"), [("print", PRINT, WEEKLY), ("pump", PUMP, FUEL)])
def test_a_series_that_has_ended_changes_nothing_and_one_that_has_just_begun_works_on_the_prior(name, spec, series):
    without = on("2019-07-03", series, {})
    ended = on("2019-07-03", series | {name: series[name][:"2018"]}, {name: spec})
    np.testing.assert_array_equal(ended.values, without.values)
    young, old = (on("2019-07-03", series | {name: series[name][start:]}, {name: spec}) for start in ("2019-05", None))
    assert abs(young.values[0, 0] - old.values[0, 0]) < 0.5 * abs(without.values[0, 0] - old.values[0, 0])


CHANGES = WEEKLY["print"] / 100


@pytest.mark.parametrize("since", ["2010", "2019-02"])
@pytest.mark.parametrize(
    ("unit", "values"),
    [("percent", 100 * CHANGES), ("previous_100", 100 + 100 * CHANGES), ("ratio", 1 + CHANGES), ("fraction", CHANGES)],
)
def test_weekly_changes_without_a_declared_unit_are_recognised_and_said_to_be(unit, values, since):
    undeclared = PredictorSpec(role="weekly_prices", lag_days=2)
    guessed = on("2019-06-26", WEEKLY | {"print": values[since:]}, {"print": undeclared})
    declared = on("2019-06-26", WEEKLY | {"print": WEEKLY["print"][since:]}, {"print": PRINT})
    np.testing.assert_allclose(guessed.values, declared.values, atol=1e-9)
    assert [f'unit = "{unit}"' in note for note in guessed.notes] == [True]


@pytest.mark.parametrize("since", ["2010", "2018-12"])
def test_a_weekly_index_that_starts_at_100_is_a_level(since):
    index = 100 * (1 + CHANGES[since:]).cumprod()
    level = on("2019-06-26", WEEKLY | {"print": index}, {"print": PredictorSpec(role="weekly_prices", lag_days=2)})
    prints = on("2019-06-26", WEEKLY | {"print": WEEKLY["print"][since:][1:]}, {"print": PRINT})
    assert level.notes == []
    np.testing.assert_allclose(level.values, prints.values, atol=1e-9)


@pytest.mark.parametrize(
    ("values", "spec"),
    [
        (100 + 100 * CHANGES, PRINT),
        (100 + 100 * CHANGES["2019-05-20":], PredictorSpec(role="weekly_prices")),
        (100 + 100 * CHANGES["2019-04":], PUMP),
        (pd.Series(3.0, CHANGES.index), PRINT),
    ],
    ids=["wrongly declared", "too short to tell", "fuel, too short to tell", "an annual rate"],
)
def test_values_that_cannot_be_understood_are_left_out_with_a_note(values, spec):
    found = on("2019-06-26", WEEKLY | {"print": values}, {"print": spec})
    np.testing.assert_array_equal(found.values, on("2019-06-26", WEEKLY, {}).values)
    assert any("the nowcast leaves out" in note for note in found.notes)


def test_a_print_is_told_from_items_when_neither_has_a_unit_or_a_weight():
    bare = dict.fromkeys([*ITEMS, "print"], PredictorSpec(role="weekly_prices", lag_days=2))
    series = WEEKLY | {"print": WEEKLY["print"].abs()}
    together, alone = on("2019-06-26", series, bare), on("2019-06-26", series, {"print": PRINT})
    np.testing.assert_allclose(together.values, alone.values, atol=1e-9)
    assert set(together.moves) == set(bare)
