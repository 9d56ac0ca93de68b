"""Scenario forecasts beside the baseline. Nothing is stored here, so no scenario can enter the track record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cpicast.assets.incremental.day_forecasts import DayForecast
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.components.basket import Basket
from cpicast.models.components.by_component import ByComponent
from cpicast.models.components.exogenous import driver_kind
from cpicast.models.components.nodes import Nodes
from cpicast.models.components.scenario import Paths, scenario_paths
from cpicast.models.components.systems import PartsSystem, PassThrough
from cpicast.models.data.draws import path_quantiles
from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import HORIZONS, MAX_HORIZON, Floats, Month, format_month, format_months
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.memo import remembering
from cpicast.models.notices import Notice, joined, reason_of, to_json
from cpicast.models.outlook.tree import headline_parts
from cpicast.models.protocol import Forecast, Forecaster, Model
from cpicast.models.recommended.nowcasts import BANDS
from cpicast.resources.studies.tables.scenarios import read_scenarios

STAND_IN = "pass_through_scenario"
"""`pass_through` on the scenario's own predictors, for when no model of the study uses them all."""
KEYS, RATES = ["component", "horizon"], ["mom", "yoy"]
COLUMNS = ["target", "origin", "scenario", "model", "component", "horizon", "date", *RATES]
COLUMNS += ["baseline_mom", "baseline_yoy", "note"]
BAND_COLUMNS = {f"{rate}_{band}": (rate, level) for rate in RATES for band, level in BANDS.items()}
COLUMNS += [*BAND_COLUMNS, "as_of", "notice"]


def run_scenarios(
    loaded: LoadedStudy,
    files: Iterable[str | Path],
    origin: Month,
    published: Sequence[DayForecast] = (),
    skip_lapsed: bool = False,
) -> pd.DataFrame:
    """A row per scenario, model, component and horizon. The headline's rows have the target's name as their component.

    The rows of the `published` forecasts come first: each is that forecast plus the scenario's effect.
    """
    scenarios, snapshot = read_scenarios(files), loaded.dataset.snapshot(loaded.target, origin)
    if not (scenarios := [one for one in scenarios if not (skip_lapsed and one.lapse(origin))]):
        return pd.DataFrame(columns=COLUMNS)
    assumed = [scenario_paths(scenario, snapshot) for scenario in scenarios]
    with remembering({}):
        runner = ScenarioRunner(snapshot, loaded.models, {one.model: one for one in published})
        tables = [runner.run(scenario.name, paths) for scenario, paths in zip(scenarios, assumed, strict=True)]
    table, days = pd.concat(tables, ignore_index=True), {one.model: str(one.day) for one in published}
    release_day = str(loaded.dataset.release_date(loaded.target, origin))
    return table.assign(as_of=[days.get(model, release_day) for model in table["model"]])


def _baseline(of: DayForecast) -> pd.DataFrame:
    """Shaped like `_rates`, with the headline's `BAND_COLUMNS`."""
    rates = _rates(of.snapshot, of.forecast, of.components, 1)
    if of.nodes is not None:
        rates = pd.concat([rates, _rates_of_parts(of.nodes, of.item_paths[:MAX_HORIZON])])
    if of.forecast.paths is None:
        return rates.reindex(columns=[*RATES, *BAND_COLUMNS])
    edges = np.vstack(path_quantiles(of.forecast.paths[:, :MAX_HORIZON], of.snapshot, np.array(list(BANDS.values()))))
    months = pd.MultiIndex.from_product([[of.snapshot.target], HORIZONS[: edges.shape[1]]], names=KEYS)
    return rates.join(pd.DataFrame(to_percent(edges.T), months, list(BAND_COLUMNS)))


def _rates_of_parts(nodes: Nodes, paths: Floats) -> pd.DataFrame:
    """Those of the headline's parts, from their items' paths."""
    parts = headline_parts(nodes)
    rows = pd.DataFrame(parts.rows(paths)).rename(columns={"node": "component"})
    return rows.set_index(KEYS)[RATES].reindex(parts.names, level="component")


def _through_the_items(of: DayForecast, baseline: pd.DataFrame, moved: pd.DataFrame) -> pd.DataFrame:
    """With parts that chain to the scenario's headline.

    Each item moves as the part that holds it. All items share what the parts' responses miss of the headline's.
    """
    if of.nodes is None:
        return moved
    target, parts = of.snapshot.target, headline_parts(of.nodes)
    headline = from_percent(moved.loc[target, "mom"].to_numpy())
    ratios = ((100 + moved["mom"]) / (100 + baseline["mom"])).unstack("component")
    responses = 100 * np.log(ratios.reindex(columns=list(parts.names)).fillna(1.0).to_numpy()[: len(headline)])
    paths = of.item_paths[: len(headline)] + responses @ parts.holds.T
    paths = paths + (headline - parts.basket.aggregate(paths))[:, None]
    return pd.concat([moved.loc[[target]], _rates_of_parts(of.nodes, paths)])


def _fitted(model: Forecaster, snapshot: Snapshot) -> pd.DataFrame:
    forecast = model.forecast(snapshot.only(model.reads), HORIZONS)
    return _rates(snapshot, forecast, forecast.tables.get("components"), getattr(model, "depth", 1))


def _rates(snapshot: Snapshot, forecast: Forecast, parts: pd.DataFrame | None, depth: int) -> pd.DataFrame:
    """`RATES` in per cent by `KEYS`: the headline, then the components that the forecast has."""
    series = {snapshot.target: (snapshot, np.array([forecast.mean.get(horizon, np.nan) for horizon in HORIZONS]))}
    if parts is not None:
        basket = Basket.of(snapshot, depth)
        for name, rows in parts.groupby("component", sort=False):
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

    def __init__(self, snapshot: Snapshot, models: Mapping[str, Model], published: Mapping[str, DayForecast]) -> None:
        self.snapshot, self.published = snapshot, published
        self._published_rates = {name: _baseline(one) for name, one in published.items()}
        self.models = {name: one for name, one in models.items() if isinstance(one, Forecaster) and one.conditional}
        self._baselines: dict[str, pd.DataFrame] = {}

    def run(self, scenario: str, paths: Paths) -> pd.DataFrame:
        results: dict[str, tuple[pd.DataFrame, pd.DataFrame, str]] = {}
        complete, refusals = [], []
        for name, model in self.models.items():
            used = self._uses(model)
            ignored = [moved[0] for moved in paths.moved if not used.intersection(moved)]
            if len(ignored) == len(paths.moved):
                continue
            unused = Notice("scenario_unused", "does not use {series}", series=joined(ignored, ", "))
            try:
                results[name] = (*self._pair(model, paths), unused if ignored else "")
            except CannotForecast as error:
                why = reason_of(error)
                refusals.append(
                    Notice("scenario_refused", "no forecast from {model}: {reason}", model=name, reason=why)
                )
                continue
            complete += [] if ignored else [name]
        if not complete:
            model = self._stand_in(paths)
            drivers = joined(model.drivers(self.snapshot), ", ")
            try:
                note = Notice("scenario_drivers", "exogenous: {series}", series=drivers)
                results[STAND_IN] = (*self._pair(model, paths), note)
            except CannotForecast as reason:
                raise CannotForecast("; ".join([f"scenario {scenario!r}: {reason}", *refusals])) from None
            complete = [STAND_IN]
        responses = [results[name][:2] for name in complete]
        for name, baseline in self._published_rates.items():
            moved = _through_the_items(self.published[name], baseline, _shifted(baseline, responses))
            results.setdefault(name, (baseline, moved, _how_shifted(complete)))
        order = dict.fromkeys([*self.published, *results])
        notes = list(dict.fromkeys([*paths.notes, *refusals]))
        return pd.concat([self._rows(scenario, name, *results[name], notes) for name in order], ignore_index=True)

    def _uses(self, model: Forecaster) -> set[str]:
        if isinstance(model, ByComponent):
            return self._uses(model.inner)
        visible = self.snapshot.only(model.reads)
        return set(model.drivers(visible) if isinstance(model, PartsSystem) else visible.predictors)

    def _pair(self, model: Forecaster, paths: Paths) -> tuple[pd.DataFrame, pd.DataFrame]:
        if (key := repr(model)) not in self._baselines:
            self._baselines[key] = _fitted(model, self.snapshot)
        return self._baselines[key], _fitted(model, replace(self.snapshot, scenario=paths.levels))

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
        note = joined([note, *notes])
        rows = moved.join(baseline[RATES].add_prefix("baseline_")).reset_index()
        return rows.assign(
            target=self.snapshot.target,
            origin=format_month(self.snapshot.origin),
            scenario=scenario,
            model=model,
            date=format_months(self.snapshot.origin + rows["horizon"].to_numpy()),
            note=str(note),
            notice=to_json(note),
        ).reindex(columns=COLUMNS)


def _how_shifted(models: Sequence[str]) -> str:
    names = ", ".join(models)
    if len(models) > 1:
        return Notice("scenario_mean_response", "its baseline plus the mean response of {models}", models=names)
    return Notice("scenario_response", "its baseline plus the response of {models}", models=names)


def _shifted(baseline: pd.DataFrame, pairs: Sequence[tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """`baseline` with its price ratios moved by the geometric mean of the models' scenario over their baseline.

    To move every joint path by the same response is to move each quantile by it.
    """
    responses = [np.log((100 + moved) / (100 + before)).reindex(baseline.index) for before, moved in pairs]
    response = pd.concat(responses).groupby(KEYS).mean().reindex(baseline.index)
    response = response.assign(**{column: response[rate] for column, (rate, _) in BAND_COLUMNS.items()})
    response = response[baseline.columns]
    return (baseline + (100 + baseline) * np.expm1(response)).dropna(subset="mom")
