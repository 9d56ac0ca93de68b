"""The parts that `parts_gap` forecasts: those declared `apart` cut out of their parents, and events taken out."""

from dataclasses import replace

import numpy as np

from cpicast.models.components.annual_weights import nearest_years
from cpicast.models.components.basket import OWN_HISTORY, Basket
from cpicast.models.components.chain import by_year, weighted_change
from cpicast.models.data.months import Floats, Ints
from cpicast.models.data.snapshot import Component, Snapshot
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.recommended.event_effects import EventEffects

_LARGEST_CUT = 0.8
"""Of a parent's weight. A smaller rest would be mostly the error in the weights."""


def _shares(part: Component, snapshot: Snapshot) -> tuple[Floats, float]:
    """In the headline: each month's, carried from December by the part's relative price, and the newest year's."""
    years = range(snapshot.start // 12, snapshot.origin // 12 + 1)
    annual = nearest_years(np.array([[part.weights.get(year, np.nan)] for year in years])) / 100
    gained = by_year(part.y - snapshot.y, snapshot.start)
    carried = annual * np.exp((np.nancumsum(gained, axis=1) - np.nan_to_num(gained)) / 100)
    return carried.ravel()[snapshot.start % 12 :][: len(part.y)], float(annual[-1, 0])


def cut_apart(basket: Basket, snapshot: Snapshot) -> tuple[Basket, Ints]:
    """The finer basket, in which a parent's name stands for its rest, and the column that each part came from.

    A part is cut out while it has a weight, five years of history and the newest month.
    """
    parents = list(range(len(basket.names)))
    for name, part in snapshot.components.items():
        parent = snapshot.target if basket.names[0] == snapshot.target else part.spec.parent
        if not part.spec.apart or parent not in basket.names or name in basket.names or not part.weights:
            continue
        column = basket.names.index(parent)
        known, (shares, annual) = basket.known[:, column] & ~np.isnan(part.y), _shares(part, snapshot)
        inside = shares / np.maximum(basket.shares[:, column], 1e-9)
        if known.sum() < OWN_HISTORY or not known[-1] or inside[known].max() > _LARGEST_CUT:
            continue
        whole, inside = basket.changes[:, column], np.minimum(inside, _LARGEST_CUT)
        own = np.where(known, part.y, whole)
        rest = from_percent((to_percent(whole) - inside * to_percent(own)) / (1 - inside))
        left = (1 - inside) * basket.shares[:, column]
        basket = replace(
            basket,
            names=(*basket.names, name),
            groups=(*basket.groups, basket.groups[column]),
            adjusted=(*basket.adjusted, False),
            changes=_split(basket.changes, column, rest, own),
            known=_split(basket.known, column, known, known),
            shares=_split(basket.shares, column, left, basket.shares[:, column] - left),
            annual=_split(basket.annual[None], column, basket.annual[column] - annual, annual)[0],
        )
        parents.append(parents[column])
    return basket, np.array(parents)


def _split(table: np.ndarray, column: int, rest: np.ndarray | float, cut: np.ndarray | float) -> np.ndarray:
    wider = np.column_stack([table, np.broadcast_to(cut, len(table))])
    wider[:, column] = rest
    return wider


def joined(paths: Floats, shares: Floats, parents: Ints) -> Floats:
    """From the paths and shares of a finer basket, the paths of the parts that it was cut from."""
    whole = paths[:, : parents.max() + 1].copy()
    for column in np.flatnonzero(np.bincount(parents) > 1):
        inside = shares[:, parents == column]
        whole[:, column] = weighted_change(inside / inside.sum(axis=1, keepdims=True), paths[:, parents == column])
    return whole


def effects_on_parts(events: EventEffects, basket: Basket, shares: Floats, months: slice) -> Floats:
    """By month and part, in the part's own log points. An event that names none of them falls on all alike."""
    found = np.zeros(shares.shape)
    for effect in events.effects:
        column = next((basket.names.index(name) for name in effect.components if name in basket.names), None)
        if column is None:
            found += effect.values[months, None]
        else:
            found[:, column] += effect.values[months] / np.where(shares[:, column] > 0, shares[:, column], np.inf)
    return found
