"""One recipe for any country: pump prices first, then weekly prices against the path that those have left."""

from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.nowcast.fuel import Fuel
from cpicast.models.nowcast.news import MonthlyModel, News, timely
from cpicast.models.nowcast.steps import Steps
from cpicast.models.nowcast.weekly import Weekly


class Recipe:
    """All that is learned is learned here, once, from release day's snapshot and the forecast's one-month errors.

    `steps` are the tariffs of the study's calendar.
    """

    def __init__(self, snapshot: Snapshot, monthly: MonthlyModel, errors: Floats, steps: Steps = ()) -> None:
        # A quarterly target, or one known as y/y alone, has no monthly changes to set the prices against.
        by_month = snapshot.period == 1 and not snapshot.annual_only
        self._fuel = Fuel(snapshot, monthly) if by_month and timely(snapshot, "fuel_prices") else None
        self._weekly = Weekly(snapshot, errors, steps) if by_month and timely(snapshot, "weekly_prices") else None
        self.notes = [note for source in (self._fuel, self._weekly) if source for note in source.notes]

    def news(self, snapshot: Snapshot, path: Floats, steps: Steps = ()) -> list[News]:
        """What the prices in a snapshot of this origin add to `path`, which holds all else that is expected."""
        found = []
        if self._fuel and (fuel := self._fuel.news(snapshot)):
            found.append(fuel)
            path = path + fuel.move
        if self._weekly and (weekly := self._weekly.news(snapshot, path, steps)):
            found.append(weekly)
        return found
