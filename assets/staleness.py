"""Comparing stored cells with what they should be, without fitting anything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cpicast.assets.fingerprints import Slices
from cpicast.assets.session import Session
from cpicast.models.backtest import record_span
from cpicast.models.errors import InputError
from cpicast.models.feature_matrix import FeatureMatrix
from cpicast.models.memo import digest
from cpicast.models.months import Month
from cpicast.models.outcome import FAILED, horizons_to_fit
from cpicast.models.protocol import Combination, Model
from cpicast.resources.model_results import STATE, ModelResults

FEATURES = "(features)"
"""The feature matrix goes through the same steps as a model, under a name that no model can have."""

Place = tuple[str, Month]
"""A target and an origin."""


@dataclass(frozen=True)
class Demand:
    places: Sequence[Place]
    horizons: Sequence[int]

    @classmethod
    def of(cls, session: Session) -> "Demand":
        return cls([(target, o) for target in session.targets for o in session.origins(target)], session.horizons)


@dataclass
class Stored:
    fingerprint: str
    statuses: dict[int, str] = field(default_factory=dict)
    values: dict[int, float] = field(default_factory=dict)


class Staleness:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._slices = Slices(session.dataset)
        self._series: dict[str, list[tuple[bool, str]]] = {}
        self._fingerprints: dict[str, dict[Place, str]] = {}
        self._stored: dict[str, dict[Place, Stored]] = {}
        self._origins = {target: set(session.dataset.origins(target)) for target in session.targets}

    def model(self, name: str) -> Model:
        return FeatureMatrix() if name == FEATURES else self.session.model(name)

    def store(self, name: str) -> ModelResults:
        return self.session.results.features if name == FEATURES else self.session.results.model(name)

    def has_origin(self, target: str, origin: Month) -> bool:
        if target not in self._origins:
            known = target in self.session.dataset.targets
            self._origins[target] = set(self.session.dataset.origins(target)) if known else set()
        return origin in self._origins[target]

    def stored(self, name: str) -> Mapping[Place, Stored]:
        if name not in self._stored:
            found = self._stored[name] = {}
            cells = self.store(name).cells()
            columns = (cells[column].tolist() for column in (*STATE, "value"))
            for target, origin, horizon, fingerprint, status, value in zip(*columns, strict=True):
                one = found.get((target, origin)) or found.setdefault((target, origin), Stored(fingerprint))
                one.statuses[horizon], one.values[horizon] = status, value
        return self._stored[name]

    def forget(self, name: str) -> None:
        """After a model's store has changed. Combinations' fingerprints say which members failed, so they go too."""
        self._stored.pop(name, None)
        for other in [other for other in self._fingerprints if name in getattr(self.model(other), "members", ())]:
            self._fingerprints.pop(other, None)
            self.forget(other)

    def current(self, name: str, place: Place) -> Stored | None:
        stored = self.stored(name).get(place)
        return stored if stored and stored.fingerprint == self.fingerprint(name, place) else None

    def fit_horizons(self, name: str, asked: Sequence[int]) -> tuple[int, ...]:
        """Chosen so that a cell has the same numbers whether it is asked for alone or with the whole study."""
        model, usual = self.model(name), {*self.session.study.horizons, *asked}
        if isinstance(model, Combination):
            return horizons_to_fit(model, sorted(usual))
        unbroken = max((h for h in asked if usual.issuperset(range(1, h))), default=0)
        return horizons_to_fit(model, sorted({*asked, *range(1, unbroken)}))

    def record_places(self, combination: Combination, place: Place) -> list[Place]:
        span = record_span(combination, place[1], self.session.record_start)
        return [(place[0], origin) for origin in span if self.has_origin(place[0], origin)]

    def member_demand(self, combination: Combination, places: Sequence[Place]) -> Demand:
        needed = {earlier for place in places for earlier in self.record_places(combination, place)}
        return Demand(sorted(needed), sorted({*self.session.study.horizons, *self.session.horizons}))

    def fingerprint(self, name: str, place: Place) -> str:
        known = self._fingerprints.setdefault(name, {})
        if place not in known:
            model = self.model(name)
            if name not in self._series:
                self._series[name] = self._slices.read_by(model.reads)
            seen = self._slices.digest(*place, self._series[name])
            parts = [model.identity(*place), seen, self.later_vintages(name, place)]
            if isinstance(model, Combination):
                places = self.record_places(model, place)
                parts += [self._as_member(member, places) for member in model.members]
            known[place] = digest(*parts)
        return known[place]

    def _as_member(self, name: str, places: Sequence[Place]) -> str:
        horizons = self.fit_horizons(name, sorted({*self.session.study.horizons, *self.session.horizons}))
        states = [str(horizons)]
        for place in places:
            current = self.current(name, place)
            states.append(self.fingerprint(name, place))
            if current and FAILED in current.statuses.values():
                states.append(str([horizon for horizon in horizons if current.statuses.get(horizon) == FAILED]))
        return " ".join(states)

    def later_vintages(self, name: str, place: Place) -> list[str]:
        """The series, of this model or its members, that had no vintage yet on release day."""
        if self.session.dataset.mode == "latest":
            return []
        model = self.model(name)
        late = self.session.dataset.later_vintages(*place, model.reads)
        for member in getattr(model, "members", ()):
            late += self.later_vintages(member, place)
        return list(dict.fromkeys(late))

    def unfitted(self, name: str, demand: Demand) -> list[Place]:
        """Where a cell is missing, outdated or failed."""
        horizons = self.fit_horizons(name, demand.horizons)
        states = ((place, self.current(name, place)) for place in demand.places)
        return [p for p, one in states if not one or any(one.statuses.get(h, FAILED) == FAILED for h in horizons)]

    def pending(self, name: str, demand: Demand) -> set[tuple[Month, int]]:
        """The partitions, as origin and horizon, that a run over this demand would materialize."""
        model, unsettled = self.model(name), set[Place]()
        if isinstance(model, Combination):
            needed = self.member_demand(model, demand.places)
            if behind := {place for member in model.members for place in self.unfitted(member, needed)}:
                unsettled = {p for p in demand.places if not behind.isdisjoint(self.record_places(model, p))}
        states = self.store(name).published()
        published = set(zip(*(states[column].tolist() for column in STATE), strict=True))
        pending = set()
        for place in demand.places:
            current = None if place in unsettled else self.current(name, place)
            for horizon in demand.horizons:
                status = current.statuses.get(horizon, FAILED) if current else FAILED
                if not current or status == FAILED or (*place, horizon, current.fingerprint, status) not in published:
                    pending.add((place[1], horizon))
        return pending

    def withdraw_outdated(self) -> None:
        """Hide what a run left outdated outside its scope, so that no table mixes old data with new."""
        for name in [FEATURES, *self.session.results.model_names()]:
            cells = self.store(name).visible_cells()
            places = list(zip(cells["target"].tolist(), cells["origin"].tolist(), strict=True))
            try:
                good = {place for place in set(places) if self.has_origin(*place) and self.current(name, place)}
            except InputError:
                good = set()  # the study no longer defines this model
            if outdated := [position for position, place in enumerate(places) if place not in good]:
                self.store(name).withdraw(cells.iloc[outdated])
