"""Moving holidays: their dates against published calendars, and their effects on series whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from world import countries

from cpicast.models.data.months import HORIZONS, parse_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.recommended.holidays import holiday_dates, holiday_effects
from cpicast.models.recommended.members import AnchoredGap


def dates(text):
    return pd.to_datetime(text.split())


NEW_YEARS = dates(
    """2000-02-05 2001-01-24 2002-02-12 2003-02-01 2004-01-22 2005-02-09 2006-01-29 2007-02-18 2008-02-07 2009-01-26
    2010-02-14 2011-02-03 2012-01-23 2013-02-10 2014-01-31 2015-02-19 2016-02-08 2017-01-28 2018-02-16 2019-02-05
    2020-01-25 2021-02-12 2022-02-01 2023-01-22 2024-02-10 2025-01-29 2026-02-17"""
)
EIDS = dates(
    """2015-07-17 2016-07-06 2017-06-25 2018-06-15 2019-06-04 2020-05-24 2021-05-13 2022-05-02 2023-04-21
    2024-04-10 2025-03-30"""
)
ORIGIN = parse_month("2022-12")


@pytest.mark.parametrize(("name", "published"), [("lunar new year", NEW_YEARS), ("Eid al-Fitr", EIDS)])
def test_dates_are_within_a_day_of_the_published_ones(name, published):
    found = holiday_dates(name, published[0].year, published[-1].year)
    assert np.abs(found - published.to_numpy("datetime64[D]")).max() <= np.timedelta64(1, "D")


@pytest.mark.parametrize(
    ("name", "months"),
    [("Eid al-Fitr", ["2000-01", "2000-12"]), ("lunar new year", ["1966-01"]), ("lunar new year", ["2034-02"])],
)
def test_a_year_with_two_eids_and_the_earliest_and_latest_new_years(name, months):
    year = int(months[0][:4])
    assert [str(day)[:7] for day in holiday_dates(name, year, year)] == months


def festive_changes(seed=0):
    """2000 to 2024. Prices are 2% dearer in the week before the new year and the week after it."""
    days = pd.date_range("1999-12-01", "2024-12-31")
    near = [((days - day).days >= -7) & ((days - day).days < 7) for day in NEW_YEARS]
    effect = pd.Series(2.0 * np.any(near, axis=0), days).resample("MS").mean().diff().to_numpy()[1:]
    return 0.2 + effect, np.random.default_rng(seed).normal(0, 0.15, len(effect))


def test_a_festive_rise_is_forecast_in_the_month_of_its_year():
    truth, noise = festive_changes()
    snapshot = Snapshot("cpi", ORIGIN, (truth + noise)[:-24])
    assert list(holiday_effects(snapshot, 300)) == ["lunar new year"]
    aware, blind = (AnchoredGap(holidays=on).forecast(snapshot, HORIZONS) for on in (True, False))
    # The new year fell on 22 January in 2023, and on 10 February in 2024.
    assert np.abs(aware.causes.path - truth[-24:]).max() < 0.2
    assert np.abs(list(blind.mean.values()) - truth[-24:-12]).max() > 0.4
    lines = aware.tables["explanations"]
    assert lines.query("feature == 'lunar new year' and horizon == 1")["contribution"].item() == pytest.approx(0.9, 0.2)
    assert lines.groupby("horizon")["contribution"].sum().to_dict() == pytest.approx(aware.mean)


def test_a_fixed_season_is_seldom_taken_for_a_holiday():
    generator = np.random.default_rng(0)
    series = [np.tile(generator.normal(0, 0.4, 12), 15) + generator.standard_t(5, 180) * 0.2 for _ in range(100)]
    assert sum(bool(holiday_effects(Snapshot("cpi", ORIGIN, y), 300)) for y in series) <= 10


@pytest.mark.parametrize("form", [{"adjusted": True}, {"period": 3}, {"annual_only": True}])
def test_only_unadjusted_monthly_changes_have_holidays(form):
    assert not holiday_effects(Snapshot("cpi", ORIGIN, sum(festive_changes())[:-24], **form), 300)


def test_indonesia_has_eid_and_canada_has_not():
    def found(country):
        changes = 100 * np.log(countries()[country][:"2022-12"]).diff().to_numpy()[1:]
        return holiday_effects(Snapshot("cpi", ORIGIN, changes), 300)

    assert "Eid al-Fitr" in found("ID")
    assert "Eid al-Fitr" not in found("CA")
