"""Spreading prints over days, against arithmetic."""

import numpy as np
import pytest

from cpicast.models.data.months import parse_month
from cpicast.models.data.transforms import to_percent
from cpicast.models.data.vintages import Observations
from cpicast.models.nowcast.days import calendar

WINTER = calendar(parse_month("2023-12"), parse_month("2024-02"))


def prints(**by_day):
    """Log changes by a day written as d20240109."""
    dates = [f"{day[1:5]}-{day[5:7]}-{day[7:]}" for day in by_day]
    return Observations.of(np.array(dates, "datetime64[D]"), to_percent(np.array(list(by_day.values()))))


def months(by_day):
    return WINTER.sums(np.nan_to_num(by_day)).tolist(), WINTER.sums(~np.isnan(by_day) * 1.0).tolist()


def test_a_week_that_straddles_two_months_or_is_stretched_by_a_holiday_is_shared_by_its_days():
    spread = WINTER.spread(prints(d20240122=0, d20240129=0, d20240206=0.8, d20240212=0.3), "percent")
    assert months(spread) == (pytest.approx([0, 0.2, 0.9]), [0, 16, 12])


def test_after_the_break_at_new_year_a_print_starts_in_january_and_after_any_other_covers_its_week():
    weeks = prints(d20231211=0, d20231218=0, d20231225=0, d20240109=0.9, d20240115=0, d20240122=0, d20240205=0.7)
    assert months(WINTER.spread(weeks, "percent")) == (pytest.approx([0, 1.1, 0.5]), [21, 24, 5])


def test_a_level_bridges_a_gap_but_not_a_change_of_currency():
    dates = np.array(["2023-12-21", "2024-01-10", "2024-01-17"], "datetime64[D]")
    spread = WINTER.spread(Observations(dates, np.array([10, 10 * np.exp(0.02), 1.3])), "level")
    assert months(spread) == (pytest.approx([1, 1, 0]), [10, 10, 0])


def test_a_step_counts_in_its_months_mean_for_the_days_left_and_in_the_next_for_the_rest():
    step = (WINTER.days == np.datetime64("2024-01-22").astype(int)) * 3.1
    assert WINTER.changes_of_means(step) == pytest.approx([0, 1.0, 2.1])
    assert WINTER.share_of_means((WINTER.days < WINTER.days[31]) * 1.0)[1:] == pytest.approx([15 / 31, 0])
