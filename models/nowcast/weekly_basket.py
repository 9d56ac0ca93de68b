"""The series with the role `weekly_prices` as one daily pace: the headline print, and the items where there is none."""

from dataclasses import dataclass

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Predictor, Snapshot
from cpicast.models.data.specs import Unit
from cpicast.models.notices import Notice
from cpicast.models.nowcast.days import Calendar, calendar
from cpicast.models.nowcast.news import timely, weight_in
from cpicast.models.nowcast.units import possible_units, unit_notes, unlike_a_price

ITEMS = "weekly items"
_FEWEST_ITEMS = 3
"""Fewer series than this, without weights, are headline prints."""
_UNWEIGHTED_SHARE = 0.4
_PRIOR_DAYS = 90
_MORE_THAN_A_BASKET = 1.05


@dataclass(frozen=True, eq=False)
class Pace:
    """By day."""

    change: Floats
    """In 100 * log, of the part of the basket that has been seen; zero where nothing has."""
    cover: Floats
    """That part, from 0 to 1."""
    items: Floats
    """By item: its change times its share in the headline."""
    item_cover: Floats
    """By item: that share, on the days on which it has been seen."""


class WeeklyBasket:
    """Set up on release day's snapshot, over the months that `history` holds."""

    def __init__(self, snapshot: Snapshot, history: Calendar) -> None:
        self.notes: list[str] = []
        self.headlines: dict[str, Unit] = {}
        self.items: dict[str, Unit] = {}
        series = timely(snapshot, "weekly_prices")
        self._weighted = any(one.weights for one in series.values())
        groups: dict[tuple[Unit, bool, bool], dict[str, Predictor]] = {}
        for name, one in series.items():
            jumpy = one.spec.unit == "level" and unlike_a_price(_values(one))
            groups.setdefault((one.spec.unit, jumpy, one.spec.weight is not None), {})[name] = one
        for (declared, _, weighted), group in groups.items():
            if weighted or len(group) >= _FEWEST_ITEMS:
                self.items |= self._read(Notice("the_weekly_items", "weekly items"), group, declared, snapshot)
            else:
                for name, one in group.items():
                    self.headlines |= self._read(name, {name: one}, declared, snapshot)
        if self._weighted:
            self.items = {name: unit for name, unit in self.items.items() if series[name].weights}
        elif self.items and not self.headlines:
            self.notes.append(
                Notice("weekly_items_unweighted", "the weekly items have no `weight`, so they count equally")
            )
        total = sum(weight_in(series[name], snapshot.origin // 12) for name in self.items) / 100
        if total > _MORE_THAN_A_BASKET:
            whole = 10 ** int(np.ceil(np.log10(total / _MORE_THAN_A_BASKET)))
            self.notes.append(
                Notice(
                    "weekly_weights_rescaled",
                    "the weekly items' weights add up to {total:g}, so they are read as parts of {whole}",
                    total=100 * total,
                    whole=100 * whole,
                )
            )
            total /= whole
        # Weekly items are the basket's restless part: the rest follows them, but only some of the way.
        self._scale = float(np.sqrt(min(total, 1) if self._weighted else _UNWEIGHTED_SHARE))
        headline, items, shares = self._by_day(snapshot, history)
        mean = (shares * items).sum(axis=0)
        if (both := ~np.isnan(headline) & shares.any(axis=0)).any() and mean[both].std() > 1e-9:
            slope = np.clip(np.polyfit(mean[both], headline[both], 1)[0], 0.1, 1)
            self._scale += (slope - self._scale) * both.sum() / (both.sum() + _PRIOR_DAYS)
        self.history = self._pace(headline, items, shares)

    def _read(self, label: str, group: dict[str, Predictor], declared: Unit, snapshot: Snapshot) -> dict[str, Unit]:
        units = possible_units([_values(one) for one in group.values()], declared)
        if len(units) > 1:
            units = _nearest_to_cpi(units, group, snapshot)
        if any(len(_values(one)) for one in group.values()):
            self.notes += unit_notes(label, declared, units[0] if units else None)
        return dict.fromkeys(group, units[0]) if units else {}

    def _by_day(self, snapshot: Snapshot, days: Calendar) -> tuple[Floats, Floats, Floats]:
        """The headline, NaN where unseen; the items, zero where unseen; and their shares among those that are seen."""
        headline = np.full(len(days.days), np.nan)
        for name, unit in self.headlines.items():
            headline = np.where(np.isnan(headline), days.spread(snapshot.predictors[name].daily, unit), headline)
        items = [days.spread(snapshot.predictors[name].daily, unit) for name, unit in self.items.items()]
        changes = np.reshape(items, (len(items), len(headline)))
        weights = np.ones((len(items), 1))
        if items and self._weighted:
            years = np.minimum(days.first + np.arange(len(days.lengths)), snapshot.origin) // 12
            span = range(years[0], years[-1] + 1)
            by_year = np.array([[weight_in(snapshot.predictors[name], year) for year in span] for name in self.items])
            weights = by_year[:, np.repeat(years - years[0], days.lengths)]
        shares = weights * ~np.isnan(changes)
        # A few items that come out before the others stand for themselves, not for the basket.
        total = np.maximum(shares.sum(axis=0), 0.7 * weights.sum(axis=0))
        return headline, np.nan_to_num(changes), shares / np.maximum(total, 1e-12)

    def _pace(self, headline: Floats, items: Floats, shares: Floats) -> Pace:
        shares, printed = self._scale * shares, ~np.isnan(headline)
        change = np.where(printed, headline, (shares * items).sum(axis=0))
        return Pace(change, np.where(printed, 1.0, shares.sum(axis=0)), shares * items, shares)

    def pace(self, snapshot: Snapshot, days: Calendar) -> Pace:
        return self._pace(*self._by_day(snapshot, days))


def _values(series: Predictor) -> Floats:
    return np.array([]) if series.daily is None else series.daily.values


def _nearest_to_cpi(units: list[Unit], group: dict[str, Predictor], snapshot: Snapshot) -> list[Unit]:
    """The unit under which the published months are clearly matched best, if there is one."""
    y = snapshot.y[-36:]
    days = calendar(snapshot.origin - len(y) + 1, snapshot.origin)
    misses = []
    for unit in units:
        by_day = np.array([days.spread(one.daily, unit) for one in group.values()])
        counts = (~np.isnan(by_day)).sum(axis=0)
        sums = days.sums(np.nansum(by_day, axis=0) / np.maximum(counts, 1))
        misses.append(np.where(days.means((counts > 0).astype(float)) > 0.75, np.abs(sums - y), np.nan))
    common = np.array(misses)[:, ~np.isnan(misses).any(axis=0)]
    if common.shape[1] < 2:
        return []
    typical = common.mean(axis=1)
    best, second = np.argsort(typical)[:2]
    return [units[best]] if typical[best] < 0.7 * typical[second] else []
