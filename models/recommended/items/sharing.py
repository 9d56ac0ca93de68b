"""How a move of the headline, or of any node, is shared among the items that it holds."""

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


def exposures(basket: Basket, paths: Floats, held: np.ndarray) -> Floats:
    """By month and item, how far the item moves when the node that holds the items `held` moves by one point.

    An item takes a part in proportion to its uncertainty, so that fuel moves by more than rents.
    """
    shares, sizes = basket.shares_ahead(paths) * held, uncertainty(basket) * held
    mean = shares @ sizes
    return sizes * (shares.sum(axis=1) / np.where(mean > 0, mean, np.inf))[:, None]


def shared_out(basket: Basket, paths: Floats, held: np.ndarray, wanted: Floats) -> Floats:
    """What to add to the items' `paths`, by month and item, for those that are `held` to chain exactly to `wanted`."""
    direction, steps = exposures(basket, paths, held), np.zeros((len(paths), 1))
    for _ in range(_ROUNDS):
        moved = paths + steps * direction
        shares = basket.shares_ahead(moved) * held
        total = shares.sum(axis=1, keepdims=True)
        missed = np.where(total[:, 0] > 0, wanted - weighted_change(shares / np.maximum(total, 1e-300), moved), 0.0)
        if np.abs(missed).max() < _EXACT:
            break
        # Newton's step for each month. What it does to the later months' shares is left to the next round.
        grown = shares * np.exp(moved / 100)
        slopes = (grown * direction).sum(axis=1)
        steps[:, 0] += missed * grown.sum(axis=1) / np.where(slopes > 0, slopes, np.inf)
    return steps * direction
