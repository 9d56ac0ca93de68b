"""Looking over a study's series for gaps, implausible values and series that have stopped."""

from functools import lru_cache

import numpy as np
import pandas as pd

from cpicast.models.checks.breaks import find_breaks
from cpicast.models.data.calendarise import on_months
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.features import STALE_AFTER
from cpicast.models.data.months import Floats, Month, format_month, format_months
from cpicast.models.data.screening.slips import Screen, find_slips
from cpicast.models.data.specs import PredictorSpec, SeriesSpec, Unit
from cpicast.models.data.target.series import Target
from cpicast.models.data.transforms import log_changes, transformed

# A slipped decimal point is a jump of 230 log points. Real shocks have stayed far below 60 outside hyperinflations,
# in which the typical change is large too.
_JUMP = 60.0
_TYPICAL_CHANGES = 15


@lru_cache(maxsize=1)
def series_health(dataset: Dataset) -> pd.DataFrame:
    """A row per series in use. `gaps` and `implausible` list months, and are empty where all is well."""
    lead = next(iter(dataset.targets))
    origin = int(dataset.target(lead).months[-1])
    entries: list[tuple[str, str, SeriesSpec]] = [
        (name, "target", SeriesSpec(source=spec.source, label=spec.label)) for name, spec in dataset.targets.items()
    ]
    entries += [(name, "predictor", spec) for name, spec in dataset.predictors.items()]
    entries += [(name, "component", spec) for name, spec in dataset.components.items()]
    rows = []
    for name, use, spec in entries:
        source = spec.source or name
        if source not in dataset.histories:
            continue
        history = dataset.histories[source]
        row = {"series": name, "source": source, "use": use, "label": spec.label or name, "vintages": len(history)}
        row["released"] = str(history[-1].released.astype("datetime64[D]"))
        rows.append(row | _examine(dataset, source, spec, origin, dataset.screens.get(source)))
        if use == "component" and dataset.links and not dataset.links[-1].weights.get(name):
            # It has left the basket, so no newer value is due.
            rows[-1] |= {"months_late": 0, "stale": False}
        if use == "target":
            breaks = find_breaks(dataset.target(name), dataset.start)
            rows[-1]["implausible"] = _listed(np.array([one.month for one in breaks], dtype=int))
    return pd.DataFrame(rows)


def _examine(
    dataset: Dataset, source: str, spec: SeriesSpec, origin: Month, screen: Screen | None
) -> dict[str, object]:
    observations = dataset.latest(source)
    if not len(observations):
        return {"first": "", "last": "", "months_late": 0, "stale": True, "gaps": "", "implausible": ""}
    first, last = int(observations.months[0]), int(observations.months[-1])
    months = np.arange(max(first, dataset.start or first), last + 1)
    values = on_months(observations, max(first, dataset.start or first), last)
    inside = np.maximum.accumulate(~np.isnan(values)) & np.maximum.accumulate(~np.isnan(values[::-1]))[::-1]
    late = max(origin - spec.lag - (last + max(2 * observations.period - 2, 0)), 0)
    is_price = not isinstance(spec, PredictorSpec) or spec.transform in ("log", "log_diff", "log_diff2", "yoy")
    odd = _implausible(values, spec.unit) if is_price else np.zeros(len(values), bool)
    if screen is not None:
        odd |= np.isin(months, observations.months[find_slips(observations, screen)])
        # A tariff moves a part as a change of base would. But no broad part jumps for one month and comes back.
        # An item of a whole basket may, as under a month's subsidy. There a mistyped value shows in the items' sum.
        is_broad = isinstance(spec, ComponentSpec) and not dataset.links
        if is_broad and observations.period == 1 and spec.unit == "level":
            breaks = find_breaks(Target(observations, spec.unit, 1))
            odd |= np.isin(months, [one.month for one in breaks if len(one.spoilt) == 2])
        odd &= ~np.isin(months, screen.accepted)
    return {
        "first": format_month(first),
        "last": str(observations.dates[-1])
        if observations.period == 0
        else format_month(last + observations.period - 1 if observations.period == 3 else last),
        "months_late": late,
        "stale": late > STALE_AFTER,
        "gaps": _listed(months[inside & np.isnan(values)]),
        "implausible": _listed(months[odd]),
    }


def _implausible(values: Floats, unit: Unit) -> np.ndarray:
    """Values that no price can take, and jumps that are huge both in themselves and beside the two years around."""
    impossible = values <= 0 if unit == "level" else ~np.isnan(values) & np.isnan(log_changes(values, unit))
    if not ((changes := np.abs(transformed(values, unit, "log_diff"))) > _JUMP).any():
        return np.asarray(impossible)
    sizes = pd.Series(changes)
    typical = sizes.rolling(25, center=True, min_periods=3).median()
    return impossible | ((sizes > _JUMP) & (sizes > _TYPICAL_CHANGES * typical)).to_numpy()


def _listed(months: np.ndarray, shown: int = 6) -> str:
    """The newest, and how many more there are. It has no words, since it is stored for reports in any language."""
    hidden = len(months) - shown
    return ", ".join(format_months(months[-shown:])) + (f" (+{hidden})" if hidden > 0 else "")
