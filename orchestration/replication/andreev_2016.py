"""Table 1 and figure 2 of Andreev (2016), with the exogenous variables forecast and with their realised paths."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.components.systems import TwoStage
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import MAX_HORIZON, Floats, Month, format_month, parse_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.evaluation.scores import with_outcomes
from cpicast.models.memo import remembering
from cpicast.models.phrases import first_few
from cpicast.models.protocol import Forecaster
from cpicast.orchestration.replication.andreev_groups import ROSSTAT_NAMES, absent_groups, with_unadjusted_groups
from cpicast.orchestration.replication.comparison import Comparison

HORIZONS = (1, 2, 3, 4, 5, 6)
# The paper's "January 2013 to December 2015" are origins: read so, its random walk and its UC model are reproduced.
ORIGINS = ("2013-01", "2015-12")
TEST_MONTHS, DROPS = range(1, 25), (0.0, 0.25, 0.5, 0.75)
PUBLISHED = {
    "two_stage": (0.396, 0.405, 0.411, 0.413, 0.441, 0.470),
    "bvar": (0.431, 0.417, 0.406, 0.426, 0.483, 0.527),
    "ltar": (0.529, 0.606, 0.666, 0.697, 0.716, 0.734),
    "ols": (0.461, 0.449, 0.450, 0.455, 0.459, 0.481),
    "rw_drift": (0.728, 0.744, 0.769, 0.787, 0.802, 0.818),
    "uc": (0.575, 0.677, 0.765, 0.829, 0.873, 0.920),
    "var": (0.430, 0.437, 0.408, 0.414, 0.445, 0.463),
    "bvar_aggregate": (0.506, 0.601, 0.682, 0.755, 0.838, 0.930),
    "ols_aggregate": (0.411, 0.466, 0.491, 0.516, 0.531, 0.573),
    "var_aggregate": (0.469, 0.542, 0.587, 0.619, 0.656, 0.729),
}
FORECAST, REALISED = "forecast", "realised (conditional)"
TABLE_NOTES = (
    "U is the RMSE of y/y over that of 'no change', each error divided by the y/y rate at its origin, as in the paper.",
    "Rows with realised paths are conditional: they know the exogenous variables' future, which no forecaster does. "
    "The paper does not say which it used.",
    "The Bank of Russia adjusted the 44 series with data published long after these origins, which flatters every "
    "model on sub-indices. The aggregate models adjust the headline inside each snapshot.",
    "The 44 series cover about 90% of the basket, and their assignment to the 18 sub-indices is ours.",
)


def with_realised_paths(dataset: Dataset, snapshot: Snapshot) -> Snapshot:
    """The snapshot with its predictors' ragged edge and next twelve months as they turned out. This is hindsight."""
    known = len(snapshot.y)
    later = dataset.snapshot(snapshot.target, dataset.origins(snapshot.target)[-1])
    levels = {name: np.append(one.levels, np.full(MAX_HORIZON, np.nan)) for name, one in later.predictors.items()}
    return replace(
        snapshot,
        predictors={name: replace(one, levels=levels[name][:known]) for name, one in snapshot.predictors.items()},
        scenario={name: levels[name][known : known + MAX_HORIZON] for name in snapshot.predictors},
    )


def relative_u(forecasts: pd.DataFrame, actuals: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Theil's U with errors relative to the rate at the origin: a row per `by`, a column per horizon."""
    scored = with_outcomes(forecasts, actuals).dropna(subset=["yoy", "actual_yoy"])
    squares = scored.assign(
        model_error=((scored["yoy"] - scored["actual_yoy"]) / scored["last_yoy"]) ** 2,
        naive_error=(scored["actual_yoy"] / scored["last_yoy"] - 1) ** 2,
    )
    sums = squares.groupby([*by, "horizon"])[["model_error", "naive_error"]].sum()
    return np.sqrt(sums["model_error"] / sums["naive_error"]).unstack("horizon").reindex(columns=list(HORIZONS))


def _rows(snapshot: Snapshot, path: Floats, **labels: object) -> Iterator[dict[str, object]]:
    origin = snapshot.origin
    for horizon, yoy in zip(HORIZONS, to_percent(yoy_from_changes(snapshot, path)), strict=False):
        months = {"origin": format_month(origin), "date": format_month(origin + horizon)}
        yield {**labels, **months, "horizon": horizon, "yoy": yoy}


def _forecasts(models: Mapping[str, Forecaster], snapshots: list[Snapshot]) -> pd.DataFrame:
    rows: list[dict[str, object]] = []
    for snapshot, (name, model) in product(snapshots, models.items()):
        try:
            mean = model.forecast(snapshot.only(model.reads), HORIZONS).mean
        except CannotForecast:
            continue
        rows += _rows(snapshot, np.array([mean.get(horizon, np.nan) for horizon in HORIZONS]), model=name)
    return pd.DataFrame(rows)


def _systems(loaded: LoadedStudy) -> dict[str, TwoStage]:
    return {name: model for name, model in loaded.models.items() if name in PUBLISHED and isinstance(model, TwoStage)}


def _responding(models: Mapping[str, TwoStage]) -> dict[str, TwoStage]:
    return {name: model for name, model in models.items() if model.exogenous != ()}


def _beside_published(names: Iterable[str], ours: Mapping[str, pd.DataFrame], actuals: pd.DataFrame) -> pd.DataFrame:
    """`ours` holds forecasts by the kind of their exogenous paths."""
    scores = {paths: relative_u(rows, actuals, ["model"]) for paths, rows in ours.items() if len(rows)}
    table: list[tuple[object, ...]] = []
    for name in names:
        table.append((name, "published", *PUBLISHED[name]))
        table += [(name, paths, *one.loc[name].round(3)) for paths, one in scores.items() if name in one.index]
    return pd.DataFrame(table, columns=["model", "exogenous paths", *(f"h={horizon}" for horizon in HORIZONS)])


def _table_one(loaded: LoadedStudy, issued: pd.DataFrame, realised: list[Snapshot]) -> Comparison:
    ours = {FORECAST: issued, REALISED: _forecasts(_responding(_systems(loaded)), realised)}
    table = _beside_published(PUBLISHED, ours, loaded.dataset.actuals(loaded.target))
    absent = [name for name in loaded.study.predictors if name not in loaded.dataset.predictors]
    notes = [*TABLE_NOTES, *([f"Not in the data, and left out: {', '.join(absent)}."] if absent else [])]
    title = f"Table 1: Theil's U of y/y inflation, origins {ORIGINS[0]} to {ORIGINS[1]}"
    if lacking := absent_groups(loaded.dataset):
        notes.append(f"The table on Rosstat's unadjusted groups needs the series {first_few(lacking, 3, '; ')}.")
    return Comparison(title, table, notes)


def _on_unadjusted_groups(loaded: LoadedStudy, origins: list[Month]) -> Comparison:
    dataset = with_unadjusted_groups(loaded.study, loaded.dataset)
    models = {name: model for name, model in _systems(loaded).items() if model.depth}
    snapshots = [dataset.snapshot(loaded.target, origin) for origin in origins]
    realised = [with_realised_paths(dataset, snapshot) for snapshot in snapshots]
    ours = {FORECAST: _forecasts(models, snapshots), REALISED: _forecasts(_responding(models), realised)}
    table = _beside_published(models, ours, dataset.actuals(loaded.target))
    first = min(int(dataset.latest(name).months[0]) for name in ROSSTAT_NAMES.values())
    notes = [
        f"The {len(ROSSTAT_NAMES)} groups begin in {format_month(first)}, and the paper's in 2002-01. Rye bread stands "
        "for all bread, and tourism has the weight of sanatoria.",
        f"Origins with a forecast from every model: {_complete(ours[FORECAST], len(models))} of {len(origins)}.",
    ]
    return Comparison("Table 1 on Rosstat's unadjusted groups, adjusted inside each snapshot", table, notes)


def _complete(forecasts: pd.DataFrame, models: int) -> int:
    return int((forecasts.groupby("origin")["model"].nunique() == models).sum()) if len(forecasts) else 0


def _sweep(model: TwoStage, snapshots: Mapping[str, list[Snapshot]], actuals: pd.DataFrame) -> list[Comparison]:
    rows: list[dict[str, object]] = []
    for paths, several in snapshots.items():
        for snapshot in several:
            try:
                for months, drop, path in model.sweep(snapshot.only(model.reads), TEST_MONTHS, DROPS):
                    rows += _rows(snapshot, path, paths=paths, months=months, drop=drop)
            except CannotForecast:
                continue
    if not rows:
        return []
    scores = relative_u(pd.DataFrame(rows), actuals, ["paths", "months", "drop"]).mean(axis=1)
    comparisons = []
    for paths in snapshots:
        months, drop = scores[paths].idxmin()
        table = scores[paths].unstack("drop").round(3).rename(columns="{:.0%} dropped".format)
        notes = [
            f"Lowest here: {scores[paths].min():.3f}, with a test window of {months} and {drop:.0%} dropped. It is "
            "picked on the months that it is scored on, as the paper's is.",
            f"Lowest in the paper: a window of 1 and 75% dropped, with {np.mean(PUBLISHED['two_stage']):.3f} in its "
            "table 1. Its figure gives no numbers.",
        ]
        title = f"Figure 2: mean U over horizons 1 to 6; exogenous paths {paths}"
        comparisons.append(Comparison(title, table.rename_axis(index="test months", columns=None).reset_index(), notes))
    return comparisons


def compare(loaded: LoadedStudy) -> list[Comparison]:
    dataset, forecasts = loaded.dataset, loaded.table("forecasts")
    issued = forecasts[(forecasts["target"] == loaded.target) & forecasts["origin"].between(*ORIGINS)]
    origins = sorted(map(parse_month, issued["origin"].unique()))
    snapshots = [dataset.snapshot(loaded.target, origin) for origin in origins]
    realised = [with_realised_paths(dataset, snapshot) for snapshot in snapshots]
    with remembering({}):
        comparisons = [_table_one(loaded, issued, realised)]
        if not absent_groups(dataset):
            comparisons.append(_on_unadjusted_groups(loaded, origins))
        if isinstance(model := loaded.models.get("two_stage"), TwoStage):
            comparisons += _sweep(model, {FORECAST: snapshots, REALISED: realised}, dataset.actuals(loaded.target))
    return comparisons
