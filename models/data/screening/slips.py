"""Values of a predictor, component or weight that cannot be true, such as one with a slipped decimal point.

They are left out of every snapshot. A value is judged by the values before it alone, so that later data never change
what an origin sees. Only what is beyond doubt is left out: `checks/series_health.py` names the rest.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.months import Floats, Ints, Month
from cpicast.models.data.specs import PredictorSpec, Role, SeriesSpec, Unit
from cpicast.models.data.transforms import lagged, log100, log_changes
from cpicast.models.data.vintages import Observations

Kind = Literal["price", "weekly_headline", "weight", "other"]

# All sizes are in log points: 100 times the change in the logarithm.
TENFOLD = 100 * float(np.log(10))
_NEARLY_TENFOLD = 180.0
_CALM = 10.0
"""A series whose typical change is larger may truly move tenfold."""
_WILDEST_WEEK, _TYPICAL_WEEKS = 5.0, 15
"""A headline's weekly change must exceed this size, and this many typical changes. Russia's largest was 2.2."""
_SMALLEST: dict[Kind, float] = {"weight": 1.0, "other": 10.0}
"""A small weight or interest rate may truly move tenfold, as from 0.05 to 0.5."""
_STEADY_ROLES: tuple[Role, ...] = (
    "exchange_rate", "effective_rate", "oil", "fuel_prices", "food_prices", "producer_prices", "foreign_prices",
    "consumer_prices", "core_prices", "weekly_prices", "money", "credit", "wages", "equities",
)  # fmt: skip
"""Other series must move by more nearly a power of ten: US jobless claims rose elevenfold in March 2020."""
_RECENT_VALUES = 12
_FEWEST_ITEMS = 3


@dataclass(frozen=True)
class Screen:
    """How one stored series is judged."""

    kind: Kind
    unit: Unit = "level"
    accepted: tuple[Month, ...] = ()
    """Months whose values the user has called true."""


def screens_of(
    predictors: Mapping[str, PredictorSpec], components: Mapping[str, ComponentSpec], in_use: Iterable[str]
) -> dict[str, Screen]:
    """By the id of the stored series. One that is `in_use`, and is neither predictor nor component, holds weights."""

    def screen(kind: Kind, spec: SeriesSpec) -> Screen:
        return Screen(kind, spec.unit, spec.accept)

    headlines = [name for name, spec in predictors.items() if spec.role == "weekly_prices" and spec.weight is None]
    screens = dict.fromkeys(in_use, Screen("weight"))
    for name, spec in predictors.items():
        kind: Kind = (
            "price" if spec.role in _STEADY_ROLES and spec.transform not in ("none", "diff", "diff2") else "other"
        )
        is_headline = name in headlines and len(headlines) < _FEWEST_ITEMS
        screens[spec.source or name] = screen("weekly_headline" if is_headline else kind, spec)
    for name, part in components.items():
        screens |= dict.fromkeys((part.source or name, *part.also), screen("price", part))
    return screens


@lru_cache(maxsize=4096)
def without_slips(observations: Observations, screen: Screen | None) -> Observations:
    if screen is None or not len(slips := find_slips(observations, screen)):
        return observations
    return Observations(np.delete(observations.dates, slips), np.delete(observations.values, slips))


def find_slips(observations: Observations, screen: Screen) -> Ints:
    """The positions of the values that cannot be true."""
    values, is_daily = observations.values, observations.period == 0
    if screen.kind == "weekly_headline" and is_daily:
        found = _wild_weeks(values, screen.unit)
    elif screen.unit != "level":
        sizes = np.abs(log_changes(values, screen.unit))
        huge = np.flatnonzero((sizes > _NEARLY_TENFOLD) & (screen.kind != "other"))
        found = [int(at) for at in huge if _typical(sizes, at) < _CALM]
    else:
        found = _tenfold_levels(values, screen.kind)
        if screen.kind == "weight":
            found += np.flatnonzero(values < 0).tolist()
        elif screen.kind == "price" and is_daily and not values.all():
            # A month's zero has no logarithm and so is missing already. A day's zero would lower the month's mean.
            steps = np.abs(log_changes(values, "level"))
            found += [int(at) for at in np.flatnonzero(values == 0) if _typical(steps, at) < _CALM]
    return np.array([at for at in sorted(found) if observations.months[at] not in screen.accepted], dtype=int)


def _tenfold_levels(values: Floats, kind: Kind) -> list[int]:
    """A value that is far from both of the two before it. So the value after a slip, or after a new base, stays."""
    logs, found = log100(values), []
    steps = logs - lagged(logs, 1)
    for at in np.flatnonzero(np.minimum(np.abs(steps), np.abs(logs - lagged(logs, 2))) > _NEARLY_TENFOLD):
        typical = _typical(np.abs(steps), at)
        distance = abs(steps[at] - TENFOLD * round(steps[at] / TENFOLD))
        # A weight is revised once a year, and by more than a price moves in a month.
        tolerance = {"weight": 30, "other": 3 + 2 * typical}.get(kind, 5 + 4 * typical)
        is_tenfold = distance < tolerance and (typical < _CALM or kind == "weight")
        if is_tenfold and max(values[at - 1 : at + 1]) >= _SMALLEST.get(kind, 0):
            found.append(int(at))
    return found


def _wild_weeks(values: Floats, declared: Unit) -> list[int]:
    unit = weekly_unit(values, declared)
    sizes = np.abs(log_changes(values, unit))
    if unit == "level":
        sizes = np.minimum(sizes, np.abs(log100(values) - lagged(log100(values), 2)))
    sizes[values <= 0 if unit == "level" else np.isnan(sizes)] = np.inf
    wild = np.flatnonzero(sizes > _WILDEST_WEEK)
    return [int(at) for at in wild if sizes[at] > _TYPICAL_WEEKS * _typical(sizes, at)]


def weekly_unit(values: Floats, declared: Unit) -> Unit:
    """`level` is the default, so it may not have been meant. The first weeks show whether these are changes."""
    first = values[:_RECENT_VALUES]
    if declared != "level" or np.abs(np.diff(first)).sum() < np.median(first):
        return declared
    return "fraction" if 0 < np.abs(first).max() < 0.03 else "percent"


def _typical(sizes: Floats, at: int | np.integer) -> float:
    """The median size of the changes before a position. Without any, nothing can be called untypical."""
    before = sizes[max(at - _RECENT_VALUES, 0) : at]
    return float(np.median(known)) if len(known := before[np.isfinite(before)]) else np.inf
