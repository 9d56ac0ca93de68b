"""A calendar of tariffs and taxes, on a simulated economy whose steps are known."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from synthetic import tidy
from weekly_economy import DAYS, MONDAYS, PRINT

from cpicast.models.backtest import Backtest
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.events import Event, events_read
from cpicast.models.data.months import HORIZONS, parse_month
from cpicast.models.data.specs import TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.nowcast.days import calendar
from cpicast.models.nowcast.steps import steps_by_month
from cpicast.models.recommended.combined import OWN_MEMBERS
from cpicast.models.recommended.events.effects import event_effects
from cpicast.models.recommended.update import PARTS, explain_update
from cpicast.models.registry import build_model

MONTHS = pd.date_range("2010-01", "2019-12", freq="MS")
ORIGIN = parse_month("2019-03")
MODELS = {**OWN_MEMBERS, "combined": build_model("combined", {"warmup": 6})}
TARIFF = 10 * np.log(1.08)
"""8% on a tenth of the basket, in log points."""


def event(effective, size=8.0, known_by=None, kind="tariff", **more):
    day = date.fromisoformat(f"{effective}-01")
    known_by = known_by or day.replace(year=day.year - 1)
    return Event(kind=kind, effective=day, size=size, known_by=known_by, **{"share": 10, **more})


JULYS = [event(f"{year}-07") for year in range(2010, 2019)]
MOVED = [*JULYS, event("2019-07"), event("2019-07", 0, "2019-03-20"), event("2019-10", 8, "2019-03-20")]


def economy(events=JULYS, passed_on=1.0, parts=False, **options):
    """Food is half of the basket and a fifth of it is seasonal fruit; tariffs are a fifth of services."""
    rng = np.random.default_rng(0)
    noise = {name: pd.Series(0.3 + rng.normal(0, 0.05, len(MONTHS)), MONTHS) for name in ("bread", "repairs")}
    fruit = pd.Series(0.3 + parts * 3 * np.cos(np.pi * MONTHS.month / 6), MONTHS)
    tariffs = pd.Series(passed_on * 100 * np.log(1.08) * (MONTHS.month == 7), MONTHS)
    y = {"fruit": fruit, "tariffs": tariffs, "food": 0.8 * noise["bread"] + 0.2 * fruit}
    y["services"] = 0.8 * noise["repairs"] + 0.2 * tariffs
    y["cpi"] = (y["food"] + y["services"]) / 2
    components = {
        "food": ComponentSpec(weight=50.0),
        "services": ComponentSpec(weight=50.0),
        "fruit": ComponentSpec(weight=10.0, parent="food", apart=True),
        "tariffs": ComponentSpec(weight=10.0, parent="services", events_only=True),
    }
    return Dataset(
        histories(tidy({name: 100 * np.exp(one.cumsum() / 100) for name, one in y.items()})),
        {"cpi": TargetSpec(unit="level", **options)},
        components=components if parts else {},
        events=events,
        event_components={"tariffs": components["tariffs"]},
    )


def tables(data, name="combined", origin=ORIGIN):
    return Backtest(data, MODELS, ORIGIN).tables([name], [origin])


def path(data, name="combined", origin=ORIGIN):
    return 100 * np.log1p(tables(data, name, origin)["forecasts"].set_index("date")["mom"] / 100)


def ahead(data, origin=ORIGIN):
    return event_effects(data.snapshot("cpi", origin)).ahead


def test_a_day_sees_the_latest_version_of_what_is_known_and_until_goes_back():
    data = economy(MOVED)
    for day, coming in (("2019-03-19", [8]), ("2019-03-20", [0, 8])):
        snapshot = data.snapshot("cpi", ORIGIN - 1, as_of=np.datetime64(day))
        assert [one.size for one in snapshot.events if one.month > ORIGIN] == coming
    assert data.news_days("cpi", ORIGIN - 1)[1:] == [np.datetime64("2019-03-20")]
    newest = data.snapshot("cpi", ORIGIN + 6)
    for origin in range(ORIGIN - 30, ORIGIN + 6):
        assert newest.until(origin).events == data.snapshot("cpi", origin).events


def test_only_models_that_ask_get_the_calendar():
    data = economy()
    for name in ("naive", "ols_ar1_pred", "by_component"):
        reads = build_model(name).reads
        assert not events_read(reads)
        assert data.snapshot("cpi", ORIGIN, reads).events == data.snapshot("cpi", ORIGIN).only(reads).events == ()


def test_moving_the_known_from_day_past_release_day_removes_the_effect():
    plain = path(economy())
    on_time, late = (
        path(economy([*JULYS, event("2019-05", 2, day, "vat", share=60)])) for day in ("2019-04-10", "2019-04-11")
    )
    pd.testing.assert_series_equal(late, plain, check_exact=True)
    expected = pd.Series(60 * np.log(122 / 120) * np.array([0.35, 0.1, 0.05]), ["2019-05", "2019-06", "2019-07"])
    np.testing.assert_allclose(on_time - plain, expected.reindex(plain.index, fill_value=0), atol=1e-9)


@pytest.mark.parametrize("parts", [False, True])
def test_a_step_that_moves_leaves_its_old_month(parts):
    named = [one.model_copy(update={"component": "tariffs"}) for one in MOVED]
    found = tables(economy(named if parts else MOVED, parts=parts))
    months = pd.to_datetime(found["forecasts"]["date"]).dt.month
    truth = 0.27 + parts * 0.3 * np.cos(np.pi * months / 6) + TARIFF * (months == 10)
    np.testing.assert_allclose(found["forecasts"]["mom"], truth, atol=0.08)
    lines = found["explanations"]
    own = lines[(lines["group"] == "events") & (lines["contribution"] != 0)]
    assert own[["date", "feature"]].to_numpy().tolist() == [["2019-10", "tariff: announced"]]
    np.testing.assert_allclose(
        lines.groupby("horizon")["contribution"].sum(), 100 * np.log1p(found["forecasts"]["mom"] / 100)
    )


def test_a_step_falls_on_its_own_part_and_fruit_on_food():
    named = [one.model_copy(update={"component": "tariffs"}) for one in MOVED]
    parts = tables(economy(named, parts=True), "parts_gap")["components"]
    mom = parts.pivot(index="date", columns="component", values="mom")
    assert mom.columns.tolist() == ["food", "services"]
    np.testing.assert_allclose(mom.loc[["2019-07", "2019-10"], "services"], [0.24, 0.24 + 2 * TARIFF], atol=0.08)
    np.testing.assert_allclose(mom.loc[["2019-06", "2019-12"], "food"], [-0.3, 0.9], atol=0.12)


def test_a_part_that_is_apart_does_not_stand_for_a_missing_parent():
    data = economy(parts=True)
    assert list(data.components) == ["food", "services", "fruit"]
    assert list(replace(data, histories={name: data.histories[name] for name in ("cpi", "fruit")}).components) == []


def test_a_yearly_step_is_expected_until_it_is_announced_and_a_single_one_is_not():
    effects = event_effects(economy().snapshot("cpi", ORIGIN), months=24)
    assert [name for name, _, _ in effects.lines] == ["tariff: usual step, not yet announced"]
    np.testing.assert_allclose(effects.ahead, TARIFF * (np.arange(24) % 12 == 3), atol=0.03)
    assert not ahead(economy(JULYS[-1:])).any()


def assumed(events):
    table = event_effects(economy(events).snapshot("cpi", ORIGIN)).table()
    return table[~table["announced"]]


def test_no_step_is_assumed_for_a_cap_that_moves_both_ways_though_its_julys_agree():
    sizes = {"01": [5, 1, 4], "04": [20, -12, 6], "07": [-9, -7, -8], "10": [-7, 10, 2]}
    cap = [event(f"{2016 + year}-{month}", size) for month, own in sizes.items() for year, size in enumerate(own)]
    assert assumed(cap).empty
    effects = event_effects(economy(cap).snapshot("cpi", ORIGIN))
    assert not effects.ahead.any()
    assert [note.code for note in effects.notes] == ["no_usual_step"]


@pytest.mark.parametrize(
    ("steps", "months"),
    [
        ({"2016-07": 6, "2017-07": 8, "2018-07": 9}, ["2019-07"]),
        ({"2016-07": -6, "2017-07": -8, "2018-07": -9}, ["2019-07"]),
        ({"2017-07": 8, "2018-01": 2, "2018-07": 8, "2018-09": 5, "2019-01": 2}, ["2019-07", "2020-01"]),
        ({"2017-07": 1, "2018-07": 20}, []),
        ({"2017-07": -8, "2018-07": 8}, []),
        ({"2016-05": 8, "2017-09": 8, "2018-07": 8}, []),
        ({"2016-07": 8, "2017-07": 8}, []),
        ({"2017-07": 8, "2018-07": 8, "2020-03": -8}, []),
    ],
)
def test_a_step_is_assumed_only_where_past_ones_agree_in_sign_size_and_month(steps, months):
    assert assumed([event(month, size, "2015-01-01") for month, size in steps.items()])["date"].tolist() == months


def test_a_usual_step_has_the_median_size_and_todays_weight():
    steps = [event("2016-07", 8, share=10), event("2017-07", 40, share=10), event("2018-07", 8, share=10)]
    (at_ten,) = assumed(steps).itertuples()
    (at_four,) = assumed([*steps, event("2021-07", 8, "2019-01-01", share=4)]).itertuples()
    assert at_ten.size < 9
    assert (at_ten.share, at_four.share) == pytest.approx((10, 4))
    assert at_four.effect == pytest.approx(0.4 * at_ten.effect)


def test_the_table_lists_every_event_ahead_and_adds_up_to_the_path():
    snapshot = economy([*MOVED, event("2019-03", 2, kind="vat", share=60)]).snapshot("cpi", ORIGIN)
    one_year, two_years = event_effects(snapshot), event_effects(snapshot, 24)
    table = two_years.table()
    assert table[["kind", "date", "announced", "known_by"]].to_numpy().tolist() == [
        ["vat", "2019-03", True, "2018-03-01"],
        ["tariff", "2019-07", True, "2019-03-20"],
        ["tariff", "2019-10", True, "2019-03-20"],
        ["tariff", "2020-07", False, ""],
    ]
    np.testing.assert_allclose(table["size"], [2, 0, 8, 8], atol=0.3)
    assert table["effect"].sum() == pytest.approx(two_years.ahead.sum())
    np.testing.assert_array_equal(one_year.ahead, two_years.ahead[:12])
    assert event_effects(economy([]).snapshot("cpi", ORIGIN)).table().dtypes.equals(table.dtypes)


def test_pass_through_is_learned_from_the_components_index():
    rows = [one.model_copy(update={"component": "tariffs"}) for one in MOVED]
    assert ahead(economy(rows, passed_on=0.5))[6] == pytest.approx(0.5 * TARIFF, abs=0.04)


@pytest.mark.parametrize(("day", "in_may"), [(1, 1), (15, 1), (20, 0.5), (23, 0.2), (31, 0)])
def test_a_step_late_in_a_month_falls_mostly_in_the_next(day, in_may):
    step = event("2019-05").model_copy(update={"effective": date(2019, 5, day)})
    np.testing.assert_allclose(ahead(economy([step]))[:4], TARIFF * np.array([0, in_may, 1 - in_may, 0]))


def test_steps_on_the_last_of_june_are_measured_and_expected_in_july():
    late = [
        event("2019-01", component="tariffs").model_copy(
            update={"effective": date(year, 6, 30), "known_by": date(year, 1, 1)}
        )
        for year in range(2010, 2019)
    ]
    on_time = [one.model_copy(update={"component": "tariffs"}) for one in JULYS]
    found, expected = (event_effects(economy(rows, passed_on=0.5).snapshot("cpi", ORIGIN)) for rows in (late, on_time))
    np.testing.assert_allclose(found.without.y, expected.without.y)
    np.testing.assert_allclose(found.ahead, 0.5 * TARIFF * (np.arange(12) == 3), atol=1e-9)


def published_as(form, events):
    """The economy's CPI with its July steps, as a quarterly index or as y/y alone."""
    level = pd.Series(100 * np.exp(economy().snapshot("cpi", parse_month("2019-12")).y.cumsum() / 100), MONTHS[1:])
    series = level["2010-04":].resample("QS").mean() if form == "level" else 100 * level.pct_change(12).dropna()
    return Dataset(histories(tidy({"cpi": series})), {"cpi": TargetSpec(unit=form)}, events=events)


def test_a_quarterly_target_shares_a_step_between_the_means_of_two_quarters():
    fares = event("2019-06", kind="fares")
    plain, moved = (path(published_as("level", rows)) for rows in (JULYS, [*JULYS, fares]))
    np.testing.assert_allclose((moved - plain)[2::3], TARIFF * np.array([1 / 3, 2 / 3, 0, 0]), atol=1e-9)
    np.testing.assert_allclose(
        path(published_as("level", MOVED))[2::3], 0.81 + TARIFF * np.array([0, 0, 1, 0]), atol=0.15
    )


def test_a_target_known_as_yoy_alone_follows_a_step_that_moves():
    yoy = tables(published_as("yoy_percent", MOVED))["forecasts"].set_index("date")["yoy"]
    in_log_points = 100 * np.log1p(yoy[["2019-06", "2019-08", "2019-11"]] / 100)
    np.testing.assert_allclose(in_log_points, 12 * 0.27 + TARIFF * np.array([1, 0, 1]), atol=0.25)


def test_two_steps_in_one_month_both_count_and_are_named():
    second = event("2019-05", 4, "2018-06-01").model_copy(update={"effective": date(2019, 5, 15)})
    effects = event_effects(economy([event("2019-05"), second]).snapshot("cpi", ORIGIN))
    assert effects.ahead[1] == pytest.approx(TARIFF + 10 * np.log(1.04))
    assert [note.code for note in effects.notes] == ["events_in_one_month"]


def test_two_past_steps_in_one_month_share_what_their_component_shows():
    half = [one.model_copy(update={"component": "tariffs", "size": 100 * (1.08**0.5 - 1)}) for one in JULYS]
    later = [one.model_copy(update={"effective": one.effective.replace(day=10)}) for one in half]
    effects = event_effects(economy([*half, *later, event("2019-07", component="tariffs")]).snapshot("cpi", ORIGIN))
    assert np.ptp(effects.without.y) < 0.3
    assert effects.ahead[3] == pytest.approx(TARIFF)


def test_the_nowcast_books_a_late_step_as_the_path_does():
    effects = event_effects(
        economy([event("2019-05").model_copy(update={"effective": date(2019, 5, 23)})]).snapshot("cpi", ORIGIN)
    )
    np.testing.assert_allclose(steps_by_month(effects.steps, calendar(ORIGIN + 1, ORIGIN + 4)), effects.ahead[:4])


def test_a_row_of_zero_takes_nothing_out_of_the_past_whatever_its_component_did():
    snapshot = economy([event("2018-07", 0, component="tariffs")]).snapshot("cpi", ORIGIN)
    np.testing.assert_array_equal(event_effects(snapshot).without.y, snapshot.y)


def test_pass_through_is_learned_from_the_headline_and_starts_at_the_prior():
    months = ["2012-02", "2013-09", "2015-04", "2016-11"]
    rows = [event(month, kind="excise") for month in (*months, "2019-05")]
    snapshot = economy(rows).snapshot("cpi", ORIGIN)
    felt = 1.6 * TARIFF * np.isin(snapshot.months, [parse_month(month) for month in months])
    assert event_effects(replace(snapshot, changes=snapshot.y + felt)).ahead[1] == pytest.approx(1.6 * TARIFF, rel=0.1)
    assert ahead(economy(rows[-1:]))[1] == pytest.approx(TARIFF)


def test_an_adjusted_target_gets_only_what_differs_from_the_usual_step():
    same, double = (
        economy([*JULYS, event("2019-07", size)], passed_on=0, adjusted=True) for size in (8, 100 * (1.08**2 - 1))
    )
    assert ahead(same)[3] == pytest.approx(TARIFF / 12, abs=0.05)
    assert ahead(double)[3] > ahead(same)[3] + 0.2


def test_doubtful_calendars_are_named():
    note = tables(economy([event("2019-07", share=None)]))["forecasts"]["note"][0]
    assert "tariff has no `share`" in note
    assert "tariff may count twice" in note
    assert not tables(economy(MOVED))["forecasts"]["note"][0]


def test_an_announcement_is_its_own_part_of_the_update_and_of_a_nowcast():
    data = economy(MOVED)
    run, origins = Backtest(data, MODELS, ORIGIN - 1), [ORIGIN - 1, ORIGIN]
    records = run.records(MODELS["combined"], origins)
    snapshots = [data.snapshot("cpi", origin) for origin in origins]
    rows = explain_update(MODELS, "combined", *snapshots, *records).query("measure == 'mom'").set_index("date")
    np.testing.assert_allclose(rows.loc[["2019-07", "2019-10"], "events"], [-TARIFF, TARIFF], atol=0.03)
    np.testing.assert_allclose(rows[list(PARTS)].sum(axis=1), rows["change"], atol=1e-12)
    assert rows[["revisions", "other_data"]].abs().max().max() < 1e-12

    later = data.snapshot("cpi", ORIGIN - 1, MODELS["combined"].reads, np.datetime64("2019-03-25"))
    before, after = (MODELS["combined"].combine(one, records[0], HORIZONS).mean for one in (snapshots[0], later))
    np.testing.assert_allclose([after[h] - before[h] for h in (4, 5, 8)], [0, -TARIFF, TARIFF], atol=0.03)


@pytest.mark.parametrize("in_prints", [True, False])
def test_the_nowcast_books_a_step_to_its_own_month(in_prints):
    """The print of Monday 1 July has six days of June."""
    calm = pd.Series(np.cumsum(0.01 + np.random.default_rng(0).normal(0, 0.004, len(DAYS))), DAYS)
    level = calm + TARIFF * np.cumsum((DAYS.month == 7) & (DAYS.day == 1))
    cpi = level.resample("MS").last()
    prints = (level if in_prints else calm)[MONDAYS].diff().dropna()
    series = histories(tidy({"cpi": 100 * np.exp(cpi / 100), "print": 100 * np.expm1(prints / 100)}))
    data = Dataset(series, {"cpi": TargetSpec(unit="level")}, {"print": PRINT}, events=[*JULYS, event("2019-07")])
    table = Backtest(data, MODELS, ORIGIN).nowcasts([ORIGIN + 2, ORIGIN + 3])["nowcasts"]
    table = table[table["as_of"].between("2019-07-03", "2019-07-24") & table["date"].isin(["2019-06", "2019-07"])]
    assert len(table) == 5
    np.testing.assert_allclose(table["mom"], cpi.diff()[table["date"] + "-01"], atol=0.06)
