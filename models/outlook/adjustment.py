"""The seasonal adjustment of the published figures: robust STL on all that the snapshot holds, with no X-13."""

import numpy as np

from cpicast.models.components.seasonal import MAX_MONTHS, MIN_MONTHS, stl_factors
from cpicast.models.data.months import Floats


def seasonal_pattern(changes: Floats, adjusted: bool, ahead: int) -> Floats:
    """Additive factors for the months of `changes` and up to 24 more, which repeat the last year's.

    They are zero if the publisher has adjusted the series. They are NaN before the last twenty years, and throughout
    with under three years of data.
    """
    factors = np.full(len(changes) + ahead, 0.0 if adjusted else np.nan)
    if not adjusted and len(changes) >= MIN_MONTHS:
        sample = changes[-MAX_MONTHS:]
        factors[len(changes) - len(sample) :] = stl_factors(sample)[: len(sample) + ahead]
    return factors
