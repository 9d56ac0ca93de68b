"""The target's index at each origin, from which the column `index` of the forecasts goes on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month, parse_month
from cpicast.models.data.target.series import Target
from cpicast.models.data.vintages import Vintage


def index_at(dataset: Dataset, target: str, origins: Sequence[Month]) -> list[float]:
    """In the edition that each origin sees, and on its base.

    A target that is given as changes is 100 before its first one. One that is known as y/y alone has no index.
    """
    by_edition: dict[Vintage, list[Month]] = {}
    for origin in origins:
        by_edition.setdefault(dataset.target_edition(target, origin), []).append(origin)
    found: dict[Month, float] = {}
    for edition, months in by_edition.items():
        levels = _levels(dataset.target(target, edition))
        found |= {month: levels.get(month, np.nan) for month in months}
    return [found[origin] for origin in origins]


def _levels(series: Target) -> dict[Month, float]:
    if series.form.annual_only or not len(series.months):
        return {}
    changes = series.period_changes(int(series.months[-1]))
    levels = series.values if series.base == "level" else 100 * np.exp(np.nancumsum(changes) / 100)
    return dict(zip(series.months.tolist(), levels.tolist(), strict=True))


def level_table(loaded: LoadedStudy, target: str, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Where all origins see one edition, it has them all, since Dagster's UI can add a forecast without its scores."""
    dataset, shown = loaded.dataset, [parse_month(origin) for origin in forecasts["origin"].unique()]
    origins = dataset.origins(target) if dataset.mode == "latest" else shown
    return pd.DataFrame({"target": target, "origin": origins, "index": index_at(dataset, target, origins)})
