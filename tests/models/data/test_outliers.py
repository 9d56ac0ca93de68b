from dataclasses import replace

import numpy as np
import pytest
from synthetic import START, dataset

from cpicast.models.data.adjusting.outliers import with_limited_target, within_experience, without_outliers

CALM = np.random.default_rng(0).normal(0.4, 0.2, 120)


def plus(size, months):
    values = CALM.copy()
    values[months] += size
    return values


@pytest.mark.parametrize("sign", [1, -1])
def test_a_spike_is_held_at_four_sd_and_no_other_month_moves(sign):
    spiked = plus(3 * sign, 90)
    limited = without_outliers(spiked)
    assert np.flatnonzero(limited != spiked).tolist() == [90]
    assert 3 < sign * (limited[90] - 0.4) / 0.2 < 6
    assert without_outliers(plus(300 * sign, 90))[90] == limited[90]


@pytest.mark.parametrize("months", [slice(90, None), slice(90, None, 12)], ids=["lasting", "seasonal"])
def test_a_change_that_repeats_passes_from_its_second_time(months):
    shifted = plus(3, months)
    assert np.flatnonzero(without_outliers(shifted) != shifted).tolist() == [90]


def test_no_month_depends_on_a_later_one():
    wild = np.random.default_rng(1).standard_cauchy(100)
    wild[[3, 40, 41, 70]] = np.nan
    whole = without_outliers(wild)
    assert np.count_nonzero(np.abs(whole - wild) > 0) >= 3
    np.testing.assert_array_equal(np.isnan(whole), np.isnan(wild))
    for length in range(100):
        np.testing.assert_array_equal(without_outliers(wild[:length]), whole[:length])


def test_young_and_stepwise_series_are_left_alone():
    steps = np.where(np.arange(120) % 17 == 0, 1.0, 0.0)
    for values in (plus(3, 20)[:23], steps, np.full(40, np.nan)):
        np.testing.assert_array_equal(without_outliers(values), values)


def test_the_user_is_told_when_the_origin_is_limited():
    snapshot = dataset().snapshot("cpi_all", START + 100)
    assert with_limited_target(snapshot)[1] == []
    changes = np.append(snapshot.changes[:-1], 9.0)
    limited, (note,) = with_limited_target(replace(snapshot, changes=changes))
    assert note == f"2016-05 is an outlier and counts as {limited.y[-1]:.2f} in place of 9.00"


def test_a_forecast_stays_in_the_range_of_the_last_five_years():
    past = np.concatenate([[9.0], np.linspace(-1, 2, 60)])
    assert within_experience(1.5, past, 3) == (1.5, [])
    assert [within_experience(forecast, past, 3)[0] for forecast in (-5, 5)] == [-1, 2]
    assert "at horizon 3 the forecast of 5.00 is held at 2.00" in within_experience(5, past, 3)[1][0]
