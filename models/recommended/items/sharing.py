"""How a move of the headline is shared among the items."""

import numpy as np

from cpicast.models.components.basket import Basket
from cpicast.models.components.chain import weighted_change
from cpicast.models.data.months import Floats
from cpicast.models.recommended.smoothing import TINY, discounts

_MONTHS, _HALF_LIFE = 120, 48
_ROUNDS, _EXACT = 50, 1e-12


def uncertainty(basket: Basket) -> Floats:
    """For each item, the typical distance of a month's change from that of a year before. The season cancels in it."""
    changes = basket.changes[basket.first :][-_MONTHS - 12 :]
    surprises = changes[12:] - changes[:-12] if len(changes) >= 24 else changes - changes.mean(axis=0)
    sizes = np.average(np.abs(surprises), axis=0, weights=discounts(len(surprises), _HALF_LIFE))
    return np.maximum(sizes, TINY)


def exposures(basket: Basket, paths: Floats) -> Floats:
    """By month and item, how far the item moves when the headline moves by one point.

    An item takes a part in proportion to its uncertainty, so that fuel moves by more than rents.
    """
    sizes = uncertainty(basket)
    return sizes / (basket.shares_ahead(paths) @ sizes)[:, None]


def shared_out(basket: Basket, paths: Floats, headline: Floats) -> Floats:
    """What to add to the items' `paths`, by month and item, for them to chain exactly to `headline`."""
    direction, steps = exposures(basket, paths), np.zeros((len(paths), 1))
    for _ in range(_ROUNDS):
        moved = paths + steps * direction
        shares = basket.shares_ahead(moved)
        missed = headline - weighted_change(shares, moved)
        if np.abs(missed).max() < _EXACT:
            break
        # Newton's step for each month. What it does to the later months' shares is left to the next round.
        grown = shares * np.exp(moved / 100)
        steps[:, 0] += missed * grown.sum(axis=1) / (grown * direction).sum(axis=1)
    return steps * direction
