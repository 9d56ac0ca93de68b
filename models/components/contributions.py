"""What each part of the basket adds to the headline's m/m and y/y, past and forecast."""

from collections.abc import Sequence
from itertools import count, takewhile

import numpy as np
import pandas as pd

from cpicast.models.components.basket import Basket
from cpicast.models.components.nodes import Nodes
from cpicast.models.components.systems import PassThrough
from cpicast.models.data.months import HORIZONS, Floats, format_months
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.errors import CannotForecast

GAP = "unallocated"
"""The headline less its parts: rounding, goods that no part covers, and a forecast that is not the parts' sum."""
COLUMNS = ["date", "component", "label", "measure", "contribution", "kind"]


def annual_contributions(monthly: Floats) -> Floats:
    """From points of m/m by month and part, points of y/y; NaN in the first eleven rows.

    A month's points count at the price level that it started from, so the rows add up to the compounded y/y.
    """
    before = np.cumprod(np.append(1.0, 1 + monthly.sum(axis=1) / 100))[:-1]
    annual = np.full(monthly.shape, np.nan)
    if len(monthly) >= 12:
        sums = np.lib.stride_tricks.sliding_window_view(monthly * before[:, None], 12, axis=0).sum(axis=-1)
        annual[11:] = sums / before[: len(sums), None]
    return annual


def _unbroken(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of horizons 1, 2, ... up to the first that is missing."""
    return table.loc[list(takewhile(table.index.__contains__, count(1)))]


def _points(basket: Basket, parts: pd.DataFrame) -> Floats | None:
    """Points of m/m by horizon and part, or None unless `parts` has a forecast for each of this basket's."""
    if not {name for name, weight in zip(basket.names, basket.annual, strict=True) if weight} <= set(
        parts["component"]
    ):
        return None
    wide = _unbroken(parts.pivot(index="horizon", columns="component", values="mom"))
    percent = wide.reindex(columns=list(basket.names)).fillna(0.0).to_numpy()
    return basket.shares_ahead(from_percent(percent)) * percent


def _ancestry(snapshot: Snapshot, name: str | None) -> list[str]:
    if name is None or name not in snapshot.components:
        return []
    return [name, *_ancestry(snapshot, snapshot.components[name].spec.parent)]


def _points_ahead(snapshot: Snapshot, basket: Basket, parts: pd.DataFrame | None, depth: int) -> Floats:
    """From `parts` where they are this basket's or finer ones, and else from `pass_through`."""
    if parts is not None and len(parts):
        finest = max(depth, *(len(_ancestry(snapshot, name)) for name in parts["component"].unique()))
        fine = basket if finest == depth else Basket.of(snapshot, finest)
        if (points := _points(fine, parts)) is not None:
            return points @ np.array([np.isin(basket.names, _ancestry(snapshot, name)) for name in fine.names])
    model = PassThrough(depth=depth)
    try:
        points = _points(basket, model.forecast(snapshot.only(model.reads), HORIZONS).tables["components"])
    except CannotForecast:
        points = None
    return np.empty((0, len(basket.names))) if points is None else points


def contributions(
    snapshot: Snapshot,
    forecast: pd.DataFrame | None = None,
    parts: pd.DataFrame | None = None,
    depth: int = 1,
    months: int | None = 36,
) -> pd.DataFrame:
    """Points of per cent that add up to the headline, for the last `months` and for a forecast made at the origin.

    `forecast` is one model's rows of the table `forecasts` (horizon, mom), and `parts` its rows of `components`
    (horizon, component, mom) if it has any. The table is empty where the snapshot has no components.
    """
    basket = Basket.of(snapshot, depth)
    if basket.names == (snapshot.target,):
        return pd.DataFrame(columns=COLUMNS)
    published = basket.known.any(axis=1, keepdims=True)
    points, headline = np.where(published, basket.shares * to_percent(basket.changes), 0.0), to_percent(snapshot.y)
    if forecast is not None:
        path = _unbroken(forecast.set_index("horizon"))["mom"].to_numpy(float)
        ahead = _points_ahead(snapshot, basket, parts, depth)
        # Parts that come from a model of one year repeat it.
        ahead = np.tile(ahead, (2 if len(ahead) == len(HORIZONS) else 1, 1))[: len(path)]
        future = np.pad(ahead, [(0, len(path) - len(ahead)), (0, 0)])
        points, headline = np.vstack([points, future]), np.append(headline, path)
    return _table(snapshot, basket.names, points, headline, months)


def contributions_of_items(parts: Nodes, paths: Floats, months: int | None = 36) -> pd.DataFrame:
    """The same table for parts that hold every item once, from the items' paths. It agrees with the table `basket`.

    Only a past month in which no item is published is unallocated.
    """
    points = parts.contributions(paths)[0]
    headline, published = points.sum(axis=1), np.append(parts.basket.known.any(axis=1), np.ones(len(paths), bool))
    return _table(parts.snapshot, parts.names, points * published[:, None], headline, months)


def _table(
    snapshot: Snapshot, parts: Sequence[str], points: Floats, headline: Floats, months: int | None
) -> pd.DataFrame:
    """`points` are of m/m, by month from the snapshot's first and by part."""
    monthly = np.column_stack([points, headline - points.sum(axis=1)])
    dates = snapshot.start + np.arange(len(monthly))
    names, specs = [*parts, GAP], {name: one.spec for name, one in snapshot.components.items()}
    labels = [*((name in specs and specs[name].label) or name for name in parts), GAP.capitalize()]
    shown = dates > snapshot.origin - (len(dates) if months is None else months)
    frames = [
        pd.DataFrame(
            {
                "date": np.repeat(format_months(dates[shown]), len(names)),
                "component": np.tile(names, shown.sum()),
                "label": np.tile(labels, shown.sum()),
                "measure": measure,
                "contribution": values[shown].ravel(),
                "kind": np.repeat(np.where(dates[shown] > snapshot.origin, "forecast", "past"), len(names)),
            }
        )
        for measure, values in (("mom", monthly), ("yoy", annual_contributions(monthly)))
    ]
    return pd.concat(frames).dropna(subset="contribution").reset_index(drop=True)
