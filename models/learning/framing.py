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
from cpicast.models.explanations import CALENDAR, OWN_PAST, explanation_rows
from cpicast.models.learning.baseline import without_outliers
from cpicast.models.learning.problem import Fit, Problem
from cpicast.models.learning.table import Feature, FeatureTable, compact_table, razin_table

Explained = tuple[dict[int, float], list[pd.DataFrame]]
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
    horizon: int, base: float, features: Sequence[Feature], values: Floats, contributions: Floats
) -> pd.DataFrame:
    names, series, groups = zip(*features, strict=True)
    return explanation_rows(horizon, base, names, series, groups, values, contributions)


class TableFraming(Framing):
    """Direct forecasts from a feature table, with an estimator per horizon."""

    def __init__(self, snapshot: Snapshot, panel: Panel, compact: bool) -> None:
        self.snapshot, self.compact = snapshot, compact
        self.table: FeatureTable = (compact_table if compact else razin_table)(snapshot, panel)
        self.columns = self.table.columns

    def problem(self, lead: int) -> Problem:
        table, y = self.table, self.snapshot.y
        gaps = y[lead:] - table.season[lead : len(y)] - table.trend[:-lead]
        outputs = without_outliers(gaps) if self.compact else gaps
        return Problem(table.rows(lead)[:-lead], outputs, self.snapshot.months[:-lead], lead)

    def forecast(self, trained_on: Self, fits: Mapping[int, Fit], horizons: Sequence[int], explain: bool) -> Explained:
        mean, explained = {}, []
        trend, usual = self.table.trend[-1], trained_on.table.trend.mean()
        for horizon in horizons:
            row, season = self.table.rows(horizon)[-1:], self.table.season[len(self.snapshot.y) - 1 + horizon]
            mean[horizon] = float(fits[horizon].predict(row)[0] + trend + season)
            if not explain:
                continue
            shares = fits[horizon].shapley(row)[0]
            features, values, parts = self.columns, row[0], shares[:-1]
            if self.compact:
                known = [Feature("trend", self.snapshot.target, OWN_PAST), Feature("season", CALENDAR, CALENDAR)]
                features = [*features, *known]
                values, parts = np.append(values, [trend, season]), np.append(parts, [trend - usual, season])
            explained.append(feature_rows(horizon, shares[-1] + usual, features, values, parts))
        return mean, explained
