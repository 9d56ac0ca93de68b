"""What a user assumes about predictors, and the twelve months of levels that this comes to at one origin."""

import difflib
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cpicast.models.components.exogenous import project
from cpicast.models.data.months import HORIZONS, MAX_HORIZON, Floats, Month, format_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent
from cpicast.models.errors import CannotForecast, InputError
from cpicast.models.notices import Notice

Kind = Literal["level", "percent", "points"]
"""The level itself, or its distance from the baseline in per cent or in the series' own units."""


class When(NamedTuple):
    """A month or, if `relative`, a number of months after the origin."""

    month: int
    relative: bool


@dataclass(frozen=True)
class Assumption:
    series: str
    """A predictor's name, the id of its source, or a role."""
    kind: Kind
    values: dict[When, float]
    place: str
    """File and position, for messages."""


@dataclass(frozen=True)
class Scenario:
    name: str
    assumptions: tuple[Assumption, ...]

    def lapse(self, origin: Month) -> str | None:
        """The reason, if time has overtaken one of its assumptions."""
        for one in self.assumptions:
            if all(not when.relative and when.month <= origin for when in one.values):
                return Notice(
                    "scenario_lapsed",
                    "{place}: all months of {series} are past at {month}, so the scenario {name!r} was left out",
                    place=one.place,
                    series=one.series,
                    month=format_month(origin),
                    name=self.name,
                )
        return None


@dataclass(frozen=True, eq=False)
class Paths:
    levels: dict[str, Floats]
    """For `Snapshot.scenario`."""
    moved: list[list[str]]
    """For each assumption, the predictors that it sets."""
    notes: list[str]


def _predictors_meant(assumption: Assumption, snapshot: Snapshot) -> dict[str, int]:
    """Each with the direction of the shock: an effective rate falls where the price of foreign money rises."""
    word, specs = assumption.series, {name: one.spec for name, one in snapshot.predictors.items()}
    if word in specs:
        return {word: 1}
    meant = {name: 1 for name, spec in specs.items() if word in (spec.source, spec.role)}
    if word == "exchange_rate" and assumption.kind == "percent":
        meant |= {name: -1 for name, spec in specs.items() if spec.role == "effective_rate"}
    if not meant:
        known = [*specs, *sorted({spec.role for spec in specs.values()} - {"other"})]
        near = difflib.get_close_matches(word, known, n=1)
        hint = (
            f"did you mean {near[0]!r}?" if near else f"those with data, and their roles: {', '.join(known) or 'none'}"
        )
        raise InputError(f"{assumption.place}: the study has no predictor or role {word!r} with data; {hint}")
    if assumption.kind == "level" and len(meant) > 1:
        raise InputError(f"{assumption.place}: a level is for one predictor, and {word!r} means {', '.join(meant)}")
    return meant


def _by_horizon(assumption: Assumption, snapshot: Snapshot, notes: list[str]) -> tuple[np.ndarray, Floats]:
    values: dict[int, float] = {}
    for when, value in assumption.values.items():
        horizon = when.month if when.relative else when.month - snapshot.origin
        if values.setdefault(horizon, value) != value:
            raise InputError(f"{assumption.place}: two values for {format_month(snapshot.origin + horizon)}")
    if not values.keys() & set(HORIZONS):
        span = f"{format_month(snapshot.origin + 1)} to {format_month(snapshot.origin + MAX_HORIZON)}"
        raise InputError(f"{assumption.place}: none of the months of {assumption.series} is in the forecast, {span}")
    if min(values) < 1:
        notes.append(
            Notice(
                "scenario_months_past",
                "{series}: months up to {month} are past and were not used",
                series=assumption.series,
                month=format_month(snapshot.origin),
            )
        )
    horizons = np.array(sorted(horizon for horizon in values if horizon >= 1))
    return horizons, np.array([values[horizon] for horizon in horizons])


def _levels(assumption: Assumption, snapshot: Snapshot, name: str, sign: int, notes: list[str]) -> Floats:
    """The distance from the baseline is zero before the first month given, linear between two, and kept after."""
    projection, place = project(snapshot, name), f"{assumption.place}: {name}"
    baseline, (horizons, values) = projection.future_levels, _by_horizon(assumption, snapshot, notes)
    if assumption.kind != "percent" and snapshot.predictors[name].spec.unit != "level":
        raise InputError(f"{place} is stored as monthly changes and has no level of its own; give a shock in per cent")
    if assumption.kind == "percent" and values.min() <= -100:
        raise InputError(f"{place} cannot fall by {-values.min():g}%")

    def spread(distances: Floats) -> Floats:
        return np.interp(HORIZONS, horizons, distances, left=0.0)

    if assumption.kind == "percent":
        levels = baseline * np.exp(sign * spread(from_percent(values)) / 100)
    elif assumption.kind == "points":
        levels = baseline + spread(values)
    else:
        distance = spread(
            projection.scaled(values) - projection.scaled(baseline[np.minimum(horizons, MAX_HORIZON) - 1])
        )
        levels = baseline * np.exp(distance / 100) if projection.logs else baseline + distance
    if not np.isfinite(projection.scaled(levels)).all():
        raise InputError(f"{place} must stay {'above zero' if projection.logs else 'finite'}")
    return levels


def scenario_paths(scenario: Scenario, snapshot: Snapshot) -> Paths:
    """Raises InputError, with the place in the file, for an assumption that does not fit this snapshot."""
    paths = Paths({}, [], [])
    for assumption in scenario.assumptions:
        moved, unusable = [], []
        for name, sign in _predictors_meant(assumption, snapshot).items():
            if name in paths.levels:
                raise InputError(f"{assumption.place}: scenario {scenario.name!r} sets {name} twice")
            try:
                paths.levels[name] = _levels(assumption, snapshot, name, sign, paths.notes)
                moved.append(name)
            except CannotForecast as reason:
                unusable.append(f"{name} has no baseline ({reason})")
        if not moved:
            raise InputError(f"{assumption.place}: {'; '.join(unusable)}")
        paths.moved.append(moved)
        if any(snapshot.predictors[name].spec.role == "interest_rate" for name in moved):
            paths.notes.append(
                Notice(
                    "rates_follow_inflation",
                    "rates rise when inflation does, so this response is not the effect of policy",
                )
            )
    return paths
