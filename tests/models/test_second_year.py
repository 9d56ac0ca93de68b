"""Months 13 to 24: of the benchmarks, of `combined` and its members, and the reason of any other model."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg
from synthetic import START, dataset, economy

from cpicast.models.backtest import Backtest
from cpicast.models.data.events import Event
from cpicast.models.data.months import HORIZONS, first_day
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.outcome import ONE_YEAR_ONLY
from cpicast.models.recommended.second_year import second_year_errors
from cpicast.models.registry import build_model

ORIGIN, ALL = START + 100, tuple(range(1, 25))
DATA = dataset()
SNAPSHOT = DATA.snapshot("cpi_all", ORIGIN)
LONG = ["naive", "seasonal_naive", "rw_drift", "ar1", "ols_ar2", "combined"]
OTHERS = ["ltar", "ols_ar1_pred", "equal"]


def tables(names, horizons, data=DATA, origin=ORIGIN):
    models = {name: build_model(name, {"memory": 15} if name == "combined" else {}) for name in names}
    models |= {one: build_model(one) for model in list(models.values()) for one in getattr(model, "members", ())}
    return Backtest(data, models, origin, horizons).tables(names, [origin])


@pytest.fixture(scope="module")
def two_years():
    return tables(LONG + OTHERS, ALL)


def test_the_first_year_is_the_same_whether_or_not_more_is_asked_for(two_years):
    for name, table in tables(LONG + OTHERS, HORIZONS).items():
        longer = two_years[name].query("horizon <= 12").reset_index(drop=True)
        pd.testing.assert_frame_equal(longer, table, check_exact=True)


def test_a_late_horizon_is_the_same_when_asked_for_alone(two_years):
    alone = tables(LONG + OTHERS, (18,))
    for name in ("forecasts", "failures", "quantiles"):
        pd.testing.assert_frame_equal(alone[name], two_years[name].query("horizon == 18").reset_index(drop=True))


def test_any_other_model_gives_a_reason(two_years):
    failures = two_years["failures"]
    assert failures.groupby("model")["horizon"].agg(tuple).to_dict() == dict.fromkeys(OTHERS, ALL[12:])
    assert set(zip(failures["status"], failures["note"], strict=True)) == {("skipped", ONE_YEAR_ONLY)}


@pytest.mark.parametrize("name", LONG)
def test_yoy_compounds_the_last_twelve_months(two_years, name):
    rows = two_years["forecasts"].query("model == @name")
    ratios = pd.Series(np.concatenate([np.exp(SNAPSHOT.y[-11:] / 100), 1 + rows["mom"] / 100]))
    assert rows["yoy"].tolist() == pytest.approx((100 * ratios.rolling(12).apply(np.prod) - 100).tolist()[11:])


def test_the_benchmarks_keep_their_definitions(two_years):
    yoy = two_years["forecasts"].pivot(index="horizon", columns="model", values="yoy")
    past = to_percent(SNAPSHOT.yoy[11:])
    assert yoy["seasonal_naive"].tolist() == pytest.approx([past[-1]] * 24)
    assert yoy["ar1"].tolist() == pytest.approx(AutoReg(past, 1).fit().forecast(24).tolist())


def test_a_regression_too_long_for_its_sample_gives_a_reason():
    found = tables(["ols_ar1"], (12, 24), origin=START + 40)
    assert found["forecasts"]["horizon"].tolist() == [12]
    assert found["failures"][["status", "note"]].values.tolist() == [
        ["skipped", "needs 48 months of the target and has 41"]
    ]


def test_later_data_change_nothing(two_years):
    frame = economy()
    later = (frame["date"] >= first_day(ORIGIN + 1)) & frame["series"].str.startswith("cpi_")
    spoilt = tables(LONG, ALL, dataset(frame.assign(value=frame["value"].mask(later, 333.0))))
    pd.testing.assert_frame_equal(spoilt["forecasts"], two_years["forecasts"].query("model in @LONG"))


def second_year_of(changes, name="anchored_gap", **fields):
    snapshot = replace(SNAPSHOT, changes=changes, predictors={}, components={}, **({"inflation_targets": ()} | fields))
    return build_model(name).forecast(snapshot, HORIZONS).causes.path[12:]


@pytest.mark.parametrize("name", ["anchored_gap", "local_gap"])
def test_steady_inflation_keeps_its_pace_and_its_season(name):
    season = 0.3 * np.cos(np.arange(240) * np.pi / 6)
    changes = np.random.default_rng(0).normal(0.5 + season, 0.05)
    pace = np.median((changes - season)[-12:]) if name == "local_gap" else 0.5
    assert second_year_of(changes, name) == pytest.approx(pace + season[:12], abs=0.05)


def test_the_level_heads_for_the_trend_and_the_target():
    high = second_year_of(np.repeat([0.5, 1.0], [100, 20]), adjusted=True)
    assert (np.diff([1.0, *high, 0.5]) < 0).all()
    steady = np.full(120, 0.5)
    near, far = (second_year_of(steady, "local_gap", inflation_targets=((START, one),)) for one in (0, -50))
    assert (np.diff([0.5, *near, 0.5 - 2 / 12]) < 0).all()
    assert far == pytest.approx(near)


def test_the_errors_run_on_around_the_point_forecast_and_remember_the_first_year():
    first = 0.05 * np.random.default_rng(0).standard_t(5, (4000, 12)).cumsum(axis=1)
    errors = np.hstack([first, second_year_errors(first)])
    for end in (13, 18, 24):
        assert np.median(errors[:, end - 12 : end].sum(axis=1)) == pytest.approx(0, abs=1e-9)
    years = errors.reshape(-1, 2, 12).sum(axis=2)
    assert years[:, 1].std() > years[:, 0].std()
    assert 0.3 < np.corrcoef(years.T)[0, 1] < 0.7


def test_the_second_year_is_the_members_under_the_weights_of_the_twelfth_month():
    members = build_model("combined").members
    found = tables(["combined", *members], ALL)
    logs = found["forecasts"].query("horizon > 12").pivot(index="horizon", columns="model", values="mom")
    logs = logs.apply(from_percent)
    weights = found["weights"].query("horizon == 12").set_index("member")["weight"]
    assert logs["combined"].tolist() == pytest.approx((logs[weights.index] @ weights).tolist())
    explained = found["explanations"].query("model == 'combined' and horizon > 12")
    assert explained.groupby("horizon")["contribution"].sum().tolist() == pytest.approx(logs["combined"].tolist())


@pytest.mark.parametrize(("effective", "horizon"), [(date(2017, 3, 1), 10), (date(2017, 10, 1), 17)])
def test_an_announced_step_falls_in_its_month_and_is_not_carried_on(effective, horizon):
    step = Event(kind="tariff", effective=effective, size=10.0, known_by=date(2016, 1, 1), share=5.0)
    with_step, without = (
        tables(["combined"], ALL, data)["forecasts"]["mom"] for data in (dataset(events=[step]), DATA)
    )
    moved = from_percent(with_step) - from_percent(without)
    assert moved == pytest.approx(5 * np.log(1.1) * np.eye(24)[horizon - 1], abs=1e-3)
