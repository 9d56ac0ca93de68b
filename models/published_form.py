"""Models forecast monthly changes. This gives a forecast the form of a target that is quarterly, or y/y alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.protocol import Forecast

Value = TypeVar("Value")


def in_published_form(forecast: Forecast, snapshot: Snapshot) -> Forecast:
    if snapshot.period > 1:
        forecast = _by_quarter(forecast, snapshot.period)
    if snapshot.annual_only:
        tables = {name: table for name, table in forecast.tables.items() if name not in ("explanations", "components")}
        forecast = replace(forecast, tables=tables, notes=[*forecast.notes, "no m/m from y/y alone"])
    return forecast


def published_change(snapshot: Snapshot, monthly: Floats) -> Floats:
    """The log change on the period before, as it would be published, from a month of a forecast in published form."""
    return monthly * (np.nan if snapshot.annual_only else snapshot.period)


def _by_quarter(forecast: Forecast, period: int) -> Forecast:
    """A quarter's months all take the value of its last.

    In the sample, a month is mostly followed by one of the same quarter, which misleads a model about the next one
    or two. Three months on always lie in the next quarter, as they do from the origin.
    """

    def spread(by_horizon: Mapping[int, Value]) -> dict[int, Value]:
        return {end - back: one for end, one in by_horizon.items() if end % period == 0 for back in range(period)}

    mean, paths, tables = spread(forecast.mean), forecast.paths, dict(forecast.tables)
    if paths is not None:
        steps = range(1, paths.shape[1] // period * period + 1)
        errors = paths[:, : len(steps)] - [forecast.mean[step] for step in steps]
        by_quarter = errors.reshape(len(errors), -1, period).mean(axis=2)
        paths = np.repeat(by_quarter, period, axis=1) + [mean[step] for step in steps]
    if (rows := tables.get("explanations")) is not None:
        tables["explanations"] = rows.assign(contribution=period * rows["contribution"])
    reasons = {**dict.fromkeys(forecast.mean, "it does not reach the quarter's end"), **forecast.reasons}
    notes = [*forecast.notes, "quarterly: mom is the change on the quarter before"]
    return Forecast(mean, spread(forecast.sd), spread(forecast.quantiles), paths, reasons, tables, notes)
