"""Scenario forecasts beside the baseline. Nothing is stored here, so no scenario can enter the track record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import RECOMMENDED, LoadedStudy
from cpicast.models.components.basket import Basket
from cpicast.models.components.by_component import ByComponent
from cpicast.models.components.exogenous import driver_kind
from cpicast.models.components.scenario import Paths, scenario_paths
from cpicast.models.components.systems import PartsSystem, PassThrough
from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import HORIZONS, Month, format_month, format_months
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.memo import remembering
from cpicast.models.protocol import Forecaster, Model
from cpicast.models.recommended.nowcasts import BANDS
from cpicast.resources.studies.scenarios import read_scenarios

STAND_IN = "pass_through_scenario"
"""`pass_through` on the scenario's own predictors, for when no model of the study uses them all."""
KEYS, RATES = ["component", "horizon"], ["mom", "yoy"]
COLUMNS = ["target", "origin", "scenario", "model", "component", "horizon", "date", *RATES]
COLUMNS += ["baseline_mom", "baseline_yoy", "note"]
BAND_COLUMNS = {f"{rate}_{band}": (rate, level) for rate in RATES for band, level in BANDS.items()}
COLUMNS += list(BAND_COLUMNS)


def run_scenarios(
    loaded: LoadedStudy, files: Iterable[str | Path], origin: Month | None = None, skip_lapsed: bool = False
) -> pd.DataFrame:
    """A row per scenario, model, component and horizon, by default at the selection's newest origin.

    The headline's rows have the target's name as their component. `combined` comes first, if the study has been run.
    """
    scenarios, target = read_scenarios(files), loaded.target
    snapshot = loaded.dataset.snapshot(target, loaded.origins(target)[-1] if origin is None else origin)
    if not (scenarios := [one for one in scenarios if not (skip_lapsed and one.lapse(snapshot.origin))]):
        return pd.DataFrame(columns=COLUMNS)
    assumed = [scenario_paths(scenario, snapshot) for scenario in scenarios]
    with remembering({}):
        runner = ScenarioRunner(snapshot, loaded.models, _issued(loaded, snapshot))
        tables = [runner.run(scenario.name, paths) for scenario, paths in zip(scenarios, assumed, strict=True)]
    return pd.concat(tables, ignore_index=True)


def _issued(loaded: LoadedStudy, snapshot: Snapshot) -> pd.DataFrame | None:
    """The stored forecast of `combined`, shaped like `_rates`, with its `BAND_COLUMNS`."""
    if RECOMMENDED not in loaded.models or (table := loaded.table("forecasts")).empty:
        return None
    if (headline := _of_origin(table, snapshot)).empty:
        return None
    issued = headline.assign(component=snapshot.target).set_index(KEYS)[RATES].sort_index()
    quantiles, horizons = _of_origin(loaded.table("quantiles"), snapshot), issued.index.get_level_values("horizon")
    for column, (rate, level) in BAND_COLUMNS.items():
        rows = quantiles[(quantiles["measure"] == rate) & np.isclose(quantiles["quantile"].astype(float), level)]
        issued[column] = rows.set_index("horizon")["value"].reindex(horizons).to_numpy(float)
    return issued


def _of_origin(table: pd.DataFrame, snapshot: Snapshot) -> pd.DataFrame:
    wanted = pd.Series({"target": snapshot.target, "model": RECOMMENDED, "origin": format_month(snapshot.origin)})
    return table[(table[wanted.index] == wanted).all(axis=1)]


def _rates(model: Forecaster, snapshot: Snapshot) -> pd.DataFrame:
    """`RATES` in per cent by `KEYS`: the headline, then the components that the model reports."""
    forecast = model.forecast(snapshot.only(model.reads), HORIZONS)
    series = {snapshot.target: (snapshot, np.array([forecast.mean.get(horizon, np.nan) for horizon in HORIZONS]))}
    if "components" in forecast.tables:
        basket = Basket.of(snapshot, getattr(model, "depth", 1))
        for name, rows in forecast.tables["components"].groupby("component", sort=False):
            if name in basket.names and name != snapshot.target:
                path = from_percent(rows.set_index("horizon")["mom"].reindex(HORIZONS).to_numpy())
                series[name] = (basket.part(snapshot, name), path)
    frames = {
        name: pd.DataFrame({"mom": to_percent(path), "yoy": to_percent(yoy_from_changes(past, path))}, index=HORIZONS)
        for name, (past, path) in series.items()
    }
    return pd.concat(frames, names=KEYS).dropna(subset="mom")


class ScenarioRunner:
    """Fits a conditional model once for its baseline, and once for each scenario that moves one of its predictors."""

    def __init__(self, snapshot: Snapshot, models: Mapping[str, Model], issued: pd.DataFrame | None = None) -> None:
        self.snapshot, self.issued = snapshot, issued
        self.models = {name: one for name, one in models.items() if isinstance(one, Forecaster) and one.conditional}
        self._baselines: dict[str, pd.DataFrame] = {}

    def run(self, scenario: str, paths: Paths) -> pd.DataFrame:
        results, complete, refusals = {}, [], []
        for name, model in self.models.items():
            used = self._uses(model)
            ignored = [moved[0] for moved in paths.moved if not used.intersection(moved)]
            if len(ignored) == len(paths.moved):
                continue
            try:
                results[name] = (*self._pair(model, paths), f"does not use {', '.join(ignored)}" if ignored else "")
            except CannotForecast as reason:
                refusals.append(f"no forecast from {name}: {reason}")
                continue
            complete += [] if ignored else [name]
        if not complete:
            model = self._stand_in(paths)
            try:
                results[STAND_IN] = (*self._pair(model, paths), f"exogenous: {', '.join(model.drivers(self.snapshot))}")
            except CannotForecast as reason:
                raise CannotForecast("; ".join([f"scenario {scenario!r}: {reason}", *refusals])) from None
            complete = [STAND_IN]
        if self.issued is not None and RECOMMENDED not in results:
            shifted = _shifted(self.issued, [results[name][:2] for name in complete])
            how = f"its baseline plus the {'mean ' * (len(complete) > 1)}response of {', '.join(complete)}"
            results[RECOMMENDED] = (self.issued, shifted, how)
        order = sorted(results, key=lambda name: name != RECOMMENDED)
        notes = list(dict.fromkeys([*paths.notes, *refusals]))
        return pd.concat([self._rows(scenario, name, *results[name], notes) for name in order], ignore_index=True)

    def _uses(self, model: Forecaster) -> set[str]:
        if isinstance(model, ByComponent):
            return self._uses(model.inner)
        visible = self.snapshot.only(model.reads)
        return set(model.drivers(visible) if isinstance(model, PartsSystem) else visible.predictors)

    def _pair(self, model: Forecaster, paths: Paths) -> tuple[pd.DataFrame, pd.DataFrame]:
        if (key := repr(model)) not in self._baselines:
            self._baselines[key] = _rates(model, self.snapshot)
        return self._baselines[key], _rates(model, replace(self.snapshot, scenario=paths.levels))

    def _stand_in(self, paths: Paths) -> PassThrough:
        """The usual drivers stay as controls, except those that measure the same thing as a predictor that is moved."""
        moved = [names[0] for names in paths.moved]
        taken = {driver_kind(self.snapshot, name) for name in moved}
        controls = [one for one in PassThrough().drivers(self.snapshot) if driver_kind(self.snapshot, one) not in taken]
        depth = 0 if Basket.of(self.snapshot).ended else 1
        return PassThrough(exogenous=(*moved, *controls), depth=depth)

    def _rows(
        self, scenario: str, model: str, baseline: pd.DataFrame, moved: pd.DataFrame, note: str, notes: Sequence[str]
    ) -> pd.DataFrame:
        rows = moved.join(baseline[RATES].add_prefix("baseline_")).reset_index()
        return rows.assign(
            target=self.snapshot.target,
            origin=format_month(self.snapshot.origin),
            scenario=scenario,
            model=model,
            date=format_months(self.snapshot.origin + rows["horizon"].to_numpy()),
            note="; ".join(filter(None, [note, *notes])),
        ).reindex(columns=COLUMNS)


def _shifted(issued: pd.DataFrame, pairs: Sequence[tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """`issued` with its price ratios moved by the geometric mean of the models' scenario over their baseline.

    To move every joint path by the same response is to move each quantile by it.
    """
    responses = [np.log((100 + moved) / (100 + baseline)).reindex(issued.index) for baseline, moved in pairs]
    response = pd.concat(responses).groupby(KEYS).mean().reindex(issued.index)
    response = response.assign(**{column: response[rate] for column, (rate, _) in BAND_COLUMNS.items()})
    response = response[issued.columns]
    return (issued + (100 + issued) * np.expm1(response)).dropna(subset="mom")
