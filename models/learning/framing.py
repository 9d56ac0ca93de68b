"""How a snapshot becomes learning problems, and how the fitted estimators become a forecast with its explanation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from cpicast.models.data.features import Panel
from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Predictor, Snapshot
from cpicast.models.data.specs import PredictorSpec
from cpicast.models.explanations import CALENDAR, OWN_PAST, Explanation, explanation_rows
from cpicast.models.learning.baseline import clipped_about_median
from cpicast.models.learning.problem import Fit, Problem
from cpicast.models.learning.table import Feature, FeatureTable, compact_table, razin_table

Explained = tuple[dict[int, float], pd.DataFrame | None]
"""Forecasts by horizon, and rows of the table `explanations`."""


class Framing:
    """One snapshot, laid out for an estimator. A problem is known by its lead: how far ahead its outputs reach."""

    columns: list[Feature]
    """What a problem's columns are; empty unless its rows are flat."""

    def problem(self, lead: int) -> Problem:
        raise NotImplementedError

    def forecast(self, trained_on: Self, fits: Mapping[int, Fit], horizons: Sequence[int], explain: bool) -> Explained:
        """From this snapshot's last month, with estimators that were fitted on an earlier one of the same series."""
        raise NotImplementedError


def components_as_predictors(snapshot: Snapshot) -> Snapshot:
    predictors = dict(snapshot.predictors)
    for name, part in snapshot.components.items():
        spec = PredictorSpec(role="consumer_prices", group="components", lag=part.spec.lag, lag_days=0)
        predictors[f"{name} (component)" if name in predictors else name] = Predictor(spec, part.y, part.y)
    return replace(snapshot, predictors=predictors, components={})


def feature_rows(
    horizons: Sequence[int], bases: Floats, features: Sequence[Feature], values: Floats, contributions: Floats
) -> pd.DataFrame:
    """The arrays have a row per horizon."""
    names, series, groups = zip(*features, strict=True)
    each = zip(horizons, bases, values, contributions, strict=True)
    return explanation_rows([Explanation(h, base, names, series, groups, row, parts) for h, base, row, parts in each])


class TableFraming(Framing):
    """Direct forecasts from a feature table, with an estimator per horizon."""

    def __init__(self, snapshot: Snapshot, panel: Panel, compact: bool, clipped: bool = False) -> None:
        self.snapshot, self.compact, self.clipped = snapshot, compact, clipped
        self.table: FeatureTable = (compact_table if compact else razin_table)(snapshot, panel)
        self.columns = self.table.columns

    def problem(self, lead: int) -> Problem:
        table, y = self.table, self.snapshot.y
        gaps = y[lead:] - table.season[lead : len(y)] - table.trend[:-lead]
        outputs = clipped_about_median(gaps) if self.clipped else gaps
        return Problem(table.rows(lead)[:-lead], outputs, self.snapshot.months[:-lead], lead)

    def forecast(self, trained_on: Self, fits: Mapping[int, Fit], horizons: Sequence[int], explain: bool) -> Explained:
        rows = np.array([self.table.rows(horizon)[-1] for horizon in horizons])
        trend, season = self.table.trend[-1], self.table.season[len(self.snapshot.y) - 1 + np.array(horizons)]
        inputs = [(fits[horizon], row[None]) for horizon, row in zip(horizons, rows, strict=True)]
        path = np.array([fit.predict(row)[0] for fit, row in inputs]) + trend + season
        mean = dict(zip(horizons, path.tolist(), strict=True))
        if not explain:
            return mean, None
        shares, usual = np.array([fit.shapley(row)[0] for fit, row in inputs]), trained_on.table.trend.mean()
        features, parts = self.columns, shares[:, :-1]
        if self.compact:
            named = [Feature("trend", self.snapshot.target, OWN_PAST), Feature("season", CALENDAR, CALENDAR)]
            known = np.column_stack([np.full(len(season), trend), season])
            features, rows, parts = (
                [*features, *named],
                np.hstack([rows, known]),
                np.hstack([parts, known - [usual, 0]]),
            )
        return mean, feature_rows(horizons, shares[:, -1] + usual, features, rows, parts)
