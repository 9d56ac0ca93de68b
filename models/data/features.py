"""Regressors that several families share: the aligned predictor panel, lags, month dummies and direct designs."""

from dataclasses import dataclass

import numpy as np

from cpicast.models.data.months import Floats, Ints
from cpicast.models.data.reasons import SERIES_CONSTANT, SERIES_ENDED, series_left_out, too_few_values
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import carried_forward, lagged
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice

STALE_AFTER = 3
"""Months beyond its publication lag after which a series counts as ended."""


@dataclass(frozen=True, eq=False)
class Panel:
    names: tuple[str, ...]
    values: Floats
    """A row per month of the snapshot, a column per name, no NaN. A row holds what was newest in that month."""
    left_out: dict[str, str]

    @property
    def notes(self) -> list[str]:
        return [series_left_out(name, why) for name, why in self.left_out.items()]


def trailing_gap(values: Floats) -> int:
    """Months without a value at the end."""
    known = np.flatnonzero(~np.isnan(values))
    return len(values) - 1 - int(known[-1]) if len(known) else len(values)


def predictor_panel(snapshot: Snapshot, min_months: int = 36) -> Panel:
    """The transformed predictors, each shifted so that its newest value lies in the origin's row.

    Shifting takes care of the ragged edge: a regression learns from values as old as those it will be given. Gaps
    repeat the value before them, and months before a series began take its mean.
    """
    columns = {}
    left_out: dict[str, str] = {}
    for name, predictor in snapshot.predictors.items():
        gap, known = trailing_gap(predictor.values), predictor.values[~np.isnan(predictor.values)]
        if len(known) < min_months:
            left_out[name] = too_few_values(min_months)
        elif gap > predictor.spec.lag + STALE_AFTER:
            left_out[name] = SERIES_ENDED
        elif np.ptp(known) == 0:
            left_out[name] = SERIES_CONSTANT
        else:
            column = carried_forward(lagged(predictor.values, gap))
            columns[name] = np.where(np.isnan(column), known.mean(), column)
    values = np.column_stack(list(columns.values())) if columns else np.empty((len(snapshot.y), 0))
    return Panel(tuple(columns), values, left_out)


def lag_matrix(values: Floats, lags: int) -> Floats:
    """Column j is the value j months before the row's month, starting with j = 0."""
    return np.column_stack([lagged(values, lag) for lag in range(lags)]) if lags else np.empty((len(values), 0))


def month_dummies(months: Ints) -> Floats:
    """Eleven columns, February to December."""
    return (months[:, None] % 12 == np.arange(1, 12)).astype(float)


@dataclass(frozen=True, eq=False)
class Design:
    """A direct regression: `x[i]` was known `horizon` months before `y[i]`, and `now` is known at the origin."""

    names: tuple[str, ...]
    x: Floats
    y: Floats
    now: Floats
    months: Ints
    """The month of each `y`."""


def direct_design(snapshot: Snapshot, horizon: int, lags: int, panel: Panel | None = None) -> Design:
    """A constant, the target month's dummies, lags taken inside the sample, and predictors dated at the origin."""
    y, months = snapshot.y, snapshot.months + horizon
    names = ["const", *(f"month_{month:02d}" for month in range(2, 13)), *(f"lag_{j + 1}" for j in range(lags))]
    blocks = [np.ones((len(y), 1)), month_dummies(months), lag_matrix(y, lags)]
    if panel is not None:
        names, blocks = [*names, *panel.names], [*blocks, panel.values]
    rows, first = np.hstack(blocks), max(lags - 1, 0)
    require_months(snapshot, first + horizon + 24)
    return Design(tuple(names), rows[first:-horizon], y[first + horizon :], rows[-1], months[first:-horizon])


def require_months(snapshot: Snapshot, months: int) -> None:
    if len(snapshot.y) < months:
        raise CannotForecast(
            Notice(
                "target_too_short",
                "needs {needed} months of the target and has {has}",
                needed=months,
                has=len(snapshot.y),
            )
        )


def changes_from_yoy(snapshot: Snapshot, yoy: Floats) -> Floats:
    """The m/m path that gives a y/y path for horizons 1, 2, ...; both are 100 times log changes."""
    changes = np.diff(yoy, prepend=snapshot.yoy[-1])
    changes[:12] += snapshot.y[-12:][: len(yoy)]
    changes[12:] += changes[:-12]
    return changes


def yoy_from_changes(snapshot: Snapshot, changes: Floats) -> Floats:
    """The inverse of `changes_from_yoy`, along the last axis. NaN with under a year of history behind the month."""
    past = np.concatenate([np.full(12, np.nan), snapshot.y])[-11:]
    carried = np.append(np.cumsum(past[::-1])[::-1], 0.0)
    level = np.cumsum(changes, axis=-1)
    if changes.shape[-1] <= 12:
        return level + carried[: changes.shape[-1]]
    return np.concatenate([level[..., :12] + carried, level[..., 12:] - level[..., :-12]], axis=-1)
