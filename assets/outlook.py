"""The forecast that a run leads with: in the terminal, in Dagster's UI and in `--json`."""

import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.months import format_month


def recommended_path(loaded: LoadedStudy) -> pd.DataFrame:
    """The recommended model's rows from the selection's newest origin, with the 90% band of y/y where there is one."""
    forecasts = loaded.results.table("forecasts", loaded.models)
    last = format_month(loaded.origins(loaded.target)[-1])
    forecasts = forecasts[(forecasts["target"] == loaded.target) & (forecasts["origin"] <= last)]
    if forecasts.empty:
        return forecasts
    newest = forecasts[forecasts["origin"] == forecasts["origin"].max()]
    model = loaded.recommended(list(newest["model"].unique()))
    return with_band(newest[newest["model"] == model], loaded.results.table("quantiles", [model]))


def with_band(path: pd.DataFrame, quantiles: pd.DataFrame | None) -> pd.DataFrame:
    if quantiles is None:
        return path
    for name, level in (("yoy_5%", 0.05), ("yoy_95%", 0.95)):
        band = quantiles[(quantiles["measure"] == "yoy") & (quantiles["quantile"] == level)]
        if len(band):
            keys = ["target", "origin", "horizon"]
            path = path.merge(band[[*keys, "value"]].rename(columns={"value": name}), on=keys, how="left")
    return path


def path_table(path: pd.DataFrame, loaded: LoadedStudy) -> pd.DataFrame:
    """Under headings for people."""
    names = {"date": "month", "mom": "m/m %", "yoy": "y/y %", "yoy_5%": "y/y 5%", "yoy_95%": "y/y 95%"}
    if loaded.dataset.period(loaded.target) == 3:
        names |= {"date": "quarter to", "mom": "q/q %"}
    return path[[column for column in names if column in path]].rename(columns=names)
