"""The table `update`: what changed in the recommended forecast since the origin before, and why."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from cpicast.assets.incremental.rolling_forecasts import RollingForecasts, memo_family
from cpicast.models.data.months import Month, format_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.errors import CannotForecast
from cpicast.models.protocol import Combination, Forecast, Forecaster
from cpicast.models.recommended.update import explain_update
from cpicast.resources.stores.archive import Archive
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.files import parse_study


class _Refits(Forecaster):
    """The explanation refits the members, any of which may raise, hang or crash. So it runs as a model would."""

    arguments: Any
    records: Any

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        models, name, previous = self.arguments
        return Forecast({}, tables={"update": explain_update(models, name, previous, snapshot, *self.records)})


class _QuickRefits(_Refits):
    cost = "trivial"


def update_table(rolling: RollingForecasts, target: str, name: str, origin: Month) -> pd.DataFrame:
    """Empty where there is no earlier forecast to compare with, or refitting the model would hold the report up."""
    loaded = rolling.loaded
    models = loaded.study.build_models([name], loaded.models)
    previous = max((one for one in loaded.dataset.origins(target) if one < origin), default=None)
    if previous is None or any(one.cost == "per_horizon" or one.batch == "all" for one in models.values()):
        return pd.DataFrame()
    model, places = models[name], [(target, previous), (target, origin)]
    if isinstance(model, Combination):
        rolling.ensure_members(model, places)
    try:
        known_then, basis = _as_known_then(rolling, target, previous)
    except CannotForecast:
        return pd.DataFrame()
    kind = _QuickRefits if all(one.cost == "trivial" for one in models.values()) else _Refits
    refits = kind(arguments=(models, name, known_then), records=rolling.records(model, places))
    families = {memo_family(one) for one in models.values()}
    memo = {key: value for family in families for key, value in loaded.results.remembered(family).items()}
    table = rolling.attempt(refits, loaded.dataset.snapshot(target, origin), memo).get("update")
    if table is None:
        return pd.DataFrame()
    months = {"origin": format_month(origin), "previous_origin": format_month(previous), "basis": basis}
    return pd.DataFrame({"target": target, "model": name, **months, **table.drop(columns=["target", "origin"])})


def _as_known_then(rolling: RollingForecasts, target: str, previous: Month) -> tuple[Snapshot, str]:
    """From the vintages of the forecast that was issued then, if one was; the study's settings are today's."""
    loaded = rolling.loaded
    issues = [
        one for one in Archive(loaded.folders.archive).of_origin(format_month(previous)).values() if not one.as_of
    ]
    if issues:
        vintages = VintageStore(loaded.folders.vintages).load(issues[-1].batches)
        # The target may have gone by another name then.
        if loaded.dataset.source(target) in vintages:
            # Its own calendar too, so that a row that was edited since shows as news of events.
            rows = parse_study(issues[-1].study, "the last issue").event_rows or ()
            return loaded.study.model_copy(update={"event_rows": rows}).dataset(vintages).snapshot(
                target, previous
            ), "issued"
    return loaded.dataset.snapshot(target, previous), "backtest"
