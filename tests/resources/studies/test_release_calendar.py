from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from cpicast.models.data.months import parse_month
from cpicast.models.data.specs import PredictorSpec
from cpicast.models.data.vintages import Observations
from cpicast.resources.studies.files import load_study
from cpicast.resources.studies.release_calendar import next_publication, release_window, should_poll_prices

ROSSTAT = PredictorSpec(lag_days=2, release_weekdays=("Wed", "Fri"))
MONDAYS = list(pd.date_range(end="2025-04-28", periods=20, freq="7D"))


@pytest.mark.parametrize(
    ("days", "spec", "expected"),
    [
        (MONDAYS, ROSSTAT, date(2025, 5, 7)),
        ([*MONDAYS, "2025-05-06"], ROSSTAT, date(2025, 5, 14)),  # put off to a Tuesday
        ([*MONDAYS, "2025-05-02"], ROSSTAT, date(2025, 5, 14)),  # brought forward to the Friday before
        (MONDAYS, PredictorSpec(lag_days=1), date(2025, 5, 6)),
        (pd.bdate_range(end="2025-05-02", periods=90), PredictorSpec(lag_days=1), date(2025, 5, 6)),
        (pd.date_range(end="2025-05-02", periods=90), PredictorSpec(), date(2025, 5, 3)),
    ],
)
def test_the_next_prices_follow_the_weekdays_that_a_series_keeps_to(days, spec, expected):
    prices = Observations.of(pd.DatetimeIndex(days).to_numpy(), np.ones(len(days)))
    assert next_publication(prices, spec) == expected


def test_late_prices_are_asked_for_hourly_on_publication_days_and_four_times_on_others():
    def polls(day):
        return sum(should_poll_prices(datetime(2025, 5, day, hour), date(2025, 5, 7), ROSSTAT) for hour in range(24))

    assert [polls(day) for day in range(6, 11)] == [0, 16, 4, 16, 4]


@pytest.mark.parametrize("code", ["GB", "RU", "KZ", "KE"])
def test_a_cpi_that_the_bis_or_the_imf_passes_on_is_not_overdue_before_the_month_ends(code):
    window, june = release_window(load_study(code)), parse_month("2026-06")
    assert [window.is_overdue(june, day) for day in (date(2026, 7, 30), date(2026, 8, 1))] == [False, True]


def test_offices_that_are_asked_themselves_keep_their_days():
    assert release_window(load_study("russia")).is_overdue(parse_month("2026-06"), date(2026, 7, 19))
    assert load_study("CA").release_day >= 24
