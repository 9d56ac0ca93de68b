"""Forecasting and backtesting pandas objects in memory, with no home and no Dagster."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cpicast.assets.incremental.selection import parse_selection
from cpicast.models.backtest import Backtest, default_first_origin
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import HORIZONS
from cpicast.models.data.units import parse_unit
from cpicast.models.data.vintages import histories
from cpicast.models.errors import CannotForecast, InputError
from cpicast.models.evaluation.scores import MEASURES, score_table, with_outcomes
from cpicast.models.own.plugins import plug_in
from cpicast.models.protocol import Model
from cpicast.resources.studies.draft import draft_from
from cpicast.resources.studies.study import Study

Data: TypeAlias = pd.Series | pd.DataFrame
"""Indexed by date or month. The target is a price index or its monthly change; other columns are predictors."""
_BAND = {0.05: "05", 0.25: "25", 0.75: "75", 0.95: "95"}


def forecast(
    data: Data,
    model: Any = "combined",
    *,
    target: str | None = None,
    unit: str | None = None,
    predictors: Mapping[str, Mapping[str, Any]] | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
) -> pd.DataFrame:
    """The next twelve months, a row each: `mom` and `yoy` in per cent and, if the model has them, quantiles.

    `model` is a registered name, a function, a scikit-learn estimator or a cpicast model. `predictors` and `settings`
    are as the tables of those names in a study file; what they leave out is guessed, as by `cpicast init`.
    """
    study, dataset = _open(data, target, unit, predictors, settings)
    name = model if isinstance(model, str) else "own"
    origins = dataset.origins(next(iter(dataset.targets)))
    if not origins:
        raise CannotForecast("the data hold no monthly change")
    with threadpool_limits(1):
        tables = Backtest(dataset, _models(study, {name: model}), 0).tables([name], origins[-1:])
    if tables["forecasts"].empty:
        raise CannotForecast(f"{name}: {tables['failures']['note'].iloc[0]}")
    path = tables["forecasts"].set_index("date")[["horizon", "mom", "yoy"]]
    if "quantiles" in tables:
        bands = tables["quantiles"].pivot(index="date", columns=["measure", "quantile"], values="value")
        path = path.assign(**{f"{m}_q{_BAND[level]}": bands[m, level] for m, level in bands if level in _BAND})
    return path.set_axis(pd.PeriodIndex(path.index, freq="M", name="date"))


def backtest(
    data: Data,
    models: Sequence[str] | Mapping[str, Any] = ("seasonal_naive", "combined"),
    *,
    origins: str | None = None,
    horizons: Sequence[int] = HORIZONS,
    target: str | None = None,
    unit: str | None = None,
    predictors: Mapping[str, Mapping[str, Any]] | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
) -> pd.DataFrame:
    """The table `forecasts` with `actual_mom` and `actual_yoy`, over origins such as "2015-01:2023-12".

    `models` lists registered names, or maps names of your choice to whatever `forecast` takes as a model. A cell with
    no forecast has NaN rates and its reason in `note`.
    """
    study, dataset = _open(data, target, unit, predictors, settings)
    named = (
        dict(models)
        if isinstance(models, Mapping)
        else {n: n for n in ([models] if isinstance(models, str) else models)}
    )
    selection, lead = (
        parse_selection(models=list(named), origins=origins, horizons=horizons),
        next(iter(dataset.targets)),
    )
    published = [one for one in dataset.origins(lead) if one <= (selection.last_origin or one)]
    chosen = [one for one in published if one >= (selection.first_origin or default_first_origin(published))]
    if not chosen:
        raise InputError(f"no origin of {lead} lies in the range {origins}")
    with threadpool_limits(1):
        tables = Backtest(dataset, _models(study, named), 0, selection.horizons or HORIZONS).tables(list(named), chosen)
    cells = pd.concat([tables["forecasts"], tables["failures"].drop(columns="status")])
    return with_outcomes(cells.sort_values(["model", "origin", "horizon"], ignore_index=True), dataset.actuals(lead))


def score(backtested: pd.DataFrame, benchmark: str = "seasonal_naive", measure: str = "mom") -> pd.DataFrame:
    """RMSE, MAE, their ratios to the benchmark's, Theil's U and Diebold-Mariano, by model and horizon."""
    for known in MEASURES:
        if known == measure:
            return score_table(backtested, benchmark, known)
    raise InputError(f"measure: {measure!r} is none of {', '.join(MEASURES)}")


def _open(
    data: Data,
    target: str | None,
    unit: str | None,
    predictors: Mapping[str, Mapping[str, Any]] | None,
    settings: Mapping[str, Mapping[str, Any]] | None,
) -> tuple[Study, Dataset]:
    stored = histories(_tidy(data.to_frame(data.name or "cpi") if isinstance(data, pd.Series) else data))
    study = draft_from(stored, "the data", target, parse_unit(unit))
    if unknown := sorted(set(predictors or ()) - set(stored)):
        raise InputError(f"predictors: the data have no column {', '.join(unknown)}")
    entries = {name: entry.model_dump(exclude_unset=True) for name, entry in study.predictors.items()}
    entries |= {name: entries.get(name, {}) | dict(given) for name, given in (predictors or {}).items()}
    study = study.amended(predictors=entries, settings=settings)
    return study, study.dataset(stored)


def _tidy(wide: pd.DataFrame) -> pd.DataFrame:
    index = wide.index.to_timestamp() if isinstance(wide.index, pd.PeriodIndex) else wide.index
    try:
        if pd.api.types.is_numeric_dtype(index):
            raise ValueError("it holds numbers")
        dates = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601")).tz_localize(None).normalize()
    except (ValueError, TypeError) as error:
        raise InputError(f"the data's index must hold dates or months ({error})") from None
    if dates.hasnans or dates.has_duplicates:
        raise InputError(
            f"the data's index has an empty or repeated date: {dates[dates.isna() | dates.duplicated()][0]}"
        )
    columns = []
    for name, column in wide.items():
        values = pd.to_numeric(column, errors="coerce").to_numpy(float)
        if (bad := ~np.isfinite(values) & column.notna().to_numpy()).any():
            raise InputError(f"column {name}, {dates[bad][0]:%Y-%m-%d}: {column[bad].iloc[0]!r} is not a number")
        columns.append(pd.DataFrame({"series": str(name), "date": dates, "value": values}))
    return pd.concat(columns)


def _models(study: Study, named: Mapping[str, Any]) -> dict[str, Model]:
    own = {n: plug_in(n, one, study.settings.get(n, {})) for n, one in named.items() if not isinstance(one, str)}
    aliases = {
        n: {"use": one, **study.settings.get(n, {})} for n, one in named.items() if isinstance(one, str) and one != n
    }
    return study.amended(settings=study.settings | aliases).build_models(named, own)
