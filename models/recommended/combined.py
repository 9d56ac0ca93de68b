"""`combined`: the members weighted by their recent errors, moved by weekly and daily prices, with its bands."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from cpicast.models.data.events import and_events
from cpicast.models.data.features import require_months
from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import NowcastSpec, SeriesSpec
from cpicast.models.errors import CannotForecast
from cpicast.models.nowcast.news import News
from cpicast.models.nowcast.recipe import Recipe
from cpicast.models.protocol import Combination, Forecast
from cpicast.models.recommended.distribution import ErrorScales, volatility
from cpicast.models.recommended.drivers import NEW_LOW
from cpicast.models.recommended.event_effects import EVENTS, event_effects
from cpicast.models.recommended.members import AnchoredGap, GapModel, LocalGap, PartsGap, Projection, data_notes
from cpicast.models.recommended.regression import STEPS
from cpicast.models.recommended.seasonality import seasonal_factors
from cpicast.models.recommended.second_year import carried_on
from cpicast.models.recommended.smoothing import TINY, discounts
from cpicast.models.record import Record

OWN_MEMBERS: dict[str, GapModel] = {"anchored_gap": AnchoredGap(), "parts_gap": PartsGap(), "local_gap": LocalGap()}
# Oil's prior is mostly its effect through motor fuel, which the nowcast takes from the pumps instead.
_WITHOUT_FUEL = {name: one.model_copy(update={"panel_priors": ("gaps",)}) for name, one in OWN_MEMBERS.items()}
# A horizon's losses are few and overlap, so it borrows from the shorter ones, the nearest most.
_BORROWED = np.tril(np.exp(-0.5 * np.subtract.outer(np.log(STEPS), np.log(STEPS)) ** 2))
_BORROWED /= _BORROWED.sum(axis=1, keepdims=True)
_PRIOR_ERRORS = 6
FRESH_PRICES = "prices of the unpublished months"
"""Ends the name of the nowcast's lines in `explanations`."""
_SINCE_RELEASE = "events: announced since release day"


class Combined(Combination):
    """w in proportion to prior / MAE^sharpness, with errors discounted by age and few errors counting for little."""

    version = 4
    members: tuple[str, ...] = Field(tuple(OWN_MEMBERS), min_length=1)
    memory: int = Field(120, ge=0)
    warmup: int = Field(48, ge=0)
    prior_weights: dict[str, PositiveFloat] = Field(default_factory=lambda: {"local_gap": 0.3})
    """Before any error is known. A member that is not named has 1."""
    sharpness: float = Field(6, ge=0, le=50)
    half_life: float = Field(8, gt=0)

    @and_events("all")
    def reads(self, name: str, spec: SeriesSpec) -> bool:
        own = (OWN_MEMBERS[member] for member in self.members if member in OWN_MEMBERS)
        return isinstance(spec, NowcastSpec) or any(member.reads(name, spec) for member in own)

    @property
    def has_second_year(self) -> bool:
        return True

    def second_year(self, snapshot: Snapshot, first: Forecast) -> Forecast:
        return carried_on(snapshot, first)

    def weights(self, errors: Floats, record: Record) -> Floats:
        """By member and horizon; zero for a member without a forecast, and for all where nobody has one."""
        present = ~np.isnan(record.current)
        common = ~(np.isnan(errors) & present[:, None]).any(axis=0)
        # An error's age counts from the month that was forecast.
        recency = common * discounts(errors.shape[1], self.half_life)[:, None] * 0.5 ** (-STEPS / self.half_life)
        counts = recency.sum(axis=0)
        losses = (np.nan_to_num(np.abs(errors)) * recency).sum(axis=1) + TINY
        typical = (losses * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        relative = np.log(np.where(present, losses / np.maximum(typical, TINY), 1.0))
        evidence = (relative * counts / (counts + _PRIOR_ERRORS)) @ _BORROWED.T
        prior = np.array([self.prior_weights.get(member, 1.0) for member in record.members])
        weights = present * prior[:, None] * np.exp(-self.sharpness * (evidence - evidence.min(axis=0)))
        return weights / np.where(present.any(axis=0), weights.sum(axis=0), 1.0)

    def combine(self, snapshot: Snapshot, record: Record, horizons: Sequence[int]) -> Forecast:
        fit = CombinedFit(self, snapshot if snapshot.as_of is None else snapshot.until(snapshot.origin), record)
        broken = {horizon: "its members give no unbroken path to here" for horizon in horizons if horizon > fit.last}
        forecast, news = fit.forecast(snapshot)
        return replace(forecast, reasons=broken, tables=fit.tables(news))


class CombinedFit:
    """All of `combined` that stays the same between two releases, from release day's snapshot."""

    def __init__(self, model: Combined, snapshot: Snapshot, record: Record) -> None:
        require_months(snapshot, 12)
        served = ~np.isnan(record.current).all(axis=0)
        self.last = int(np.cumprod(served).sum())
        if not self.last:
            raise CannotForecast("none of its members has a forecast")
        errors = record.errors(snapshot)
        self._members, self._weights = record.members, model.weights(errors, record)
        explained = [_explained(*member, snapshot) for member in zip(record.members, record.current, strict=True)]
        self._projection = Projection.mixed(explained, list(self._weights))
        self._path = (self._weights * np.nan_to_num(record.current)).sum(axis=0)

        # Devaluations are too rare for past errors to show how unsure their effect is.
        falls = (part for (name, _, _), part in self._projection.contributions.items() if NEW_LOW in name)
        errors = _weighted_errors(errors, self._weights)
        self._known, self._events = snapshot.events, event_effects(snapshot)
        doubt = sum(falls, np.zeros(MAX_HORIZON)) / 2 + self._events.doubt
        self._scales = ErrorScales(self._events.without, errors, doubt)
        own = _OwnMix(record.members, self._weights, self._scales.over_prior)
        self._recipe = Recipe(snapshot, own, errors[:-1, 0], self._events.steps)
        # Members from other families do not read the calendar.
        self._reading = self._weights[[member in OWN_MEMBERS for member in record.members]].sum(axis=0)

        absent = [member for member, own in zip(record.members, self._weights, strict=True) if not own.any()]
        if not snapshot.components and "parts_gap" in absent:
            absent.remove("parts_gap")
        self._notes = [*data_notes(snapshot), *([f"without {', '.join(absent)}"] if absent else [])]

    def forecast(self, snapshot: Snapshot) -> tuple[Forecast, list[News]]:
        """As of the day of a snapshot of this origin, with what its prices and announcements have added."""
        events, news = self._events, []
        if snapshot.events != self._known:
            events = event_effects(snapshot)
            if (move := self._reading * (events.ahead - self._events.ahead)).any():
                news.append(News(EVENTS, EVENTS, {EVENTS: move}, np.ones(MAX_HORIZON)))
        news += self._recipe.news(snapshot, sum((one.move for one in news), self._path), events.steps)
        mean = sum((one.move for one in news), self._path)
        # A weekly basket holds fuel too, so the two sources' gains do not multiply.
        paths = mean + self._scales.draw(np.min([np.ones(MAX_HORIZON), *(one.narrowing for one in news)], axis=0))
        means = dict(enumerate(mean[: self.last].tolist(), start=1))
        return Forecast(means, paths=paths[:, : self.last], notes=[*self._notes, *self._recipe.notes]), news

    def tables(self, news: Sequence[News]) -> dict[str, pd.DataFrame]:
        steps, members = np.nonzero(self._weights.T[: self.last])
        weights = {"member": np.array(self._members)[members], "weight": self._weights[members, steps]}
        fresh = {
            (
                _SINCE_RELEASE if one.source == EVENTS else f"{one.source}: {FRESH_PRICES}",
                one.source,
                one.group,
            ): one.move
            for one in news
        }
        projection = replace(self._projection, contributions=self._projection.contributions | fresh)
        return {"weights": pd.DataFrame({"horizon": steps + 1, **weights}), "explanations": projection.table(self.last)}


class _OwnMix:
    """The members under their weights, for a series without parts: `anchored_gap` stands for all but `local_gap`."""

    def __init__(self, members: Sequence[str], weights: Floats, record: float) -> None:
        self._record = record
        self._local = weights[members.index("local_gap")] if "local_gap" in members else np.zeros(MAX_HORIZON)

    def season(self, changes: Floats) -> Floats:
        return seasonal_factors(changes)

    def path(self, snapshot: Snapshot, with_fuel: bool = True) -> Floats:
        members = OWN_MEMBERS if with_fuel else _WITHOUT_FUEL
        local, anchored = (members[name].project(snapshot).path for name in ("local_gap", "anchored_gap"))
        return self._local * local + (1 - self._local) * anchored

    def error_ratio(self, calmer: Snapshot, snapshot: Snapshot) -> float:
        # Where the members have done better than usual, as with oil prices, that need not hold for the part.
        return float(volatility(calmer)[-1, 0] / volatility(snapshot)[-1, 0]) / min(self._record, 1)


def _weighted_errors(errors: Floats, weights: Floats) -> Floats:
    """By origin and horizon: the errors of today's mix of those members that had a forecast then."""
    shares = ~np.isnan(errors) * weights[:, None]
    total = shares.sum(axis=0)
    return (shares * np.nan_to_num(errors)).sum(axis=0) / np.where(total > 0, total, np.nan)


def _explained(member: str, path: Floats, snapshot: Snapshot) -> Projection:
    """A record holds numbers only, so the member is fitted again. One that gives other numbers is shown whole."""
    given = ~np.isnan(path)
    if not given.any():
        return Projection({}, {})
    if model := OWN_MEMBERS.get(member):
        try:
            projection = model.project(snapshot.only(model.reads))
            if np.allclose(projection.path[given], path[given], rtol=0, atol=1e-8):
                return projection
        except CannotForecast:
            pass
    return Projection({(member, member, "other models"): np.where(given, path, np.zeros(MAX_HORIZON))}, {})
