"""`judged`: `combined` with people's adjustments. Its bands are those of `combined`, moved with it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from cpicast.models.data.features import yoy_from_changes
from cpicast.models.data.months import LAST_HORIZON, MAX_HORIZON, Floats, format_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import MonthText, Settings
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.protocol import Forecast
from cpicast.models.published_form import in_published_form
from cpicast.models.recommended.combined import Combined
from cpicast.models.record import Record

JUDGEMENT = "judgement"
"""Its series and group in `explanations`."""


class Judgement(Settings):
    date: MonthText
    kind: Literal["add", "set", "yoy"]
    """Points added to the month's m/m; its m/m in per cent; or its y/y in per cent."""
    value: float = Field(gt=-100, allow_inf_nan=False)
    author: str
    reason: str


class Judged(Combined):
    judgements: tuple[Judgement, ...] = ()
    origin: MonthText | None = None
    """The origin at which they were given. No other may have them."""

    @property
    def needs_whole_year(self) -> bool:
        """A figure for December is shared among the months before it."""
        return True

    def combine(self, snapshot: Snapshot, record: Record, horizons: Sequence[int]) -> Forecast:
        if not self.judgements or self.origin not in (None, snapshot.origin):
            raise CannotForecast("there is no judgement for this origin")
        return judged(super().combine(snapshot, record, horizons), snapshot, self.judgements, 0)

    def second_year(self, snapshot: Snapshot, first: Forecast) -> Forecast:
        """Carried on from the model's own first year, so that a month that is judged moves no other."""
        rows = first.tables["explanations"]
        own = rows[rows["series"] == JUDGEMENT].groupby("horizon")["contribution"].sum()
        shift = own.reindex(range(1, LAST_HORIZON + 1), fill_value=0.0).to_numpy()
        both = _moved(super().second_year(snapshot, _moved(first, -shift)), shift)
        return judged(both, snapshot, self.judgements, MAX_HORIZON)


def _moved(forecast: Forecast, shift: Floats) -> Forecast:
    mean = {horizon: value + shift[horizon - 1] for horizon, value in forecast.mean.items() if horizon <= len(shift)}
    return replace(
        forecast,
        mean=mean,
        paths=None if forecast.paths is None else forecast.paths[:, : len(mean)] + shift[: len(mean)],
    )


def judged(forecast: Forecast, snapshot: Snapshot, judgements: Sequence[Judgement], settled: int) -> Forecast:
    """With the judgements on the months after the first `settled`, which stay as they are."""
    mean = in_published_form(forecast, snapshot).mean
    path = np.array([mean[horizon] for horizon in range(1, len(mean) + 1)])
    moves = moves_of(path, snapshot, judgements, settled)
    shift = np.sum([move for _, move in moves] or [0 * path], axis=0)
    tables = dict(forecast.tables)
    tables["judgement"] = pd.concat([*filter(len, [tables.get("judgement", ())]), _effects(path, snapshot, moves)])
    if (rows := tables.get("explanations")) is not None and shift[:MAX_HORIZON].any():
        steps = np.unique(rows["horizon"])
        own = {
            "horizon": steps,
            **dict.fromkeys(["feature", "series", "group"], JUDGEMENT),
            "contribution": shift[steps - 1],
        }
        tables["explanations"] = pd.concat([rows, pd.DataFrame(own)]).sort_values("horizon", kind="stable")
    return replace(_moved(forecast, shift), tables=tables)


def moves_of(
    path: Floats, snapshot: Snapshot, judgements: Sequence[Judgement], settled: int
) -> list[tuple[Judgement, Floats]]:
    """What each adds to a path of monthly log changes. Figures for y/y come last, so that they are hit exactly."""
    period, moves, path = snapshot.period, list[tuple[Judgement, Floats]](), path.copy()
    free = np.arange(len(path)) >= settled
    reached = [one for one in judgements if settled < one.date - snapshot.origin <= len(path)]
    for one in sorted(reached, key=lambda one: (one.kind == "yoy", one.date)):
        end, move = one.date - snapshot.origin, np.zeros(len(path))
        if one.kind == "yoy":
            # The months since the last such figure share the difference, but for those that were set.
            sharing = free & (np.arange(len(path)) >= end - 12) & (np.arange(len(path)) < end)
            if not sharing.any():
                raise CannotForecast(f"y/y of {format_month(one.date)} cannot be set: all its months are set already")
            move[sharing] = (
                from_percent(np.array(one.value)) - yoy_from_changes(snapshot, path)[end - 1]
            ) / sharing.sum()
            free[:end] = False
        else:
            months = slice(end - period, end)
            change = one.value + (to_percent(path[months].sum()) if one.kind == "add" else 0)
            move[months] = from_percent(np.array(change)) / period - path[months]
            free[months] &= one.kind == "add"
        path += move
        moves.append((one, move))
    return moves


def _effects(path: Floats, snapshot: Snapshot, moves: Sequence[tuple[Judgement, Floats]]) -> pd.DataFrame:
    """A row per judgement and month that it moves. The effects, in points, add up to the distance from `combined`."""
    rows, period = [], snapshot.period
    for one, move in moves:
        effects = to_percent(period * (path + move)) - to_percent(period * path)
        path, own = path + move, one.date - snapshot.origin
        steps = [step for step in range(period, len(path) + 1, period) if move[step - 1] or step == own]
        rows += [
            (step, format_month(one.date), one.kind, one.value, one.author, one.reason, effects[step - 1])
            for step in steps
        ]
    columns = ["horizon", "stated_for", "kind", "value", "author", "reason", "effect"]
    return pd.DataFrame(rows, columns=columns).astype({"horizon": int, "value": float, "effect": float})
