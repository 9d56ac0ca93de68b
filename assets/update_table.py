"""The table `update`: what changed in the recommended forecast since the origin before, and why."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from cpicast.assets.rolling import Rolling, memo_family
from cpicast.models.errors import CannotForecast
from cpicast.models.months import Month, format_month
from cpicast.models.protocol import Combination, Forecast, Forecaster
from cpicast.models.recommended.update import explain_update
from cpicast.models.snapshot import Snapshot
from cpicast.resources.archive import Archive
from cpicast.resources.vintage_store import VintageStore


class _Refits(Forecaster):
    """The explanation refits the members, any of which may raise, hang or crash. So it runs as a model would."""

    arguments: Any
    records: Any

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        models, name, previous = self.arguments
        return Forecast({}, tables={"update": explain_update(models, name, previous, snapshot, *self.records)})


class _QuickRefits(_Refits):
    cost = "trivial"


def update_table(rolling: Rolling, target: str, name: str, origin: Month) -> pd.DataFrame:
    """Empty where there is no earlier forecast to compare with, or refitting the model would hold the report up."""
    session, staleness = rolling.session, rolling.staleness
    models = session.study.build_models([name])
    previous = max((one for one in session.dataset.origins(target) if one < origin), default=None)
    if previous is None or any(one.cost == "per_horizon" or one.batch == "all" for one in models.values()):
        return pd.DataFrame()
    model, places = models[name], [(target, previous), (target, origin)]
    if isinstance(model, Combination):
        for member in model.members:
            rolling.ensure(member, staleness.member_demand(model, places))
    try:
        known_then, basis = _as_known_then(rolling, target, previous)
    except CannotForecast:
        return pd.DataFrame()
    kind = _QuickRefits if all(one.cost == "trivial" for one in models.values()) else _Refits
    refits = kind(arguments=(models, name, known_then), records=rolling.records(model, places))
    families = {memo_family(one) for one in models.values()}
    memo = {key: value for family in families for key, value in session.results.remembered(family).items()}
    table = rolling.attempt(refits, session.dataset.snapshot(target, origin), memo).get("update")
    if table is None:
        return pd.DataFrame()
    months = {"origin": format_month(origin), "previous_origin": format_month(previous), "basis": basis}
    return pd.DataFrame({"target": target, "model": name, **months, **table.drop(columns=["target", "origin"])})


def _as_known_then(rolling: Rolling, target: str, previous: Month) -> tuple[Snapshot, str]:
    """From the vintages of the forecast that was issued then, if one was; the study's settings are today's."""
    session = rolling.session
    issues = [one for one in Archive(session.shelf.archive).issues().values() if one.origin == format_month(previous)]
    if issues:
        dataset = session.study.dataset(VintageStore(session.shelf.vintages).load(issues[-1].batches))
        if target in dataset.targets:
            return dataset.snapshot(target, previous), "issued"
    return session.dataset.snapshot(target, previous), "backtest"
