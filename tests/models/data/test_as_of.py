"""What a day between two releases may see."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import tidy

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import first_day, parse_month
from cpicast.models.data.snapshot import known_days, public_days, usual_release
from cpicast.models.data.specs import NowcastSpec, PredictorSpec, TargetSpec
from cpicast.models.data.vintages import Observations, histories

MONTHS = pd.date_range("2020-01-01", "2020-08-01", freq="MS")
MONDAYS = pd.date_range("2020-01-06", "2020-10-26", freq="7D")
MAY, AUGUST = parse_month("2020-05"), parse_month("2020-08")
WEEKLY = PredictorSpec(role="weekly_prices", unit="percent", lag_days=2)
SERIES = {"cpi": pd.Series(0.5, MONTHS), "weekly_7": pd.Series(0.1, MONDAYS), "fuel": pd.Series(2.0, MONTHS)}


def data(frame=None, predictors=None, **options):
    frame = tidy(SERIES) if frame is None else frame
    return Dataset(histories(frame), {"cpi": TargetSpec(unit="percent")}, predictors or {"weekly_7": WEEKLY}, **options)


def days(dataset, origin):
    return [str(day)[5:] for day in dataset.news_days("cpi", origin)]


def newest(dataset, origin, day):
    daily = dataset.snapshot("cpi", origin, as_of=np.datetime64(day)).predictors["weekly_7"].daily
    return str(daily.dates[-1]), daily.values[-1]


def test_a_value_is_seen_from_the_day_it_comes_out():
    assert newest(data(), MAY, "2020-06-23")[0] == "2020-06-15"
    assert newest(data(), MAY, "2020-06-24")[0] == "2020-06-22"
    with pytest.raises(ValueError, match="not published before 2020-06-10"):
        newest(data(), MAY, "2020-06-09")


def test_days_run_from_release_day_to_the_next_or_while_prices_keep_coming():
    assert days(data(), MAY) == ["06-10", "06-17", "06-24", "07-01", "07-08"]
    assert days(data(), AUGUST)[::7] == ["09-10", "10-28"]
    assert days(data(predictors={"fuel": PredictorSpec(role="fuel_prices")}), MAY) == ["06-10"]
    asked = ("2020-02-09", "2020-06-10", "2020-07-09", "2021-01-01")
    assert [data().origin_on("cpi", np.datetime64(day)) for day in asked] == [None, MAY, MAY, AUGUST]


def test_cutting_back_returns_to_release_day():
    later = data().snapshot("cpi", MAY, as_of=np.datetime64("2020-07-08"))
    for origin in (MAY, MAY - 2):
        cut, released = later.until(origin), data().snapshot("cpi", origin)
        assert cut.as_of is None
        assert cut.predictors["weekly_7"].daily.same_as(released.predictors["weekly_7"].daily)
        np.testing.assert_array_equal(cut.predictors["weekly_7"].values, released.predictors["weekly_7"].values)


def test_in_real_time_a_day_sees_the_edition_in_force():
    editions = [
        tidy({"cpi": SERIES["cpi"][:month]}).assign(vintage=pd.Timestamp(day))
        for month, day in (("2020-05", "2020-06-10"), ("2020-06", "2020-07-16 09:00"))
    ] + [
        tidy({"weekly_7": pd.Series(value, MONDAYS)[:last]}).assign(vintage=pd.Timestamp(day))
        for value, last, day in (
            (0.1, "2020-06-08", "2020-06-10"),
            (0.1, "2020-06-22", "2020-06-23 18:00"),
            (0.2, "2020-06-22", "2020-07-13"),
        )
    ]
    dataset = data(pd.concat(editions), mode="real-time")
    assert days(dataset, MAY) == ["06-10", "06-23", "06-24", "07-13"]
    assert days(dataset, MAY + 1) == ["07-16"]
    seen = [newest(dataset, MAY, f"2020-{day}") for day in ("06-22", "06-23", "07-12", "07-13")]
    assert seen == [("2020-06-08", 0.1), ("2020-06-15", 0.1), ("2020-06-22", 0.1), ("2020-06-22", 0.2)]


def test_named_weekdays_delay_a_value():
    dates = np.array(["2022-07-22", "2022-08-01", "2023-11-07"], "datetime64[D]")
    spec = PredictorSpec(lag_days=2, release_weekdays=("Wed", "Fri"))
    assert public_days(dates, spec).astype(str).tolist() == ["2022-07-27", "2022-08-03", "2023-11-10"]


@given(st.integers(0, 14), st.integers(1, 28), st.integers(0, 3), st.integers(0, 45))
def test_lags_in_months_and_days_add_up(months, release_day, lag, lag_days):
    dates = np.arange("2019-01-01", "2022-01-01", dtype="datetime64[D]")
    spec, origin = PredictorSpec(lag=lag, lag_days=lag_days), MAY + months
    known = known_days(Observations(dates, np.ones(len(dates))), usual_release(origin, release_day), spec)
    assert known.dates[-1] == first_day(origin + 1 - lag) + np.timedelta64(release_day - 1 - lag_days, "D")


def test_an_item_finds_its_weights_by_its_code_and_sees_no_later_year():
    weights = pd.Series([1.5, 9.0], pd.to_datetime(["2020-01-01", "2021-01-01"]))
    dataset = data(tidy(SERIES | {"w_7": weights}), {"weekly_7": WEEKLY.model_copy(update={"weight": "w_*"})})
    assert dataset.snapshot("cpi", MAY).predictors["weekly_7"].weights == {2020: 1.5}
    assert "w_7" in dataset.series


def test_only_weekly_or_daily_prices_feed_the_nowcast():
    predictors = data(predictors={"weekly_7": WEEKLY, "fuel": PredictorSpec(role="fuel_prices")}).predictors
    assert [name for name, spec in predictors.items() if isinstance(spec, NowcastSpec)] == ["weekly_7"]
