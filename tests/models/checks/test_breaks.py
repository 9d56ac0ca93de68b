"""Breaks are named by month, and true shocks pass."""

import numpy as np
import pandas as pd
import pytest
from shared_data import shared
from world import countries, forms

from cpicast.models.checks.breaks import doubts_about_the_newest, find_breaks
from cpicast.models.data.months import format_month, parse_month
from cpicast.models.data.target.series import Target
from cpicast.models.data.vintages import Observations
from cpicast.resources.readers import read_file


def target(series, unit="level", splice=()):
    series = series.dropna()
    observations = Observations.of(series.index.to_timestamp().to_numpy(), series.to_numpy())
    return Target(observations, unit, 1, [parse_month(month) for month in splice])


def months(series, unit="level", splice=()):
    return [format_month(one.month) for one in find_breaks(target(series, unit, splice))]


def test_no_country_has_a_break_in_any_form_or_just_after_its_largest_move():
    for country, level in countries().items():
        largest = np.log(level).diff()[24:].abs().idxmax()
        for unit, series in forms(level, 0, -1):
            assert months(series, unit) == months(series[:largest], unit) == [], (country, unit)


@pytest.mark.parametrize("last", ["1992-01", "1992-02", "1998-09", "2022-03", "2026-03"])
def test_russias_shocks_pass_also_as_the_newest_month(last):
    frame = read_file(shared("ru/raw/rosstat/ipc_mes_03-2026.xlsx")).frame.query("series == 'cpi_all'")
    series = frame.set_index(frame["date"].dt.to_period("M"))["value"][:last]
    assert series["1992-01"] == 345.3
    assert months(series, "previous_100") == months(series.div(100).cumprod()) == []


@pytest.mark.parametrize(
    "published",
    [
        # m/m in per cent: Turkey from 2021-01, Argentina from 2023-01.
        [1.68, 0.91, 1.08, 1.68, 0.89, 1.94, 1.80, 1.12, 1.25, 2.39, 3.51, 13.58, 11.10, 4.81, 5.46, 7.25],
        [6.0, 6.6, 7.7, 8.4, 7.8, 6.0, 6.3, 12.4, 12.7, 8.3, 12.8, 25.5, 20.6, 13.2, 11.0, 8.8],
    ],
)
def test_a_devaluation_passes(published):
    level = pd.Series(published, pd.period_range("2021-01", periods=16, freq="M")).div(100).add(1).cumprod()
    assert months(level) == months(level[:12]) == []


@pytest.mark.parametrize("country", ["AT", "CL", "ID", "JP", "ZA"])
@pytest.mark.parametrize("month", ["2019-07", "2025-12"])
def test_slips_are_named_and_splicing_mends_them(country, month):
    level = countries()[country]["2012":"2025"]
    at, since = level.index == month, level.index >= month
    spoilt = {
        "new base": level.mask(since, level / 1.15),
        "tenfold base": level.mask(since, level * 10),
        "slipped up": level.mask(at, level * 10),
        "slipped down": level.mask(at, level / 100),
        "zero": level.mask(at, 0),
    }
    for kind, series in spoilt.items():
        (found,) = find_breaks(target(series))
        assert format_month(found.month) == month, kind
        mended = target(series, splice=map(format_month, found.spoilt))
        assert find_breaks(mended) == [], kind
        assert np.nanmax(np.abs(mended.monthly_changes(mended.origins()[-1]))) < 4, kind
    changes = 100 * level / level.shift()
    for factor in (10, 0.1, 0):
        assert months(changes.mask(at, changes * factor), "previous_100") == [month]


def test_a_mistyped_or_filled_down_last_row_is_named():
    level = countries()["CZ"]["2015":"2024-06"]
    assert months(level.rename({pd.Period("2024-06", "M"): pd.Period("2025-06", "M")})) == ["2025-06"]
    assert months(level.mask(level.index > "2023-10", level["2023-10"])) == ["2023-11"]
    assert doubts_about_the_newest(target(level)) == []
    assert "between 2024-04 and 2024-06" in doubts_about_the_newest(target(level.drop("2024-05")))[0]
    assert "in 2024-06, where" in doubts_about_the_newest(target(level.mask(level.index == "2024-06", level * 1.07)))[0]


def test_a_step_of_one_digit_in_an_old_index_is_no_break():
    level = pd.Series([2.9] * 40 + [2.8] + [2.9] * 9 + [3.0, 3.1], pd.period_range("1925-01", periods=52, freq="M"))
    assert months(level) == []
