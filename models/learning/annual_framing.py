"""Direct forecasts of y/y from a column per series: the table behind figures 3.3.2 and 3.3.4 of Dzhunkeev (2026)."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from cpicast.models.data.features import Panel, changes_from_yoy
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.explanations import OWN_PAST
from cpicast.models.learning.framing import Explained, Framing, feature_rows
from cpicast.models.learning.problem import Fit, Problem
from cpicast.models.learning.table import Feature, series_features

MONTHS_LOST = 11
"""Before the first y/y rate."""


class AnnualFraming(Framing):
    """Unlike in the block matrix, every predictor enters the forecast and so has a Shapley value."""

    def __init__(self, snapshot: Snapshot, panel: Panel) -> None:
        self.snapshot, self.columns = snapshot, series_features(snapshot, panel)
        self.values = np.column_stack([panel.values, snapshot.yoy])[MONTHS_LOST:]

    def problem(self, lead: int) -> Problem:
        return Problem(self.values[:-lead], self.values[lead:, -1], self.snapshot.months[MONTHS_LOST:-lead], lead)

    def forecast(self, trained_on: Self, fits: Mapping[int, Fit], horizons: Sequence[int], explain: bool) -> Explained:
        row, leads = self.values[-1:], range(1, max(horizons) + 1)
        path = changes_from_yoy(self.snapshot, np.array([fits[lead].predict(row)[0] for lead in leads]))
        asked = np.array(horizons) - 1
        mean = dict(zip(horizons, path[asked].tolist(), strict=True))
        if not explain:
            return mean, None
        # A month's m/m is the step of y/y from the month before, so its shares are the steps of those of y/y.
        usual = np.append(np.zeros(len(self.columns)), trained_on.values[:, -1].mean())
        shares = np.diff([usual, *(fits[lead].shapley(row)[0] for lead in leads)], axis=0)[asked]
        known = changes_from_yoy(self.snapshot, np.full(len(leads), usual[-1]))[asked]
        features = [*self.columns, Feature("base_effect", self.snapshot.target, OWN_PAST)]
        values = np.column_stack([np.repeat(row, len(asked), axis=0), known])
        return mean, feature_rows(horizons, shares[:, -1], features, values, np.column_stack([shares[:, :-1], known]))
