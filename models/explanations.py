"""The shape of the table `explanations`, which every explained model fills in the same way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpicast.models.data.months import Floats

BASE = "(base)"
OWN_PAST = "inflation"
"""The group of the target's own lags."""
CALENDAR = "calendar"


class Explanation(NamedTuple):
    """Of one horizon. The base and the contributions sum to the forecast in 100 * log m/m."""

    horizon: int
    base: float
    features: Sequence[str]
    series: Sequence[str]
    groups: Sequence[str]
    values: Floats
    contributions: Floats


def explanation_rows(explanations: Sequence[Explanation]) -> pd.DataFrame:
    """For each, a row for the base value and one per feature. A table apiece would take longer than the fits."""
    return pd.DataFrame(
        {
            "horizon": np.repeat(
                [one.horizon for one in explanations], [len(one.features) + 1 for one in explanations]
            ),
            "feature": [name for one in explanations for name in (BASE, *one.features)],
            "series": [name for one in explanations for name in (BASE, *one.series)],
            "group": [name for one in explanations for name in (BASE, *one.groups)],
            "value": np.concatenate([part for one in explanations for part in ([np.nan], one.values)]),
            "contribution": np.concatenate([part for one in explanations for part in ([one.base], one.contributions)]),
        }
    )
