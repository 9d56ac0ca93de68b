"""Views of the table `explanations`: through a combination's weights, by series or group, and over origins."""

from typing import Literal

import numpy as np
import pandas as pd

from cpicast.models.data.transforms import from_percent
from cpicast.models.explanations import BASE

UNATTRIBUTED = "(unattributed)"
"""The part of a combined forecast that comes from members with no explanation, or from anything but their weights."""

Level = Literal["feature", "series", "group"]
_CELL = ["target", "model", "origin", "horizon", "date"]
_LABELS = ["feature", "series", "group"]
_COLUMNS = [*_CELL, *_LABELS, "value", "contribution"]
_PARENTS: dict[Level, list[str]] = {"feature": _LABELS, "series": ["series"], "group": ["group"]}


def explain_combinations(explanations: pd.DataFrame, weights: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Rows of `explanations` for each model in `weights` that has none of its own. They sum to its forecast.

    The tables are as exported, and may be cut to the same origins or horizons first. A member may be a combination.
    """
    explanations = explanations.reindex(columns=_COLUMNS)
    if weights.empty:
        return explanations[:0]
    explained = dict(list(explanations.groupby("model")))
    pending = {model: rows for model, rows in weights.groupby("model") if model not in explained}
    found: list[pd.DataFrame] = []

    def resolve(model: str) -> pd.DataFrame | None:
        if model in pending:
            own = pending.pop(model)
            members = [rows for member in own["member"].unique() if (rows := resolve(member)) is not None]
            explained[model] = _weighted(members, own, forecasts[forecasts["model"] == model])
            found.append(explained[model])
        return explained.get(model)

    for model in list(pending):
        resolve(model)
    return pd.concat(found, ignore_index=True) if found else explanations[:0]


def _weighted(members: list[pd.DataFrame], weights: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    rest = forecasts[_CELL].assign(
        **dict.fromkeys(_LABELS, UNATTRIBUTED),
        value=np.nan,
        contribution=from_percent(forecasts["mom"].to_numpy(float)),
    )
    if not members:
        return rest
    rows = pd.concat(members).rename(columns={"model": "member"})
    rows = rows[rows["feature"] != UNATTRIBUTED].merge(
        weights.loc[weights["weight"] != 0, [*_CELL, "member", "weight"]]
    )
    parts = (
        rows.assign(contribution=rows["contribution"] * rows["weight"])
        .groupby([*_CELL, *_LABELS], sort=False, as_index=False)
        .agg(value=("value", "first"), contribution=("contribution", "sum"))
    )
    attributed = parts.groupby(_CELL)["contribution"].sum()
    rest["contribution"] -= attributed.reindex(pd.MultiIndex.from_frame(rest[_CELL]), fill_value=0.0).to_numpy()
    return pd.concat([parts, rest]).sort_values(_CELL, kind="stable")


def importance_paths(explanations: pd.DataFrame, by: Level = "feature") -> pd.DataFrame:
    """Local importance: a row per forecast and feature, series or group, without the base and unattributed parts.

    `contribution` is the net effect. `per_feature` is the mean absolute contribution of the `features` that belong
    to it, by which Razin et al. (2025) compare groups of different sizes.
    """
    rows = explanations[~explanations["feature"].isin([BASE, UNATTRIBUTED])]
    return (
        rows.assign(size=rows["contribution"].abs())
        .groupby([*_CELL, *_PARENTS[by]], as_index=False, observed=True)
        .agg(contribution=("contribution", "sum"), per_feature=("size", "mean"), features=("size", "size"))
    )


def importance(explanations: pd.DataFrame, by: Level = "feature") -> pd.DataFrame:
    """Global importance per target, model and horizon: the mean over origins of the absolute net contribution.

    An origin at which a feature was absent counts as zero. `share` sums to one and `rank` starts at 1.
    """
    paths, keys = importance_paths(explanations, by), ["target", "model", "horizon"]
    origins = paths.groupby(keys, observed=True)["origin"].transform("nunique")
    table = (
        paths.assign(importance=paths["contribution"].abs() / origins, per_feature=paths["per_feature"] / origins)
        .groupby([*keys, *_PARENTS[by]], as_index=False, observed=True)[["importance", "per_feature"]]
        .sum()
    )
    sizes = table.groupby(keys, observed=True)["importance"]
    table["share"] = (table["importance"] / sizes.transform("sum")).fillna(0.0)
    table["rank"] = sizes.rank(method="first", ascending=False).astype(int)
    return table.sort_values([*keys, "rank"], ignore_index=True)


def fit_importance_by(fits: pd.DataFrame, by: Level = "group") -> pd.DataFrame:
    """The table `fit_importance` averaged over the features of each series or group."""
    grouped = fits.groupby([*_CELL, *_PARENTS[by]], as_index=False, observed=True)
    return grouped.agg(
        total_gain=("total_gain", "mean"), mean_abs_shapley=("mean_abs_shapley", "mean"), features=("feature", "size")
    )
