"""Fixed seasonal means, for models that were written for adjusted data."""

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Snapshot


def split_seasonal(snapshot: Snapshot, window: int) -> tuple[Floats, Floats]:
    """The window's changes less their seasonal means, and those means for the next twelve months.

    The means come from whole years counted back from the origin, each measured from its own average. They are zero
    for an adjusted target, and with under three years of data.
    """
    y = snapshot.y[-window:]
    years = len(y) // 12
    if snapshot.adjusted or years < 3:
        return y, np.zeros(12)
    by_year = y[-12 * years :].reshape(years, 12)
    ahead = (by_year - by_year.mean(axis=1, keepdims=True)).mean(axis=0)
    return y - ahead[np.arange(-len(y), 0) % 12], ahead
