"""Forecast against outcome for the nodes of a basket: the tables `surprises` and `basket_scores`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpicast.models.data.months import Floats

SCORES = ["node", "horizon", "measure", "n", "rmse", "mae", "bias", "coverage_90"]


def surprises(
    forecasts: pd.DataFrame, history: pd.DataFrame, headline: pd.DataFrame, parents: Mapping[str, str]
) -> pd.DataFrame:
    """A row for each month of `headline` and each node that can be compared in it, in per cent and points of m/m.

    `forecasts` has `date`, `node`, `mom` and `weight`, and `history` is the table `basket_history`. `headline` has by
    month the `node`, and the `forecast` and `actual` whose difference is to be explained.

    A node contributes w (a - F) - v (f - F). Here f and a are its forecast and its outcome, v and w its expected and
    its actual weight, and F the headline's forecast. With the weight as expected, that is w (a - f). The rows that are
    marked `is_item` hold the whole basket once, so they add up to the headline's surprise.
    """
    names, dates = [headline["node"].iloc[0], *parents], headline.index
    history, forecasts = (rows[rows["date"].isin(dates)] for rows in (history, forecasts))
    names += sorted(set(history["node"].unique()) & set(forecasts["node"].unique()) - set(names))

    def wide(rows: pd.DataFrame, column: str) -> Floats:
        return rows.pivot(index="date", columns="node", values=column).reindex(dates, columns=names).to_numpy(float)

    forecast, expected = wide(forecasts, "mom"), np.nan_to_num(wide(forecasts, "weight"))
    actual, weight = wide(history, "mom").copy(), np.nan_to_num(wide(history, "weight"))
    actual[:, 0] = headline["actual"]
    # An issue that did not keep its items has them from the backtest. They all move to its headline alike.
    forecast = forecast + (headline["forecast"].to_numpy() - forecast[:, 0])[:, None]
    whole = forecast[:, :1]
    points = np.nan_to_num(wide(history, "contribution_mom")) - weight * whole
    points -= expected * np.nan_to_num(forecast - whole)

    is_shown, is_item = _comparable(names, parents, expected > 0, weight > 0)
    left = actual[:, :1] - whole - (points * is_item).sum(axis=1, keepdims=True)
    points += left * weight / (weight * is_item).sum(axis=1, keepdims=True)
    points[:, :1] = actual[:, :1] - whole
    rows, columns = np.nonzero(is_shown)
    values = {
        "forecast": forecast,
        "actual": actual,
        "contribution": points,
        "weight": weight,
        "is_item": is_item,
    }
    labels = {"origin": dates[rows], "node": np.array(names, object)[columns]}
    return pd.DataFrame(labels | {name: one[rows, columns] for name, one in values.items()})


def _comparable(
    names: list[str], parents: Mapping[str, str], forecast: np.ndarray, published: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By month and node: whether it has a row, and whether it is one of the finest that have.

    A node is split into its parts only where both the forecast and the outcome have any. A part that has just
    entered or left the basket is in one of them alone.
    """
    columns = {name: column for column, name in enumerate(names)}
    has_parts = np.zeros((2, *forecast.shape), bool)
    for name, parent in parents.items():
        has_parts[:, :, columns[parent]] |= [forecast[:, columns[name]], published[:, columns[name]]]
    is_split, is_shown, is_item = has_parts[0] & has_parts[1], forecast & published, np.zeros(forecast.shape, bool)
    for name, parent in parents.items():
        own = columns[name]
        is_shown[:, own] = is_split[:, columns[parent]] & (forecast | published)[:, own]
        is_split[:, own] &= is_shown[:, own]
        is_item[:, own] = is_shown[:, own] & ~is_split[:, own]
    return is_shown, is_item


def node_scores(forecasts: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """From rows of the table `basket`. `bias` is forecast less outcome; a node without bands has no coverage."""
    rows = forecasts.merge(history[["node", "date", "mom", "yoy"]], on=["node", "date"], suffixes=("", "_actual"))
    frames = []
    for measure in ("mom", "yoy"):
        low, high, actual = rows.reindex(columns=[f"{measure}_{one}" for one in ("q05", "q95", "actual")]).to_numpy().T
        error = rows[measure] - actual
        inside = np.where(np.isnan(low), np.nan, (low <= actual) & (actual <= high))
        errors = rows[["node", "horizon"]].assign(rmse=error**2, mae=error.abs(), bias=error, coverage_90=inside)
        groups = errors.dropna(subset="bias").groupby(["node", "horizon"], sort=False)
        means = groups.mean()
        frames.append(means.assign(measure=measure, n=groups.size(), rmse=np.sqrt(means["rmse"])).reset_index())
    return pd.concat(frames, ignore_index=True)[SCORES]
