"""The shape of the table `explanations`, which every explained model fills in the same way."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpicast.models.data.months import Floats

BASE = "(base)"
OWN_PAST = "inflation"
"""The group of the target's own lags."""
CALENDAR = "calendar"


def explanation_rows(
    horizon: int,
    base: float,
    features: Sequence[str],
    series: Sequence[str],
    groups: Sequence[str],
    values: Floats,
    contributions: Floats,
) -> pd.DataFrame:
    """A row for the base value and one per feature. `contribution` sums to the forecast in 100 * log m/m."""
    return pd.DataFrame(
        {
            "horizon": horizon,
            "feature": [BASE, *features],
            "series": [BASE, *series],
            "group": [BASE, *groups],
            "value": np.append(np.nan, values),
            "contribution": np.append(base, contributions),
        }
    )
