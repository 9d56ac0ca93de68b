"""`judged`: `combined` with people's adjustments. Its bands are those of `combined`, moved with it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from cpicast.models.causes import Cause
from cpicast.models.data.draws import column_quantiles
from cpicast.models.data.months import MAX_HORIZON, Floats, format_month
from cpicast.models.data.result_rows import Tables
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import MonthText, Settings
from cpicast.models.data.target.period_rates import PathRates, PeriodRate
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice
from cpicast.models.protocol import Forecast
from cpicast.models.recommended.combined import Combined
from cpicast.models.record import Record

JUDGEMENT = "judgement"
"""Its feature, series and group in `explanations`."""
EFFECTS = ".judgement"
"""Its table of what each judgement does to each month. Users see the one of the newest day, as `judgement`."""
_QUARTILES = np.array([0.25, 0.75])


class Judgement(Settings):
    date: MonthText
    """The last month of the period that it is about."""
    kind: Literal["add", "set", "yoy"]
    """Points added to the change on the period before; that change in per cent; or the change on a year earlier."""
    value: float = Field(gt=-100, allow_inf_nan=False)
    author: str
    reason: str
    months: Literal[1, 3, 12] = 1
    """The length of the period. A quarter or a year stands for its average index, as in the table `outlook`."""


class Judged(Combined):
    judgements: tuple[Judgement, ...] = ()
    origin: MonthText | None = None
    """The origin at which they were given. No other may have them."""
    unpublished: tuple[MonthText, ...] = ()
    """The target's months without an index, which the average of a quarter or a year leaves out."""

    @property
    def needs_whole_year(self) -> bool:
        """A figure for December is shared among the months before it."""
        return True

    def combine(self, snapshot: Snapshot, record: Record, horizons: Sequence[int]) -> Forecast:
        if not self.judgements or self.origin not in (None, snapshot.origin):
            raise CannotForecast(Notice("no_judgement_here", "there is no judgement for this origin"))
        first = super().combine(snapshot, record, horizons)
        whole = (self.second_year(snapshot, first) if len(first.mean) == MAX_HORIZON else first).in_form(snapshot.form)
        assert first.causes and first.paths is not None and whole.paths is not None
        # The tails are too fat for a variance to be measured from the draws.
        low, high = column_quantiles(whole.paths, _QUARTILES)
        moves = self._moves(whole.path, (high - low) ** 2, snapshot)
        shift = np.sum([move for _, move in moves] or [np.zeros(len(whole.path))], axis=0)
        causes, months = first.causes.plus(Cause(JUDGEMENT, JUDGEMENT, JUDGEMENT), shift), len(first.mean)
        tables = Tables(first.tables) | {EFFECTS: _effects(whole.path, snapshot, moves)}
        paths = first.paths + (causes.path - first.causes.path)[:months]
        return replace(first, paths=paths, tables=tables).read_from(causes, months)

    def _moves(self, path: Floats, variances: Floats, snapshot: Snapshot) -> list[tuple[Judgement, Floats]]:
        """What each adds to a path of monthly log changes. Each keeps the figures that those before it have set."""
        rates = PathRates(snapshot.y, snapshot.origin, snapshot.form, self.unpublished)
        months, moves, held = snapshot.origin + 1 + np.arange(len(path)), [], list[tuple[PeriodRate, float]]()
        reached = [one for one in self.judgements if one.date in months]
        last_annual = snapshot.origin
        for one in sorted(reached, key=_turn):
            length = max(one.months, snapshot.period)
            rate = PeriodRate(one.date, length, 12 if one.kind == "yoy" else length)
            if np.isnan(now := rates.rate(rate, path)[0]):
                raise CannotForecast(_refusal(one, Notice("judgement_lacks_history", "the history is too short")))
            per_cent = one.value + (to_percent(np.array(now)) if one.kind == "add" else 0)
            figure = rate, float(from_percent(np.array(per_cent)))
            # A y/y figure leaves the months up to the previous such figure alone, if the later ones can give it.
            before = one.date - (length + 11 if one.kind == "yoy" else length)
            starts = (max(last_annual, before), before)
            sharing = ((months > start) & (months <= one.date) for start in starts)
            tried = (rates.move_to([*held, figure], path, variances * free) for free in sharing)
            if (move := next((move for move in tried if move is not None), None)) is None:
                raise CannotForecast(
                    _refusal(one, Notice("judgement_overdetermined", "all its months are set already"))
                )
            move[np.abs(move) < 1e-12] = 0.0
            path = path + move
            moves.append((one, move))
            held += [] if one.kind == "add" else [figure]
            last_annual = one.date if one.kind == "yoy" else last_annual
        return moves


def _turn(judgement: Judgement) -> tuple[int, ...]:
    """Months come before quarters and years, and figures for y/y come last, in order of date."""
    if judgement.kind == "yoy":
        return 1, judgement.date, judgement.months
    return 0, judgement.months, judgement.date


def _refusal(judgement: Judgement, reason: str) -> str:
    return Notice(
        "judgement_not_met",
        "the judgement `{kind}` for {month} cannot be met: {reason}",
        kind=judgement.kind,
        month=format_month(judgement.date),
        reason=reason,
    )


def _effects(path: Floats, snapshot: Snapshot, moves: Sequence[tuple[Judgement, Floats]]) -> pd.DataFrame:
    """A row per judgement and month that it moves. The effects, in points, add up to the distance from `combined`."""
    rows, period = [], snapshot.period
    for one, move in moves:
        effects = to_percent(period * (path + move)) - to_percent(period * path)
        path, own = path + move, one.date - snapshot.origin
        steps = [step for step in snapshot.form.horizons(range(1, len(path) + 1)) if move[step - 1] or step == own]
        stated = (format_month(one.date), one.months, one.kind, one.value, one.author, one.reason)
        rows += [(step, *stated, effects[step - 1]) for step in steps]
    columns = ["horizon", "stated_for", "months", "kind", "value", "author", "reason", "effect"]
    return pd.DataFrame(rows, columns=columns).astype({"horizon": int, "months": int, "value": float, "effect": float})
