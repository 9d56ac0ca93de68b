"""Running a model with care, and turning whatever it did into rows of the result tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from cpicast.models.data.draws import column_quantiles
from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import HORIZONS, LAST_HORIZON, MAX_HORIZON, Floats, Month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice, joined, reason_of, to_json
from cpicast.models.protocol import QUANTILES, Combination, Forecast, Forecaster, Model
from cpicast.models.published_form import in_published_form, published_change
from cpicast.models.record import Record

OK, SKIPPED, FAILED = "ok", "skipped", "failed"
"""A skipped cell has a reason in the data and stays so until they change; a failed one is tried again."""

_NORMAL_SCORES = np.array([NormalDist().inv_cdf(level) for level in QUANTILES])
# In log points: prices rising or falling 20,000-fold in a month are a numerical accident.
_ABSURD = 1000.0
ONE_YEAR_ONLY = Notice("one_year_only", "only `combined` and the benchmarks go beyond 12 months")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one model gave at one origin."""

    target: str
    origin: Month
    cells: list[dict[str, Any]]
    """Per horizon: horizon, status, value (100 * log m/m), mom, yoy, note."""
    tables: Mapping[str, pd.DataFrame]

    @classmethod
    def without_forecast(
        cls, target: str, origin: Month, horizons: Sequence[int], status: str, reason: str
    ) -> "Outcome":
        return cls(target, origin, [_empty_cell(horizon, status, reason) for horizon in horizons], {})


def _empty_cell(horizon: int, status: str, reason: str) -> dict[str, Any]:
    return {"horizon": horizon, "status": status, "value": np.nan, "mom": np.nan, "yoy": np.nan, "note": reason}


def horizons_to_fit(model: Model, asked: Sequence[int]) -> tuple[int, ...]:
    """y/y needs every month on the way, so the horizons between those asked for are fitted too."""
    within, beyond = first_year(model, asked), sorted(h for h in asked if h > MAX_HORIZON)
    if beyond and model.has_second_year:
        return tuple(range(1, beyond[-1] + 1))
    return (*(within if model.cost == "per_horizon" else range(1, max(within, default=0) + 1)), *beyond)


def first_year(model: Model, asked: Iterable[int]) -> list[int]:
    """The horizons up to 12 that are asked for, with the twelfth where the model or its second year needs it."""
    kept = {min(horizon, MAX_HORIZON) for horizon in asked if horizon <= MAX_HORIZON or model.has_second_year}
    return sorted(kept | {MAX_HORIZON} if kept and model.needs_whole_year else kept)


def run_model(
    model: Model, snapshots: Sequence[Snapshot], horizons: Sequence[int], records: Sequence[Record] = ()
) -> list[Outcome]:
    """An outcome per snapshot, whatever the model does. A combination takes a record per snapshot."""
    within = tuple(first_year(model, horizons))
    if not within:
        return [Outcome.without_forecast(s.target, s.origin, horizons, SKIPPED, ONE_YEAR_ONLY) for s in snapshots]
    calls: list[Callable[[], Forecast]]
    if isinstance(model, Combination):
        calls = [partial(model.combine, *pair, within) for pair in zip(snapshots, records, strict=True)]
    else:
        assert isinstance(model, Forecaster)
        calls = [partial(model.forecast, snapshot, within) for snapshot in snapshots]
        if model.batch == "all":
            try:
                calls = [partial(_replay, result) for result in model.forecast_many(snapshots, within)]
            except Exception as error:
                calls = [partial(_replay, error)] * len(snapshots)
    return [_attempt(model, call, snapshot, horizons) for call, snapshot in zip(calls, snapshots, strict=True)]


def _replay(result: Forecast | Exception) -> Forecast:
    if isinstance(result, Exception):
        raise result
    return result


def _reaching(model: Model, first: Forecast, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
    """With the second year if any of it is asked for, or with the reason why there is none."""
    if max(horizons) <= MAX_HORIZON:
        return first
    if not model.has_second_year:
        reason = ONE_YEAR_ONLY
    elif any(horizon not in first.mean for horizon in HORIZONS):
        reason = "a second year needs every month of the first"
    else:
        try:
            return model.second_year(snapshot, first)
        except CannotForecast as refusal:
            reason = reason_of(refusal)
    return replace(first, reasons={**first.reasons, **{h: reason for h in horizons if h > MAX_HORIZON}})


def _attempt(model: Model, call: Callable[[], Forecast], snapshot: Snapshot, horizons: Sequence[int]) -> Outcome:
    try:
        return tabulate(in_published_form(_reaching(model, call(), snapshot, horizons), snapshot), snapshot, horizons)
    except CannotForecast as reason:
        return Outcome.without_forecast(snapshot.target, snapshot.origin, horizons, SKIPPED, reason_of(reason))
    except Exception as error:
        why = f"{type(error).__name__}: {error}"
        return Outcome.without_forecast(snapshot.target, snapshot.origin, horizons, FAILED, why)


def tabulate(forecast: Forecast, snapshot: Snapshot, horizons: Sequence[int]) -> Outcome:
    """The cells and quantiles of a forecast in published form."""
    path = np.array([float(forecast.mean.get(horizon, np.nan)) for horizon in range(1, LAST_HORIZON + 1)])
    sane = np.abs(path) < _ABSURD
    yoy = to_percent(yoy_from_changes(snapshot, np.where(sane, path, np.nan)))
    cells = []
    for horizon in sorted({*horizons, *forecast.mean}):
        value, notes = path[horizon - 1], list(forecast.notes)
        if horizon not in forecast.mean:
            reason = forecast.reasons.get(horizon)
            cells.append(_empty_cell(horizon, SKIPPED if reason else FAILED, reason or "the model gave no value"))
        elif not sane[horizon - 1]:
            cells.append(_empty_cell(horizon, FAILED, f"the model gave {value:g}, which is no possible change"))
        else:
            if np.isnan(yoy[horizon - 1]):
                gap = not sane[:horizon].all()
                notes.append("no y/y without " + ("every earlier horizon" if gap else "a year of history"))
            mom, note = float(to_percent(published_change(snapshot, value))), joined(notes)
            cells.append(
                {"horizon": horizon, "status": OK, "value": value, "mom": mom, "yoy": yoy[horizon - 1], "note": note}
            )
    tables = dict(forecast.tables)
    quantiles = _quantile_rows(forecast, snapshot, [int(step) + 1 for step in np.flatnonzero(sane)])
    if quantiles is not None:
        tables["quantiles"] = quantiles
    return Outcome(snapshot.target, snapshot.origin, cells, tables)


def _quantile_rows(forecast: Forecast, snapshot: Snapshot, horizons: Sequence[int]) -> pd.DataFrame | None:
    found: dict[tuple[int, str], Floats] = {}
    if forecast.paths is not None:
        for measure, draws in (("mom", forecast.paths), ("yoy", yoy_from_changes(snapshot, forecast.paths))):
            by_horizon = column_quantiles(draws, QUANTILES).T
            found |= {(h, measure): by_horizon[h - 1] for h in horizons if h <= len(by_horizon)}
    else:
        for horizon in horizons:
            if horizon in forecast.quantiles:
                found[horizon, "mom"] = np.sort(forecast.quantiles[horizon])
            elif horizon in forecast.sd:
                found[horizon, "mom"] = forecast.mean[horizon] + forecast.sd[horizon] * _NORMAL_SCORES
        if ((first := snapshot.period), "mom") in found:
            found[first, "yoy"] = yoy_from_changes(snapshot, np.repeat(found[first, "mom"][:, None], first, axis=1))[
                :, -1
            ]
    found = {key: published_change(snapshot, one) if key[1] == "mom" else one for key, one in found.items()}
    found = {key: one for key, one in found.items() if np.isfinite(one).all() and key[0] % snapshot.period == 0}
    if not found:
        return None
    return pd.DataFrame(
        {
            "horizon": np.repeat([horizon for horizon, _ in found], len(QUANTILES)),
            "measure": pd.Series([measure for _, measure in found]).array.repeat(len(QUANTILES)),
            "quantile": np.tile(QUANTILES, len(found)),
            "value": to_percent(np.concatenate(list(found.values()))),
        }
    )


def stack_outcomes(outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    """The table `cells` and the further tables, each led by `target` and `origin`.

    A cell has its note twice: in English as `note`, and with its code and arguments as `notice`.
    """
    cells = [
        {"target": one.target, "origin": one.origin, **cell, "note": str(cell["note"]), "notice": to_json(cell["note"])}
        for one in outcomes
        for cell in one.cells
    ]
    tables = {"cells": pd.DataFrame(cells)}
    for name in dict.fromkeys(name for one in outcomes for name in one.tables):
        having = [one for one in outcomes if name in one.tables and len(one.tables[name])]
        if having:
            table = pd.concat([one.tables[name] for one in having], ignore_index=True)
            sizes = [len(one.tables[name]) for one in having]
            table.insert(0, "origin", np.repeat([one.origin for one in having], sizes))
            table.insert(0, "target", np.repeat([one.target for one in having], sizes))
            tables[name] = table
    return tables
