"""The series of a joint model: the target as m/m or y/y, and predictors found by their declared roles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from cpicast.models.data.adjusting.seasonal_means import split_seasonal
from cpicast.models.data.features import predictor_panel, require_months
from cpicast.models.data.months import Floats
from cpicast.models.data.reasons import SAME_EVERY_YEAR, SERIES_CONSTANT, series_left_out
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import Role
from cpicast.models.errors import CannotForecast
from cpicast.models.protocol import Forecast

Measure = Literal["mom", "yoy"]
"""How a model sees the target: monthly changes less their seasonal means, or the change on twelve months before."""

PATHS = 1000
_MIN_MONTHS = 36


@dataclass(frozen=True, eq=False)
class System:
    snapshot: Snapshot
    measure: Measure
    target: Floats
    predictors: Mapping[str, Floats]
    """On the months of `target`, each shifted so that its newest value lies in the last row."""
    notes: tuple[str, ...]

    @property
    def values(self) -> Floats:
        """A column per series, the target first."""
        return np.column_stack([self.target, *self.predictors.values()])

    def first_with(self, roles: Sequence[Role]) -> str | None:
        """The study's first usable predictor of the first role that has one."""
        declared = {name: self.snapshot.predictors[name].spec.role for name in self.predictors}
        return next((name for role in roles for name in declared if declared[name] == role), None)

    def changes(self, paths: Floats) -> Floats:
        """Monthly changes from paths of the target, whose last axis is the horizon from 1."""
        steps = paths.shape[-1]
        if self.measure == "yoy":
            return np.diff(paths, prepend=self.target[-1]) + self.snapshot.y[-12:][:steps]
        return paths + split_seasonal(self.snapshot, len(self.snapshot.y))[1][:steps]

    def forecast(self, mean: Floats, draws: Floats, tables: Mapping[str, pd.DataFrame] | None = None) -> Forecast:
        path = dict(enumerate(self.changes(mean).tolist(), start=1))
        return Forecast(path, paths=self.changes(draws), tables=tables or {}, notes=self.notes)


def build_system(snapshot: Snapshot, measure: Measure) -> System:
    require_months(snapshot, _MIN_MONTHS)
    target = snapshot.yoy[11:] if measure == "yoy" else split_seasonal(snapshot, len(snapshot.y))[0]
    if np.ptp(target) < 1e-9:
        raise CannotForecast(SAME_EVERY_YEAR)
    panel = predictor_panel(snapshot, _MIN_MONTHS)
    columns = dict(zip(panel.names, panel.values[-len(target) :].T, strict=True))
    constant = [name for name, column in columns.items() if np.ptp(column) == 0]
    notes = (*panel.notes, *(series_left_out(name, SERIES_CONSTANT) for name in constant))
    usable = {name: column for name, column in columns.items() if name not in constant}
    return System(snapshot, measure, target, usable, notes)


def undifferenced(snapshot: Snapshot) -> Snapshot:
    """With levels in place of differenced predictors, for priors that centre on a random walk.

    Months before a series began repeat its first level, where the mean would make it jump.
    """
    predictors = dict(snapshot.predictors)
    for name, one in snapshot.predictors.items():
        if "diff" in one.spec.transform:
            logged = one.spec.transform.startswith("log")
            values = 100 * np.log(np.where(one.levels > 0, one.levels, np.nan)) if logged else one.levels.copy()
            known = np.flatnonzero(~np.isnan(values))
            if len(known) >= _MIN_MONTHS:
                values[: known[0]] = values[known[0]]
            predictors[name] = replace(one, values=values)
    return replace(snapshot, predictors=predictors)
