"""Whether a new edition can be the next one of a stored series. Each function gives the reason why not, or None."""

from datetime import date

import numpy as np
import pandas as pd

from cpicast.models.data.months import Floats, format_month, months_of
from cpicast.models.data.target.series import Target
from cpicast.models.data.target.units import log_slopes
from cpicast.models.data.transforms import from_percent, last_digit
from cpicast.models.data.vintages import Observations
from cpicast.models.notices import Notice

_EARLIEST_FLASH_DAY = 25
"""A few offices publish a month's CPI in its last days."""
_FEWEST_TO_COMPARE = 24
_LEAST_AGREEMENT, _LEAST_AGREEMENT_OF_A_CPI = 0.6, 0.85
"""The deepest revisions in FRED-MD and in Rosstat's indicators keep 0.62, and those of an adjusted CPI group 0.91."""
_LARGEST_DRIFT, _LARGEST_DRIFT_OF_A_CPI = 1.5, 0.1
"""The median difference of y/y rates, in log points. The same revisions reach 0.9, and those of a CPI group 0.05."""
_LARGEST_GAP_OF_A_STAND_IN = 0.15
"""A rebased index has many decimals, which hide the rounding of the office's own."""
_LONGEST_GAP = 13
"""Months between two files of a target that may still continue one another."""
_SEAM = 6


def unpublishable(observations: Observations, today: date) -> str | None:
    """For a monthly or quarterly target."""
    if not is_ahead(observations, today).any():
        return None
    ends = observations.months + max(observations.period - 1, 0)
    ends = ends[ends >= today.year * 12 + today.month - 1]
    finding = not_yet_published(format_month(int(ends[0])), format_month(int(ends[-1])), today)
    return Notice("mend_the_dates", "{finding}. Delete them or mend their dates", finding=finding)


def is_ahead(index: Observations, today: date) -> np.ndarray:
    """Which values of a monthly or quarterly price index cannot have been published by today."""
    newest = today.year * 12 + today.month - 1 - (today.day < _EARLIEST_FLASH_DAY)
    return index.months + max(index.period - 1, 0) > newest


def not_yet_published(first: str, last: str, today: date) -> str:
    span = first if first == last else Notice("span_of_dates", "{first} to {last}", first=first, last=last)
    return Notice(
        "not_yet_published",
        "it has values for {span}, which cannot have been published by today, {today}",
        span=span,
        today=today,
    )


def history_gone(old: Observations, new: Observations) -> str | None:
    kept = int(np.isin(old.dates, new.dates).sum())
    return (
        Notice(
            "history_gone",
            "most of its history is gone: it has {kept} of the {stored} stored dates",
            kept=kept,
            stored=len(old),
        )
        if kept < len(old) / 2
        else None
    )


def continues(old: Observations, new: Observations, is_cpi: bool = False) -> bool:
    """Whether `new` is mostly other months or years of the same series: it agrees with `old` on the dates
    that they share, and moves by no more than usual where they meet."""
    period = old.period if len(old) > 2 else new.period
    if not period or not len(old) or not len(new) or (len(new) > 2 and new.period != period):
        return False
    if (steps := np.diff(months_of(np.union1d(old.dates, new.dates)))).min(initial=1) == 0 or (steps % period).any():
        return False
    before, after = _shared(old, new)
    if 2 * len(before) > min(len(old), len(new)) or not np.allclose(before, after, rtol=0, atol=1e-9):
        return False
    apart = np.abs(np.subtract.outer(old.months, new.months))
    gap = min(apart.min(), max(_LONGEST_GAP, 2 * period))
    if is_cpi and apart.min() > gap:
        return False
    near_old, near_new = np.argsort(apart.min(axis=1), kind="stable"), np.argsort(apart.min(axis=0), kind="stable")
    ours, theirs = np.median(old.values[near_old[:_SEAM]]), np.median(new.values[near_new[:_SEAM]])
    moves = np.concatenate(
        [np.diff(one.values[np.sort(near[:36])]) for one, near in ((old, near_old), (new, near_new))]
    )
    usual = np.abs(moves).mean() if len(moves) else 0.0
    # The two medians lie a seam and the gap apart. A few annual figures show no usual move.
    bound = max(2 * usual * (_SEAM + gap / period), 0.25 * abs(ours) if period == 12 else 0.0)
    return bool(abs(theirs - ours) <= bound)


def another_unit(old: Observations, new: Observations) -> str | None:
    """A new base year rescales an index and keeps its shape; another unit does not."""
    before, after = _shared(old, new)
    if (
        len(before) < 6
        or not (size_before := np.median(np.abs(before)))
        or not (size_after := np.median(np.abs(after)))
    ):
        return None
    scale, spread = size_after / size_before, np.median(np.abs(before - np.median(before)))
    reshaped = np.median(np.abs(after / scale - before)) > max(0.7 * spread, 1e-9) > 1e-9
    # A level may be put on any base. Changes that are rescaled mean something else.
    if reshaped or not (0.2 < scale < 5 or _rises_steadily(before)):
        return Notice(
            "another_unit",
            "it seems to be in another unit: the median of its values is {new:.6g} "
            "where the stored ones have {stored:.6g}",
            new=np.median(after),
            stored=np.median(before),
        )
    return None


def rewritten(old: Observations, new: Observations, is_cpi: bool = False) -> str | None:
    """A revision, a seasonal adjustment or a new base leaves most ups and downs where they were."""
    if (found := agreement(old, new)) is None or found >= (_LEAST_AGREEMENT_OF_A_CPI if is_cpi else _LEAST_AGREEMENT):
        return None
    return Notice(
        "history_rewritten",
        "its history is rewritten: old and new changes correlate by {correlation:.2f}, as if of two series",
        correlation=found,
    )


def drifts_apart(old: Target, new: Target, is_cpi: bool) -> str | None:
    """Two indices may rise and fall in the same months and still differ in trend, as a CPI with and without housing.

    A new base or new seasonal factors leave y/y rates as they were, and a revision changes the recent ones only.
    """
    gaps = _yoy_gaps(old, new)
    if len(gaps) < _FEWEST_TO_COMPARE // old.period:
        return None
    if gaps["beyond_rounding"].median() <= (_LARGEST_DRIFT_OF_A_CPI if is_cpi else _LARGEST_DRIFT):
        return None
    return Notice(
        "history_drifts",
        "its history is rewritten: old and new y/y rates typically differ by {points:.2f} points, as if of two series",
        points=float((gaps["new"] - gaps["old"]).abs().median()),
    )


def disagreement(stored: Target, stand_in: Target) -> str | None:
    """Another publisher's edition must give the stored y/y rates in each of the last years' months."""
    gaps = _yoy_gaps(stored, stand_in).tail(_FEWEST_TO_COMPARE)
    if gaps.empty:
        return Notice("stand_in_not_comparable", "it has no y/y rate that can be compared with a stored one")
    if gaps["beyond_rounding"].max() <= _LARGEST_GAP_OF_A_STAND_IN:
        return None
    month = int(gaps["beyond_rounding"].idxmax())
    return Notice(
        "stand_in_disagrees",
        "it is another index: y/y in {month} is {new:.1f}%, where the stored edition has {stored:.1f}%",
        month=format_month(month),
        new=gaps["new"][month],
        stored=gaps["old"][month],
    )


def _yoy_gaps(old: Target, new: Target) -> pd.DataFrame:
    """By shared month: both y/y rates in per cent, and by how many log points they differ beyond their rounding."""
    rates = pd.DataFrame({"old": old.published()["yoy"], "new": new.published()["yoy"]})
    apart = np.abs(from_percent(rates["new"].to_numpy()) - from_percent(rates["old"].to_numpy()))
    rounding = (_rounding(old) + _rounding(new)).reindex(rates.index)
    return rates.assign(beyond_rounding=apart - rounding).dropna()


def _rounding(series: Target) -> pd.Series:
    """The usual bound on the error that the last digit of the values leaves in a y/y rate."""
    digits = {"year": 0.5, "level": 1.0, "december": 1.5, "period": 2.0}[series.base]
    with np.errstate(divide="ignore"):
        slopes = np.abs(log_slopes(series.values, series.unit))
    return pd.Series(digits * last_digit(series.values[~np.isnan(series.values)]) * slopes, series.months)


def agreement(old: Observations, new: Observations) -> float | None:
    """The rank correlation of the changes on shared dates. None where there are too few, or they hardly vary."""
    before, after = _shared(old, new)
    if len(before) < _FEWEST_TO_COMPARE:
        return None
    scale = np.abs(after).mean() / max(np.abs(before).mean(), 1e-300)
    ours, theirs = np.diff(before) * scale, np.diff(after)
    # Rounding alone can scramble the changes of a series that moves by a digit or two.
    if np.median(np.abs(theirs - ours)) <= 0.75 * max(last_digit(before) * scale, last_digit(after)):
        return 1.0
    if min(before.min(), after.min()) > 0:
        ours, theirs = np.diff(np.log(before)), np.diff(np.log(after))
    if not np.ptp(ours) or not np.ptp(theirs):
        return None
    return float(pd.Series(ours.round(9)).rank().corr(pd.Series(theirs.round(9)).rank()))


def _shared(old: Observations, new: Observations) -> tuple[Floats, Floats]:
    _, in_old, in_new = np.intersect1d(old.dates, new.dates, return_indices=True)
    return old.values[in_old], new.values[in_new]


def _rises_steadily(values: Floats) -> bool:
    third = len(values) // 3
    return bool(values.min() > 0 and np.quantile(values[-third:], 0.1) > np.quantile(values[:third], 0.9) * 1.02)
