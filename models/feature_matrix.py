"""The newest row of an origin's feature matrix: what the regressions are given when they forecast."""

import numpy as np
import pandas as pd

from cpicast.models.data.features import predictor_panel, trailing_gap
from cpicast.models.data.months import LAST_HORIZON, MAX_HORIZON
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import SeriesSpec
from cpicast.models.explanations import OWN_PAST
from cpicast.models.outcome import OK, Outcome
from cpicast.models.protocol import Model

_COLUMNS = ["feature", "group", "value", "months_behind", "months", "note"]


class FeatureMatrix(Model):
    """It is stored and fingerprinted like a model. The older rows follow from the snapshot and are not stored."""

    cost = "trivial"

    def reads(self, name: str, spec: SeriesSpec) -> bool:
        return True

    def outcome(self, snapshot: Snapshot, last: int = LAST_HORIZON) -> Outcome:
        panel, y = predictor_panel(snapshot), snapshot.y
        rows = [(f"lag_{lag + 1}", OWN_PAST, y[-1 - lag], lag, len(y) - lag, "") for lag in range(min(len(y), 12))]
        newest = dict(zip(panel.names, panel.values[-1], strict=True))
        for name, one in snapshot.predictors.items():
            known = (trailing_gap(one.values), np.isfinite(one.values).sum())
            rows.append((name, one.spec.group, newest.get(name, np.nan), *known, panel.left_out.get(name, "")))
        for name, part in snapshot.components.items():
            rows.append((name, "components", part.y[-1], trailing_gap(part.y), np.isfinite(part.y).sum(), ""))
        note = f"{len(y)} months, {len(panel.names)} predictors"
        cell = {"status": OK, "value": np.nan, "mom": np.nan, "yoy": np.nan, "note": note}
        cells = [{"horizon": horizon, **cell} for horizon in range(1, max(last, MAX_HORIZON) + 1)]
        return Outcome(snapshot.target, snapshot.origin, cells, {"features": pd.DataFrame(rows, columns=_COLUMNS)})
