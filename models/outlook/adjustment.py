"""Seasonal adjustment: robust STL for the published months, and the forecast's own season for the months ahead."""

import numpy as np

from cpicast.models.causes import ByCause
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


def with_own_season(factors: Floats, causes: ByCause, months: int) -> Floats:
    """The factors, of which the last `months` become those that the forecast holds.

    Any other factors would leave the difference between two estimates of the season in the adjusted rates. Those of
    STL stay for the share of the forecast that comes from models which do not show their season.
    """
    past, ahead = np.split(factors, [len(factors) - months])
    unsplit = 0.0 if causes.unsplit is None else causes.unsplit[:months]
    return np.append(past, causes.season[0, :months] + unsplit * ahead)
