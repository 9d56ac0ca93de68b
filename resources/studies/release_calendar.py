"""When a country's CPI usually comes out. Calendars get amended, so this only says when to start looking."""

from dataclasses import dataclass
from datetime import datetime

from cpicast.models.data.months import Month
from cpicast.resources.studies.study import Study

_LATE_HOURS = (9, 13, 17, 21)


@dataclass(frozen=True)
class ReleaseWindow:
    time_zone: str
    first_day: int
    last_day: int

    def due_month(self, now: datetime) -> Month:
        """The newest month whose window has opened."""
        return now.year * 12 + now.month - 2 - (now.day < self.first_day)

    def should_poll(self, now: datetime, newest: Month | None) -> bool:
        """At every tick inside the window, and four times a day for as long as a release is overdue."""
        if newest is not None and newest >= self.due_month(now):
            return False
        return self.first_day <= now.day <= self.last_day or (now.hour in _LATE_HOURS and now.minute == 0)


_WINDOWS = {
    "RU": ReleaseWindow("Europe/Moscow", 5, 18),
    "KZ": ReleaseWindow("Asia/Almaty", 1, 7),
    "US": ReleaseWindow("America/New_York", 9, 20),
}


def release_window(study: Study) -> ReleaseWindow:
    """For another country, the days around the study's `release_day`."""
    around = ReleaseWindow("UTC", max(study.release_day - 3, 1), study.release_day + 5)
    usual = _WINDOWS.get(study.country or "", around)
    return ReleaseWindow(study.time_zone or usual.time_zone, usual.first_day, usual.last_day)
