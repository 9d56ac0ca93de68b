"""Preparing and screening the regressors of the model averages, after Razin et al. (2025), section 4.1.1.

A row never changes once its month has passed, so a later origin's design extends an earlier one's and a single pass
of the filters serves both.
"""

from dataclasses import dataclass

import numpy as np

from cpicast.models.data.adjusting.outliers import with_limited_target
from cpicast.models.data.features import STALE_AFTER, require_months, trailing_gap
from cpicast.models.data.months import Floats, Month
from cpicast.models.data.reasons import CONSTANT_TARGET
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import lagged, trailing_sum
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice

ALWAYS = ("const", "lag_1", "lag_2")
MIN_ROWS = 24
_FEATURE_LIMIT = 3.0
"""Standard deviations of the screening sample."""


@dataclass(frozen=True, eq=False)
class FilterDesign:
    names: tuple[str, ...]
    x: Floats
    y: Floats
    ahead: Floats
    """The regressors dated in the month of each `y`, from which the forecast of that origin is made."""
    notes: tuple[str, ...] = ()

    def extends(self, earlier: "FilterDesign") -> bool:
        pairs = ((self.x, earlier.x), (self.y, earlier.y), (self.ahead, earlier.ahead))
        return self.names == earlier.names and all(np.array_equal(own[: len(other)], other) for own, other in pairs)


def _running_mean(values: Floats) -> Floats:
    known = ~np.isnan(values)
    counts = np.cumsum(known)
    return np.where(counts > 0, np.cumsum(np.where(known, values, 0)) / np.maximum(counts, 1), np.nan)


def _own_past(y: Floats, horizon: int) -> dict[str, Floats]:
    """In the target's units. Before the sample allows one, it is the mean so far."""
    features = {f"lag_{lag}": lagged(y, lag - 1) for lag in (3, 6, 12)}
    features["year_before"] = lagged(y, 12 - horizon)
    features |= {f"mean_{months}": trailing_sum(y, months) / months for months in (3, 6, 12)}
    return {name: np.where(np.isnan(values), _running_mean(y), values) for name, values in features.items()}


def _season(y: Floats, horizon: int) -> Floats:
    """The mean so far of the calendar month that is forecast."""
    means = np.empty(len(y))
    for month in range(12):
        means[month::12] = _running_mean(y[month::12])
    return lagged(means, 12 - horizon)


def _candidates(
    snapshot: Snapshot, horizon: int, screened_rows: int, limit: float
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Features by name, and for those whose series has no value at the origin, that series."""
    series = {name: lagged(one.values, one.spec.lag) for name, one in snapshot.predictors.items()}
    series |= {name: lagged(one.y, one.spec.lag) for name, one in snapshot.components.items()}
    raw = {"season": _season(snapshot.y, horizon)}
    missing: dict[str, str] = {}
    for name, values in series.items():
        seen = values[:screened_rows]
        if np.count_nonzero(~np.isnan(seen)) >= MIN_ROWS and trailing_gap(seen) <= STALE_AFTER:
            filled = np.where(np.isnan(values), _running_mean(values), values)
            forms = {name: filled, f"{name}:lag_2": lagged(filled, 1), f"{name}:mean_3": trailing_sum(filled, 3) / 3}
            raw |= forms
            missing |= dict.fromkeys(forms if np.isnan(values[-1]) else (), name)
    features = _own_past(snapshot.y, horizon)
    for name, values in raw.items():
        seen = values[:screened_rows][~np.isnan(values[:screened_rows])]
        if np.ptp(seen) > 1e-9 * np.abs(seen).max():
            features[name] = np.clip(np.nan_to_num((values - seen.mean()) / seen.std(ddof=1)), -limit, limit)
    return features, missing


def screen(x: Floats, y: Floats, count: int, max_correlation: float) -> list[int]:
    """Columns in falling order of |t| in a regression of `y` on each, passing over near copies of those taken.

    With one regressor |t| rises with the absolute correlation, which therefore gives the order.
    """
    centred = np.column_stack([x, y]) - np.append(x.mean(axis=0), y.mean())
    lengths = np.linalg.norm(centred, axis=0)
    unit = centred / np.maximum(lengths, 1e-9)
    taken: list[int] = []
    for column in np.argsort(-np.abs(unit[:, -1] @ unit[:, :-1]).round(12), kind="stable").tolist():
        if len(taken) == count:
            break
        if lengths[column] > 1e-9 and (np.abs(unit[:, column] @ unit[:, taken]) <= max_correlation).all():
            taken.append(column)
    return taken


def filter_design(
    snapshot: Snapshot,
    horizon: int,
    screened: int,
    screen_until: Month,
    max_correlation: float,
    limit_outliers: bool = False,
) -> FilterDesign:
    """A constant, two lags and the `screened` best features. Scaling and screening stop at `screen_until`."""
    require_months(snapshot, MIN_ROWS + horizon + 1)
    snapshot, notes = with_limited_target(snapshot) if limit_outliers else (snapshot, [])
    y = snapshot.y
    if np.ptp(y) < 1e-9:
        raise CannotForecast(CONSTANT_TARGET)
    columns = dict(zip(ALWAYS, (np.ones(len(y)), y, lagged(y, 1)), strict=True))
    if screened:
        months = screen_until - snapshot.start + 1
        if months < MIN_ROWS + horizon:
            raise CannotForecast(
                Notice(
                    "screening_too_short",
                    "screening needs {needed} months and has {has}",
                    needed=MIN_ROWS + horizon,
                    has=max(months, 0),
                )
            )
        features, missing = _candidates(snapshot, horizon, months, _FEATURE_LIMIT if limit_outliers else np.inf)
        # At some horizons the month a year before the target is one of the lags that every design has.
        names = [name for name in features if name != "year_before" or horizon < 11]
        table = np.column_stack([features[name][: months - horizon] for name in names])
        columns |= {names[j]: features[names[j]] for j in screen(table, y[horizon:months], screened, max_correlation)}
        stale = dict.fromkeys(missing[name] for name in columns if name in missing)
        notes += [
            Notice("predictor_at_its_mean", "{series} has no value at the origin and stands at its mean", series=name)
            for name in stale
        ]
    table, targets = np.column_stack(list(columns.values()))[1:], y[1 + horizon :]
    # The filters' first row only sets the scale of the noise. A month near zero would make them so sure of their first
    # estimates that they never recover, so that row is a stand-in, with the typical size of the first two years.
    typical = np.sqrt(np.mean(targets[:MIN_ROWS] ** 2))
    if typical < 1e-6:
        raise CannotForecast(
            Notice(
                "target_starts_at_zero",
                "the target is zero for its first {months} months; start the sample later",
                months=MIN_ROWS,
            )
        )
    x, ahead = (np.vstack([rows[0], rows]) for rows in (table[:-horizon], table[horizon:]))
    return FilterDesign(tuple(columns), x, np.append(typical, targets), ahead, tuple(notes))
