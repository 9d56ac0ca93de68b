"""When a CPI or a weekly price usually comes out. Calendars get amended, so this only says when to start looking."""

import fnmatch
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from typing import get_args

import numpy as np

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month
from cpicast.models.data.snapshot import public_days
from cpicast.models.data.specs import NowcastSpec, PredictorSpec, Weekday
from cpicast.models.data.vintages import Observations
from cpicast.resources.studies.countries import country_downloaded
from cpicast.resources.studies.study import Study

LATE_HOURS = (9, 13, 17, 21)
_FIRST_HOUR = 8
_WIDE_WINDOW_DAYS = 20
_RECENT_WEEKS = 12


@dataclass(frozen=True)
class ReleaseWindow:
    time_zone: str
    first_day: int
    last_day: int

    def due_month(self, now: datetime) -> Month:
        """The newest month whose window has opened."""
        return now.year * 12 + now.month - 2 - (now.day < self.first_day)

    def should_poll(self, now: datetime, newest: Month | None, period: int = 1) -> bool:
        """At every tick inside the window. Four times a day if it is wide, and for as long as a release is overdue."""
        if newest is not None and newest + period > self.due_month(now):
            return False
        is_narrow = self.last_day - self.first_day < _WIDE_WINDOW_DAYS
        return (is_narrow and self.first_day <= now.day <= self.last_day) or (
            now.hour in LATE_HOURS and now.minute == 0
        )

    def is_overdue(self, month: Month, today: date) -> bool:
        """Whether the window in which this month's CPI was to come out has closed."""
        return (today.year * 12 + today.month - 1, today.day) > (month + 1, self.last_day)


_WINDOWS = {
    "RU": ReleaseWindow("Europe/Moscow", 5, 18),
    "KZ": ReleaseWindow("Asia/Almaty", 1, 7),
    "US": ReleaseWindow("America/New_York", 9, 20),
}


def release_window(study: Study) -> ReleaseWindow:
    """For another country, the days around the study's `release_day`."""
    around = ReleaseWindow("UTC", max(study.release_day - 3, 1), study.release_day + 5)
    usual = _WINDOWS.get(study.country or "", around)
    if country := country_downloaded(study):
        # Such a study's `release_day` is the latest usual one, which keeps its backtests safe. The BIS and the IMF
        # pass a CPI on later than its office, up to the last days of the month.
        usual = ReleaseWindow(usual.time_zone, 1, 28 if country.has_hicp else 31)
    return ReleaseWindow(study.time_zone or usual.time_zone, usual.first_day, usual.last_day)


def awaited_series(study: Study, stored: Collection[str]) -> str:
    """The series of the target that the study leads with. Its name may be a pattern, and stand for many."""
    name = study.target or next(iter(study.targets))
    source = (study.targets[name].source if name in study.targets else None) or name
    return source if source in stored else min(fnmatch.filter(stored, source), default=source)


def newest_month(target: Observations) -> Month:
    """A quarter goes by its last month."""
    return int(target.months[-1]) + max(target.period - 1, 0)


def next_publication(prices: Observations, spec: PredictorSpec) -> date:
    """The day on which a daily or weekly series should have its next value, going by the weekdays that it keeps to."""
    last = prices.dates[-1]
    recent = prices.dates[prices.dates > last - np.timedelta64(7 * _RECENT_WEEKS, "D")]
    counts = np.bincount([day.weekday() for day in recent.tolist()], minlength=7)
    usual = counts > counts.max() / 2
    # A week's prices that a holiday has brought forward still count as that week's.
    soonest = last + np.timedelta64(4 if usual.sum() == 1 else 1, "D")
    following = np.busday_offset(np.array([soonest]), 0, roll="forward", weekmask=usual.tolist())
    return public_days(following, spec)[0].item()


def expected_prices(dataset: Dataset) -> dict[str, tuple[date, PredictorSpec]]:
    """By stored series, when the nowcast's weekly and daily prices should next come out."""
    specs = {spec.source or name: spec for name, spec in dataset.predictors.items() if isinstance(spec, NowcastSpec)}
    found = {series: dataset.latest(series) for series in specs}
    return {one: (next_publication(found[one], spec), spec) for one, spec in specs.items() if not found[one].period}


def should_poll_prices(now: datetime, expected: date, spec: PredictorSpec) -> bool:
    """Every hour of a publication day, and four times a day between them for as long as the prices are late."""
    weekday = get_args(Weekday)[now.weekday()]
    is_publication_day = now.date() == expected or weekday in spec.release_weekdays
    return now.date() >= expected and (now.hour >= _FIRST_HOUR if is_publication_day else now.hour in LATE_HOURS)
