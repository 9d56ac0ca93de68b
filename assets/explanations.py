"""The asset `explanations`: why the forecast is what it is."""

from functools import partial

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import RollingForecasts
from cpicast.assets.tables.scenarios import run_scenarios
from cpicast.assets.tables.update import update_table
from cpicast.models.components.contributions import contributions
from cpicast.models.data.months import parse_month
from cpicast.models.errors import CannotForecast
from cpicast.models.evaluation.importance import Level, explain_combinations, importance
from cpicast.resources.workers.local import Pool

_IMPORTANCE: dict[str, Level] = {"importance": "feature", "series_importance": "series", "group_importance": "group"}


def explanation_tables(rolling: RollingForecasts) -> dict[str, pd.DataFrame]:
    """Models' own Shapley values are in their table `explanations`; these tables are built on them."""
    loaded = rolling.loaded
    forecasts = loaded.table("forecasts")
    lead = forecasts[forecasts["target"] == loaded.target]
    if lead.empty:
        return {}
    newest = lead[lead["origin"] == lead["origin"].max()]
    path = newest[newest["model"] == loaded.recommended(list(newest["model"].unique()))]
    tables = _drivers(loaded, lead, rolling.free_pool()) | {"contributions": _contributions(loaded, path)}
    model, origin = path["model"].iloc[0], parse_month(path["origin"].iloc[0])
    tables["update"] = update_table(rolling, loaded.target, model, origin)
    if loaded.study.scenarios and loaded.dataset.target(loaded.target).is_monthly:
        files = map(loaded.study.path, loaded.study.scenarios)
        # A dated scenario runs out by itself, and must not stop an unattended study's forecasts.
        tables["scenarios"] = run_scenarios(loaded, files, origin, skip_lapsed=True)
    return {name: table for name, table in tables.items() if len(table)}


def _rows_of(table: pd.DataFrame, **wanted: str) -> pd.DataFrame:
    return table if table.empty else table[np.all([table[key] == value for key, value in wanted.items()], axis=0)]


def _drivers(loaded: LoadedStudy, forecasts: pd.DataFrame, pool: Pool) -> dict[str, pd.DataFrame]:
    own, weights = (_rows_of(loaded.table(name), target=loaded.target) for name in ("explanations", "weights"))
    if own.empty:
        return {}
    # Text that is coded once is grouped several times as fast.
    texts = {column: kind for column, kind in own.dtypes.items() if kind.kind == "O"}
    coded = own.astype(dict.fromkeys(texts, "category"))
    started = {name: pool.aside(partial(importance, coded, level)) for name, level in _IMPORTANCE.items()}
    # A combination has all its members' features, so the whole history of many would dwarf every other table.
    newest = forecasts["origin"].max()
    combined = explain_combinations(*(_rows_of(table, origin=newest) for table in (own, weights, forecasts)))
    tables = {"drivers": pd.concat([_rows_of(own, origin=newest), combined], ignore_index=True)}
    for name, result in started.items():
        table = result()
        tables[name] = table.astype({column: kind for column, kind in texts.items() if column in table})
    return tables


def _contributions(loaded: LoadedStudy, path: pd.DataFrame) -> pd.DataFrame:
    target, model, origin = path.iloc[0][["target", "model", "origin"]]
    if not loaded.dataset.target(target).is_monthly:
        return pd.DataFrame()
    # A combination has no parts of its own, so the first member that forecasts by parts lends its own.
    names = [model, *getattr(loaded.model(model), "members", ())]
    tables = (_rows_of(loaded.results.table("components", [name]), target=target, origin=origin) for name in names)
    parts = next((table for table in tables if len(table)), None)
    try:
        table = contributions(loaded.dataset.snapshot(target, parse_month(origin)), path, parts)
    except CannotForecast:
        return pd.DataFrame()
    return pd.DataFrame({"target": target, "model": model, "origin": origin, **table})
