"""The table `outlook`: the committee's figures for the newest origin, as of the day of the newest prices."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cpicast.assets.incremental.judging import JUDGED
from cpicast.assets.incremental.loaded_study import RECOMMENDED, LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import RollingForecasts
from cpicast.assets.leading_path import leading_nowcast
from cpicast.models.backtest import Backtest
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import HORIZONS, Month, format_month, parse_month
from cpicast.models.data.specs import TargetSpec
from cpicast.models.errors import CannotForecast
from cpicast.models.outlook.table import outlook
from cpicast.models.outlook.unpublished import unpublished_months
from cpicast.models.recommended.combined import Combined
from cpicast.models.record import Record
from cpicast.resources.workers.local import Pool

_MOST_TARGETS = 10
"""Of a study of many regions, only the first target gets one."""


def outlook_table(rolling: RollingForecasts) -> pd.DataFrame:
    loaded, pool, frames = rolling.loaded, rolling.free_pool(), []
    forecasts = loaded.results.table(
        "forecasts", [one for one in (RECOMMENDED, JUDGED) if one in loaded.results.model_names()]
    )
    with threadpool_limits(1):
        for target in loaded.targets if len(loaded.targets) <= _MOST_TARGETS else loaded.targets[:1]:
            for name, shown in forecasts[forecasts["target"] == target].groupby("model"):
                model, origin = loaded.model(name), parse_month(shown["origin"].max())
                if not isinstance(model, Combined):
                    continue
                nowcast = leading_nowcast(loaded, target, name, format_month(origin))
                day = None if nowcast is None else np.datetime64(nowcast["as_of"].iloc[0])
                (record,) = rolling.records(model, [(target, origin)])
                frames.append(_rows(pool, loaded.dataset, target, name, model, record, day))
                if (target, name) == (loaded.target, RECOMMENDED):
                    frames += _core_rows(pool, loaded, model, origin)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def core_of(loaded: LoadedStudy) -> str | None:
    """Another target whose name says so, or else a monthly predictor in that role which comes out with the headline."""
    dataset = loaded.dataset
    cores = [name for name in loaded.targets[1:] if "core" in name.casefold()]
    cores += [
        name
        for name, spec in dataset.predictors.items()
        if spec.role == "core_prices" and not spec.lag and dataset.latest(spec.source or name).period == 1
    ]
    return next((name for name in cores if name != loaded.target), None)


def _core_rows(pool: Pool, loaded: LoadedStudy, model: Combined, origin: Month) -> list[pd.DataFrame]:
    """For a core index that is no target, and so has no stored record: from its own past alone."""
    if (core := core_of(loaded)) is None or core in loaded.targets:
        return []
    spec = loaded.dataset.predictors[core]
    target = TargetSpec(source=spec.source, unit=spec.unit, adjusted=spec.adjusted)
    dataset = replace(loaded.dataset, targets={core: target}, predictors={}, components={})
    own = Combined.model_validate({"memory": min(model.memory, 60)})
    with suppress(CannotForecast):
        members = {name: loaded.model(name) for name in own.members}
        (record,) = Backtest(dataset, members, 0, HORIZONS, core).records(own, [origin])
        return [_rows(pool, dataset, core, RECOMMENDED, own, record, None)]
    return []


def _rows(
    pool: Pool,
    dataset: Dataset,
    target: str,
    name: str,
    model: Combined,
    record: Record,
    day: np.datetime64 | None,
) -> pd.DataFrame:
    snapshot = dataset.snapshot(target, record.origin, as_of=day)
    forecast = model.both_years(snapshot.only(model.reads), record)
    rows = pool.aside(partial(outlook, snapshot, forecast, unpublished_months(dataset, target, record.origin)))()
    as_of = str(dataset.release_date(target, record.origin) if day is None else day)
    return pd.DataFrame(
        {"target": target, "model": name, "origin": format_month(record.origin), **rows, "as_of": as_of}
    )
