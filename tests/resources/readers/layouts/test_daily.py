from datetime import date

import pandas as pd
import pytest

from cpicast.resources.readers import read_bytes
from cpicast.resources.readers.layouts.daily import with_monthly
from cpicast.resources.readers.layouts.russia.rosstat_indicators import monthly_flows


def months(daily, monthly, first, last, week="Mon Tue Wed Thu Fri"):
    days = pd.bdate_range(first, last, freq="C", weekmask=week)
    frame = with_monthly(pd.DataFrame({"series": daily, "date": days, "value": days.day.astype(float)}))
    assert (frame["series"] == daily).sum() == len(days)
    return {f"{row.date:%Y-%m}": row.value for row in frame.itertuples() if row.series == monthly}


@pytest.mark.parametrize(
    ("first", "last", "complete"),
    [
        ("2024-06-03", "2024-08-30", ["2024-06", "2024-07", "2024-08"]),  # weekends lie before and after
        ("2024-06-04", "2024-08-29", ["2024-07"]),
        ("2024-01-09", "2024-02-15", ["2024-01"]),  # the first working day of the year
        ("2024-01-10", "2024-02-15", []),
        ("2024-06-10", "2024-06-14", []),
    ],
)
def test_only_complete_months_have_a_mean(first, last, complete):
    assert list(months("ruonia_daily", "ruonia", first, last)) == complete


def test_a_last_value_needs_only_the_end_of_its_month():
    assert months("key_rate_daily", "key_rate_eop", "2024-06-20", "2024-07-30") == {"2024-06": 28.0}


def test_an_official_rate_waits_for_saturday():
    week = "Tue Wed Thu Fri Sat"
    assert months("usd_rub_daily", "usd_rub_eop", "2024-08-01", "2024-08-30", week) == {}
    assert months("usd_rub_daily", "usd_rub_eop", "2024-08-01", "2024-08-31", week) == {"2024-08": 31.0}


def test_a_rate_is_per_unit_of_currency():
    text = "nominal;data;curs;cdx\n10;02.04.2024;127,345;Китайский юань\n1;03.04.2024;12,8;Китайский юань\n"
    frame = read_bytes("rates.csv", text.encode()).frame
    assert set(frame["series"]) == {"cny_rub_daily"}
    assert frame["value"].tolist() == pytest.approx([12.7345, 12.8])


def test_flows_restart_in_january_and_do_not_bridge_a_gap():
    totals = {date(2020, 11, 1): 90.0, date(2020, 12, 1): 100.0, date(2021, 1, 1): 7.0, date(2021, 3, 1): 30.0}
    assert monthly_flows(totals) == {date(2020, 12, 1): 10.0, date(2021, 1, 1): 7.0}
