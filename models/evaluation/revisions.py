"""Comparing first vintages with revised ones: the data, and the forecasts made from each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Floats, Month, format_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.errors import CannotForecast
from cpicast.models.evaluation.confidence_set import akaike
from cpicast.models.evaluation.diebold_mariano import fixed_smoothing_test

_ROUNDING = 1e-9
_EFFECTS = ["target", "model", "horizon", "measure", "n", "rmse_first", "rmse_revised", "rmse_change_pct", "dm_p"]
_EFFECTS += ["mean_shift", "largest_shift", "aic_first", "aic_revised"]


def _series(snapshot: Snapshot) -> dict[str, Floats]:
    found = {name: one.y for name, one in snapshot.components.items()}
    return found | {name: one.values for name, one in snapshot.predictors.items()} | {snapshot.target: snapshot.changes}


def revised_series(first: Dataset, revised: Dataset, target: str, origins: Sequence[Month]) -> pd.DataFrame:
    """A row per revised series, those revised most for their volatility first.

    A month's first value is the first that any of the origins saw. Values are compared after the study's transforms,
    so a new base year is no revision.
    """
    latest = revised.snapshot(target, origins[-1])
    seen = {name: np.full(len(latest.changes), np.nan) for name in _series(latest)}
    for origin in origins:
        try:
            snapshot = first.snapshot(target, origin)
        except CannotForecast:
            continue
        shared = snapshot.months >= latest.start
        positions = snapshot.months[shared] - latest.start
        for name, values in _series(snapshot).items():
            seen[name][positions] = np.where(np.isnan(seen[name][positions]), values[shared], seen[name][positions])
    rows = []
    for name, values in _series(latest).items():
        revisions = values - seen[name]
        sizes = np.abs(revisions)
        if (sizes > _ROUNDING).any():
            worst, mean = int(np.nanargmax(sizes)), np.nanmean(sizes)
            counts = (np.isfinite(sizes).sum(), (sizes > _ROUNDING).sum())
            relative = mean / max(np.nanstd(values), _ROUNDING)
            rows.append((name, *counts, mean, relative, revisions[worst], format_month(latest.start + worst)))
    columns = ["series", "months", "revised", "mean_abs", "share_of_sd", "largest", "largest_in"]
    return pd.DataFrame(rows, columns=columns).sort_values("share_of_sd", ascending=False, ignore_index=True)


def revision_effects(first: pd.DataFrame, revised: pd.DataFrame, measure: str) -> pd.DataFrame:
    """From two tables of forecasts with outcomes. A shift is the absolute difference of the two forecasts."""
    keys = ["target", "model", "horizon"]
    pairs = first.merge(revised, on=[*keys, "origin"], suffixes=("", "_revised")).sort_values("origin")
    rows = []
    for key, cells in pairs.dropna(subset=[measure, f"{measure}_revised"]).groupby(keys):
        before, after, actual = cells[[measure, f"{measure}_revised", f"actual_{measure}"]].to_numpy(float).T
        known = ~np.isnan(actual)
        errors = (actual - before)[known], (actual - after)[known]
        rmse = [np.sqrt(np.mean(one**2)) if known.any() else np.nan for one in errors]
        change = 100 * (rmse[1] / rmse[0] - 1) if rmse[0] > 0 else np.nan
        test, shifts = fixed_smoothing_test(*errors, int(key[2])), np.abs(after - before)
        aic = [akaike(one) if known.any() else np.nan for one in errors]
        rows.append((*key, measure, known.sum(), *rmse, change, test.p_two_sided, shifts.mean(), shifts.max(), *aic))
    return pd.DataFrame(rows, columns=_EFFECTS)
