"""The target's index at each origin, from which the column `index` of the forecasts goes on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month, parse_month


def index_at(dataset: Dataset, target: str, origins: Sequence[Month]) -> list[float]:
    """In the edition that each origin sees, and on its base.

    A target that is given as changes is 100 before its first one. One that is known as y/y alone has no index.
    """
    found = []
    for origin in origins:
        series = dataset.target(target, dataset.target_edition(target, origin))
        if series.base == "level":
            found.append(float(next(iter(series.values[series.months == origin]), np.nan)))
        else:
            growth = np.nan if series.form.annual_only else np.nansum(series.period_changes(origin))
            found.append(float(100 * np.exp(growth / 100)))
    return found


def level_table(loaded: LoadedStudy, target: str, forecasts: pd.DataFrame) -> pd.DataFrame:
    origins = [parse_month(origin) for origin in forecasts["origin"].unique()]
    return pd.DataFrame({"target": target, "origin": origins, "index": index_at(loaded.dataset, target, origins)})
