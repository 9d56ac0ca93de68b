"""The shape and the past of a basket's nodes: the tables `basket_nodes` and `basket_history`."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from cpicast.models.components.links import defined_changes
from cpicast.models.components.nodes import Nodes, lineage
from cpicast.models.data.months import Floats, Month, format_months
from cpicast.models.data.transforms import to_percent

AGGREGATED = "aggregated"
"""The headline as it is chained from the items."""
HEADLINE, GROUP, ITEM, TAG = "headline", "group", "item", "tag"
_BASE_ROUNDING = 0.06
"""An index that is published with one decimal averages 100 in its base year only this closely."""


def parents_of(nodes: Nodes) -> dict[str, str]:
    """For each code, the node directly above it. The headline and a tag that is no code have none."""
    snapshot, found = nodes.snapshot, {}
    for name in nodes.names[1:]:
        if name in snapshot.components or name in nodes.basket.names:
            found[name] = next((code for code in lineage(snapshot, name) if code != name), snapshot.target)
    return found


def headline_parts(nodes: Nodes) -> Nodes:
    """The headline's children, which hold every item once."""
    return nodes.only([name for name, parent in parents_of(nodes).items() if parent == nodes.snapshot.target])


def tree_table(nodes: Nodes) -> pd.DataFrame:
    """The headline, the tags, and then the codes, each followed by all that lies under it.

    `weight` is the share in the newest month, as in the other tables.
    """
    parents, components = parents_of(nodes), nodes.snapshot.components
    children: dict[str, list[str]] = {}
    for name, parent in parents.items():
        children.setdefault(parent, []).append(name)

    def branch(name: str, depth: int) -> list[tuple[str, int]]:
        return [(name, depth), *(one for child in children.get(name, ()) for one in branch(child, depth + 1))]

    headline, *codes = branch(nodes.snapshot.target, 0)
    weights = dict(zip(nodes.names, (nodes.basket.shares[-1] @ nodes.holds).round(12), strict=True))
    rows = []
    for name, depth in [headline, *((tag, 0) for tag in nodes.tags if tag not in parents), *codes]:
        kind = HEADLINE if name == headline[0] else TAG if not depth else GROUP if name in children else ITEM
        label = components[name].spec.label if name in components else None
        rows.append((name, label or "", parents.get(name, ""), kind, depth, name in nodes.tags, weights[name]))
    return pd.DataFrame(rows, columns=["node", "label", "parent", "kind", "depth", "is_tag", "weight"])


def is_published(nodes: Nodes) -> np.ndarray:
    """By month and node, whether it or any code inside it has a change. Classes often begin long before their items."""
    snapshot = nodes.snapshot
    codes = nodes.only([name for name in nodes.names if name in snapshot.components])
    known = np.array([~np.isnan(defined_changes(snapshot.components[name], snapshot)) for name in codes.names])
    is_inside = codes.holds.T.astype(float) @ ~nodes.holds == 0
    found = ~np.isnan(nodes.chained) | (known.T.astype(float) @ is_inside > 0)
    found[:, 0] = ~np.isnan(snapshot.changes)
    return found


def index_levels(nodes: Nodes, published: Mapping[str, tuple[Month, float]]) -> Floats:
    """By month and node. `published` has a month and its index for the nodes whose base is the publisher's.

    Any other node averages 100 in the year in which the headline does or, if there is no such year, starts from 100.
    """
    snapshot, changes = nodes.snapshot, nodes.history
    levels = np.where(np.isnan(changes), np.nan, 100 * np.exp(np.nancumsum(changes, axis=0) / 100))
    anchored = np.zeros(len(nodes.names), bool)
    for column, name in enumerate(nodes.names):
        month, index = published.get(name, (-1, np.nan))
        if snapshot.start <= month <= snapshot.origin and np.isfinite(own := levels[month - snapshot.start, column]):
            levels[:, column], anchored[column] = levels[:, column] * index / own, True
    whole_years = levels[-snapshot.start % 12 :]
    means = whole_years[: len(whole_years) // 12 * 12].reshape(-1, 12, len(nodes.names)).mean(axis=1)
    if anchored[0] and (distance := np.abs(means[:, 0] - 100)).min(initial=np.inf) < _BASE_ROUNDING:
        base = means[distance.argmin()]
        levels *= np.where(anchored | np.isnan(base), 1.0, 100 / base)
    return levels


def history_table(nodes: Nodes, levels: Floats, unpublished: Collection[Month] = ()) -> pd.DataFrame:
    """In per cent, by node and month. A rate that rests on a month without an index is missing.

    `mom` is that of a node's own index where it has one, and `mom_from_items` is always chained from its items.
    `weight` is out of one.
    """
    months = nodes.snapshot.months
    known, from_items = is_published(nodes), nodes.chained
    monthly, annual = nodes.contributions(np.empty((0, len(nodes.basket.names))))

    def with_aggregated(values: Floats, own: Floats | float = np.nan) -> Floats:
        return np.column_stack([values, np.broadcast_to(own, len(values))])

    def has_rate(lag: int) -> np.ndarray:
        return ~(np.isin(months, list(unpublished)) | np.isin(months - lag, list(unpublished)))[:, None]

    changes, known = with_aggregated(nodes.history, from_items[:, 0]), with_aggregated(known, 1) > 0
    known &= ~np.isnan(changes)
    started = np.where(np.cumsum(known, axis=0) > 0, changes, np.nan)
    numbers = {
        "mom": np.where(known & has_rate(1), to_percent(changes), np.nan),
        "yoy": np.where(known & has_rate(12), to_percent(pd.DataFrame(started).rolling(12).sum().to_numpy()), np.nan),
        "index": np.where(known & has_rate(0), with_aggregated(levels), np.nan),
        "mom_from_items": np.where(has_rate(1), to_percent(with_aggregated(from_items, changes[:, -1])), np.nan),
        "weight": with_aggregated(nodes.basket.shares @ nodes.holds, 1.0),
        "contribution_mom": with_aggregated(monthly),
        "contribution_yoy": with_aggregated(annual),
    }
    columns, rows = np.nonzero((known | ((numbers["weight"] > 0) & np.isfinite(started))).T)
    names, dates = pd.Series([*nodes.names, AGGREGATED]).array, pd.Series(format_months(months)).array
    labels = {"node": names.take(columns), "date": dates.take(rows)}
    return pd.DataFrame(labels | {name: values[rows, columns] for name, values in numbers.items()})
