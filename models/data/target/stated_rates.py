"""Telling a rate that somebody has stated from a slip, such as 100.45 for a rise of 0.45%."""

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.data.transforms import to_percent, trailing_sum

_ALWAYS_POSSIBLE = {1: 25.0, 3: 40.0, 12: 60.0}
"""Per cent over so many months. A devaluation or a new tax can bring this to a calm country."""
_TIMES_THE_RECORD, _RECORD_MONTHS = 3, 60


def largest_plausible_rate(changes: Floats, months: int) -> float:
    """In per cent over `months`, up or down, given the monthly log changes so far."""
    rates = np.abs(to_percent(trailing_sum(changes[-_RECORD_MONTHS:], months)))
    return max(_ALWAYS_POSSIBLE[months], _TIMES_THE_RECORD * float(np.nan_to_num(rates).max(initial=0)))
