"""The members of `combined`: inflation as season, trend, and a gap that recent months and the drivers predict."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from cpicast.models.components.basket import Basket
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.events import and_events
from cpicast.models.data.features import require_months
from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import PredictorSpec, SeriesSpec
from cpicast.models.data.transforms import from_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.explanations import BASE, CALENDAR, OWN_PAST
from cpicast.models.memo import digest
from cpicast.models.protocol import Forecast, Forecaster
from cpicast.models.recommended.drivers import ROLES, driver_terms, unused_roles
from cpicast.models.recommended.event_effects import event_effects
from cpicast.models.recommended.holidays import holiday_effects
from cpicast.models.recommended.panel_priors import LAST_MONTH, Pooled, panel_shifts
from cpicast.models.recommended.parts import cut_apart, effects_on_parts, joined
from cpicast.models.recommended.regression import STEPS, Term, building, dying, fit_gaps
from cpicast.models.recommended.seasonality import MIN_MONTHS, seasonal_factors
from cpicast.models.recommended.smoothing import clip_outliers, fading_mean, running_median

Feature = tuple[str, str, str]
"""Name, series and group."""
TREND: Feature = (BASE, BASE, BASE)
SEASON: Feature = ("season", CALENDAR, CALENDAR)


@dataclass(frozen=True, eq=False)
class Projection:
    """A path of twelve months as a sum of named contributions."""

    contributions: dict[Feature, Floats]
    values: dict[Feature, float]
    """The regressors at the origin."""

    @property
    def path(self) -> Floats:
        return np.sum(list(self.contributions.values()), axis=0)

    @classmethod
    def mixed(cls, projections: Sequence["Projection"], weights: Sequence[Floats]) -> "Projection":
        """The sum under weights by horizon. A regressor that differs between the projections shows its mean."""
        contributions: dict[Feature, Floats] = {}
        values: dict[Feature, list[float]] = {}
        for projection, weight in zip(projections, weights, strict=True):
            for feature, part in projection.contributions.items():
                contributions[feature] = contributions.get(feature, 0.0) + weight * part
            for feature, value in projection.values.items():
                values.setdefault(feature, []).append(value)
        return cls(contributions, {feature: sum(found) / len(found) for feature, found in values.items()})

    def table(self, last_horizon: int = MAX_HORIZON) -> pd.DataFrame:
        """The table `explanations`, with the trend as its base value."""
        values = np.array([self.values.get(feature, np.nan) for feature in self.contributions])
        contributions = np.column_stack(list(self.contributions.values()))[:last_horizon].ravel()
        numbers = {"value": np.tile(values, last_horizon), "contribution": contributions}
        return pd.DataFrame(_labels(tuple(self.contributions), last_horizon) | numbers)


@lru_cache(maxsize=64)
def _labels(features: tuple[Feature, ...], last_horizon: int) -> dict[str, Any]:
    """The leading columns of `explanations`. They seldom differ between origins, and text columns are slow to make."""
    table = pd.DataFrame(list(features) * last_horizon, columns=["feature", "series", "group"])
    return {"horizon": np.repeat(STEPS[:last_horizon], len(features))} | {name: table[name].array for name in table}


@dataclass(frozen=True, eq=False)
class Sample:
    """What a member regresses, and the calendar effects that it has taken out, for the twelve months ahead."""

    adjusted: Floats
    trend: Floats
    scale: Floats
    terms: list[Term]
    calendar: dict[Feature, Floats]


_fits: dict[tuple[type, str], Projection] = {}
"""Recent fits, by all that they were made from: `combined` asks for its members' again in order to explain them."""
_KEPT_FITS = 4096


class GapModel(Forecaster):
    """y[t + h] = season[t + h] + trend[t] + b[h]' x[t] + events[t + h]. Subclasses give the trend and own terms."""

    version = 6
    cost = "trivial"
    window: int = Field(default=300, ge=36)
    half_life: float = Field(default=120, gt=0)
    """Months after which an observation counts half in the regression."""
    drivers: bool = True
    holidays: bool = True
    panel_priors: tuple[Pooled, ...] = ("gaps", "oil")
    panel_name: ClassVar[str] = ""
    """The member whose priors the panel holds."""

    @and_events()
    def reads(self, name: str, spec: SeriesSpec) -> bool:
        if isinstance(spec, ComponentSpec):
            return spec.apart and not spec.adjusted
        return self.drivers and isinstance(spec, PredictorSpec) and spec.role in ROLES

    def own_terms(self, snapshot: Snapshot, adjusted: Floats, target: str) -> tuple[Floats, Floats, list[Term]]:
        """The trend, the scale of the noise, and the regressors from the seasonally adjusted series' own past."""
        raise NotImplementedError

    def project_series(self, snapshot: Snapshot, drivers: Sequence[Term], target: str) -> Projection:
        require_months(snapshot, 12)
        if type(self).__module__ != __name__:
            return self._fit(snapshot, drivers, target)  # a user's own terms may read any series
        unread = ("predictors", "components", "januaries")
        inputs = (getattr(snapshot, one.name) for one in fields(snapshot) if one.name not in unread)
        terms = (part for term in drivers for part in vars(term).values())
        key = type(self), digest(self.model_dump_json(), target, *inputs, *terms)
        if (projection := _fits.get(key)) is None:
            if len(_fits) >= _KEPT_FITS:
                _fits.clear()
            projection = _fits[key] = self._fit(snapshot, drivers, target)
        return projection

    def sample(self, snapshot: Snapshot, drivers: Sequence[Term], target: str) -> Sample:
        y = snapshot.y[-self.window :]
        holidays = holiday_effects(snapshot, self.window) if self.holidays else {}
        y = y - sum(effect[: len(y)] for effect in holidays.values())
        season = seasonal_factors(y, snapshot.adjusted)
        adjusted = y - season[: len(y)]
        trend, scale, terms = self.own_terms(snapshot, adjusted, target)
        calendar = {SEASON: season} | {(name, CALENDAR, CALENDAR): effect for name, effect in holidays.items()}
        ahead = {feature: effect[len(y) : len(y) + MAX_HORIZON] for feature, effect in calendar.items()}
        return Sample(adjusted, trend, scale, [*terms, *drivers], ahead)

    def _fit(self, snapshot: Snapshot, drivers: Sequence[Term], target: str) -> Projection:
        sample = self.sample(snapshot, drivers, target)
        # The panel's series are monthly changes.
        pooled = self.panel_priors if snapshot.period == 1 and not snapshot.annual_only else ()
        terms = sample.terms
        shifts = panel_shifts(terms, self.panel_name, snapshot.origin // 12, pooled)
        coefficients = fit_gaps(sample.adjusted, sample.trend, sample.scale, terms, self.half_life, shifts)
        values = {(term.name, term.series, term.group): float(term.values[-1]) for term in terms}
        effects = {feature: value * row for (feature, value), row in zip(values.items(), coefficients, strict=True)}
        return Projection({TREND: np.full(MAX_HORIZON, sample.trend[-1]), **sample.calendar, **effects}, values)

    def project_parts(self, snapshot: Snapshot, basket: Basket) -> tuple[Projection, Floats]:
        """The sum of each part's own projection, and the parts' paths."""
        drivers, events, count = driver_terms(snapshot), event_effects(snapshot), len(snapshot.y)
        fine, parents = cut_apart(basket, snapshot)
        calm = replace(fine, changes=fine.changes - effects_on_parts(events, fine, fine.shares, slice(count)))
        parts = [self.project_series(calm.part(events.without, name), drivers, snapshot.target) for name in fine.names]
        paths = np.column_stack([part.path for part in parts])
        paths += effects_on_parts(events, fine, fine.shares_ahead(paths), slice(count, None))
        shares = fine.shares_ahead(paths)
        whole = Projection.mixed(parts, list(shares.T))
        whole.contributions.update(events.lines)
        # Index ratios add up and their logarithms do not quite; the trend takes the difference.
        whole.contributions[TREND] += fine.aggregate(paths) - whole.path
        return whole, joined(paths, shares, parents)

    def project(self, snapshot: Snapshot) -> Projection:
        if any(one.spec.apart for one in snapshot.components.values()):
            return self.project_parts(snapshot, Basket.of(replace(snapshot, components={}), depth=0))[0]
        events = event_effects(snapshot)
        rest = self.project_series(events.without, driver_terms(snapshot), snapshot.target)
        return replace(rest, contributions=rest.contributions | events.lines)

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        return _as_forecast(self.project(snapshot), {}, data_notes(snapshot))


def data_notes(snapshot: Snapshot) -> list[str]:
    short = not snapshot.adjusted and len(snapshot.y) < MIN_MONTHS
    seasonless = [f"no seasonal pattern from under {MIN_MONTHS} months"] if short else []
    return [*unused_roles(snapshot), *seasonless, *event_effects(snapshot).notes]


def _as_forecast(projection: Projection, tables: dict[str, pd.DataFrame], notes: Sequence[str]) -> Forecast:
    mean = dict(enumerate(projection.path.tolist(), start=1))
    return Forecast(mean, tables={"explanations": projection.table(), **tables}, notes=notes)


def _announced_targets(snapshot: Snapshot, count: int) -> Floats:
    """The official target in force in each of the last `count` months, as a monthly log change; NaN before any."""
    targets = np.full(len(snapshot.y), np.nan)
    for month, per_cent in snapshot.inflation_targets:
        targets[max(month - snapshot.start, 0) :] = from_percent(np.array(per_cent)) / 12
    return targets[-count:]


class AnchoredGap(GapModel):
    """Inflation returns to a slow trend, and towards the announced target as far as it has done so before."""

    panel_name = "anchored_gap"
    trend_half_life: float = Field(default=80, gt=0)

    def own_terms(self, snapshot: Snapshot, adjusted: Floats, target: str) -> tuple[Floats, Floats, list[Term]]:
        clipped, scale = clip_outliers(adjusted, window=24, limit=2.5)
        trend = fading_mean(clipped, self.trend_half_life)
        own = {
            "last quarter": (fading_mean(clipped, 2) - trend, dying(0.3, 0.8)),
            "last year": (fading_mean(clipped, 6) - trend, dying(0.15, 1.0)),
            "last month's outlier": (adjusted - clipped, dying(0.25, 0.4)),
        }
        terms = [Term(LAST_MONTH, target, OWN_PAST, clipped - trend, dying(0.3, 0.4), 0.06, LAST_MONTH)]
        terms += [Term(name, target, OWN_PAST, values, prior, 0.06) for name, (values, prior) in own.items()]
        terms.append(Term("drift", target, OWN_PAST, np.ones(len(trend)), np.zeros(MAX_HORIZON), 0.07 * scale[-1]))
        # The trend ignores spikes, but where they have mostly been upward the mean to expect lies above it.
        spikes = np.clip(fading_mean(adjusted - clipped, 120), -0.6 * scale, 0.6 * scale)
        terms.append(Term("usual outliers", target, OWN_PAST, spikes, building(0.7, 0.5), 0.01))
        if snapshot.inflation_targets:
            distance = np.nan_to_num(_announced_targets(snapshot, len(trend)) - trend)
            terms.append(Term("inflation target", "inflation target", "target", distance, building(0.3, 0.75), 0.2))
        return trend, scale, terms


class LocalGap(GapModel):
    """Inflation stays near the median of the last twelve months: the member for a change of regime."""

    panel_name = "local_gap"

    def own_terms(self, snapshot: Snapshot, adjusted: Floats, target: str) -> tuple[Floats, Floats, list[Term]]:
        clipped, scale = clip_outliers(adjusted, window=12, limit=2.5)
        trend = running_median(adjusted, 11)
        terms = [
            Term(LAST_MONTH, target, OWN_PAST, clipped - trend, dying(0.5, 0.55), 0.07, LAST_MONTH),
            Term("last month's outlier", target, OWN_PAST, adjusted - clipped, dying(0.25, 0.4), 0.07),
        ]
        return trend, scale, terms


class PartsGap(AnchoredGap):
    """The anchored model for each component, with its own season and pass-through, added up by basket weights."""

    depth: int = Field(default=1, ge=1)

    @and_events()
    def reads(self, name: str, spec: SeriesSpec) -> bool:
        # A part that its publisher adjusted carries later information, and lacks the headline's seasonality.
        return not spec.adjusted if isinstance(spec, ComponentSpec) else super().reads(name, spec)

    def _by_part(self, snapshot: Snapshot) -> tuple[Projection, Basket, Floats]:
        basket = Basket.to_forecast(snapshot, self.depth)
        if len(basket.names) < 2:
            raise CannotForecast("needs at least two unadjusted components")
        if (months := len(snapshot.y) - basket.first) < 12:
            raise CannotForecast(f"needs 12 months of the components and has {months}")
        recent = slice(-min(months, 36), None)
        if np.sqrt(np.mean((snapshot.y - basket.history)[recent] ** 2)) > snapshot.y[recent].std() / 2 + 0.01:
            raise CannotForecast("the components do not add up to the headline")
        whole, paths = self.project_parts(snapshot, basket)
        return whole, basket, paths

    def project(self, snapshot: Snapshot) -> Projection:
        return self._by_part(snapshot)[0]

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        whole, basket, paths = self._by_part(snapshot)
        return _as_forecast(whole, {"components": basket.table(paths)}, [*data_notes(snapshot), *basket.notes])
