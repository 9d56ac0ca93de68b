"""Finding what cannot be inflation in a target: a zero, a slipped decimal, a change of base, a mistyped last row.

A true shock is a rise, and the months around it rise too. Prices seldom fall far, and never for one month only.
"""

from dataclasses import dataclass, replace

import numpy as np

from cpicast.models.checks.naming import about
from cpicast.models.data.months import Floats, Month, format_month
from cpicast.models.data.target.series import Target
from cpicast.models.data.target.units import log_ratios
from cpicast.models.data.transforms import last_digit, to_percent
from cpicast.models.notices import Notice

_SMALLEST_FALL, _SMALLEST_RISE, _SMALLEST_NEWEST_RISE = 3.5, 10.0, 15.0
"""In log points. A headline index has fallen by 3 in a month, and risen by 12 out of a calm."""
_FALL, _RISE = 10, 15
"""How many times the usual move around it."""
_TENFOLD = 100 * np.log(10)
_LONGEST_HOLE, _LONGEST_STANDSTILL = 2, 3
"""Periods just before the newest value."""


@dataclass(frozen=True)
class Break:
    month: Month
    what: str
    spoilt: tuple[Month, ...] = ()
    """The months whose change splicing takes as unknown. Empty where splicing is no remedy."""
    in_yoy: bool = False
    """A step in y/y rates. Splicing would put an estimate into a year of rates that are published."""

    def __str__(self) -> str:
        return self.described

    @property
    def described(self) -> str:
        return about(format_month(self.month), self.what)


def find_breaks(target: Target, start: Month | None = None) -> list[Break]:
    """In order of time, from the month `start` on."""
    present, step = ~np.isnan(target.values), target.period
    impossible = present & np.isnan(log_ratios(target.values, target.unit))
    after = () if target.base == "period" else (step,)
    found = [
        Break(
            int(month),
            Notice("impossible_value", "the value is {value:g}, which no price can give", value=value),
            tuple(int(month) + n for n in (0, *after)),
        )
        for month, value in zip(target.months[impossible], target.values[impossible], strict=True)
    ]
    if (usable := target.months[present & ~impossible]).size > 3:
        found += _jumps(target, int(usable[-1]))
        found += _at_the_end(target)
    if target.base == "year":
        found = [replace(one, spoilt=(), in_yoy=True) if len(one.spoilt) == 1 else one for one in found]
    return sorted((one for one in found if one.month >= (start or 0)), key=lambda one: one.month)


def _jumps(target: Target, last: Month) -> list[Break]:
    changes, per_year = target.period_changes(last), 12 // target.period
    months = last - target.period * np.arange(len(changes))[::-1]
    level = dict(zip(target.months.tolist(), target.values.tolist(), strict=True))
    digit = last_digit(target.values[~np.isnan(target.values)])
    found: list[Break] = []
    for at in np.flatnonzero(np.abs(changes) > _SMALLEST_FALL).tolist():
        month, size = int(months[at]), float(changes[at])
        if month <= target.months[0] - (target.base == "period") or (found and month in found[-1].spoilt):
            continue
        usual, noise = _usual(changes, at, per_year)
        following = changes[at + 1] if at + 1 < len(changes) else np.nan
        undone = target.base != "period" and abs(size + following - 2 * usual) < max(abs(size) / 5, 2 * noise)
        step = abs(level.get(month, np.nan) - level.get(month - target.period, np.nan))
        # On a much later base, an index's first years have a digit or two.
        if _is_seasonal(changes, at, per_year) or (target.base == "level" and step < 1.5 * digit):
            continue
        percent = abs(float(to_percent(np.array(size))))
        moved = (
            Notice("prices_would_rise", "prices would rise by {percent:,.1f}%", percent=percent)
            if size > 0
            else Notice("prices_would_fall", "prices would fall by {percent:,.1f}%", percent=percent)
        )
        if target.base == "level" and level.get(month - target.period, np.nan) > 0:
            moved = Notice(
                "index_goes",
                "the index goes from {before:g} to {after:g}",
                before=level[month - target.period],
                after=level[month],
            )
        if undone and abs(size - usual) > max(_FALL * noise, _SMALLEST_FALL):
            found.append(
                Break(
                    month,
                    Notice("like_a_mistyped_value", "{move} and back, like a mistyped value", move=moved),
                    (month, month + target.period),
                )
            )
        elif _is_tenfold(changes, at, usual, noise):
            found.append(
                Break(
                    month,
                    Notice("like_a_slipped_decimal", "{move}, like a slipped decimal point", move=moved),
                    (month,),
                )
            )
        elif (size < 0 and usual - size > _FALL * noise) or (size > 0 and _is_lone_rise(changes, at, usual, noise)):
            found.append(
                Break(
                    month,
                    Notice("like_a_change_of_base", "{move}, like a change of base or a mistyped value", move=moved),
                    (month,),
                )
            )
    return found


def _usual(changes: Floats, at: int, per_year: int) -> tuple[float, float]:
    """The typical change in the two years on either side, and the typical distance from it."""
    around = np.concatenate([changes[max(at - 2 * per_year, 0) : at], changes[at + 2 : at + 2 + 2 * per_year]])
    if not (around := around[~np.isnan(around)]).size:
        return 0.0, np.inf
    distances = np.abs(around - np.median(around))
    return float(np.median(around)), max(float(np.minimum(distances, np.quantile(distances, 0.9)).mean()), 0.05)


def _is_seasonal(changes: Floats, at: int, per_year: int) -> bool:
    """Such as clothing in the sales: the same month moves half as much in most of the years nearby."""
    others = [changes[at + n * per_year] for n in (-2, -1, 1, 2) if 0 <= at + n * per_year < len(changes)]
    return 2 * np.sum(np.array(others) / changes[at] > 0.5) > max(len(others), 2)


def _is_tenfold(changes: Floats, at: int, usual: float, noise: float) -> bool:
    powers = (changes[at] - usual) / _TENFOLD
    before = np.abs(np.nan_to_num(changes[max(at - 2, 0) : at])).max(initial=0)
    return bool(round(powers) and abs(powers - round(powers)) * _TENFOLD < 3 + 4 * noise and before < _TENFOLD / 10)


def _is_lone_rise(changes: Floats, at: int, usual: float, noise: float) -> bool:
    size = changes[at] - usual
    before, after = (
        np.abs(np.nan_to_num(part - usual)) for part in (changes[max(at - 3, 0) : at], changes[at + 1 : at + 3])
    )
    if not len(after):
        # Nothing shows yet whether the next month follows, so only a far larger rise out of a calm is doubted.
        return bool(size > max(_SMALLEST_NEWEST_RISE, _RISE * noise, _RISE * (before.max(initial=0) + abs(usual))))
    return bool(size > max(_SMALLEST_RISE, _RISE * noise, 10 * before[-1:].sum(), 10 * after.max()))


def _at_the_end(target: Target) -> list[Break]:
    present = np.flatnonzero(~np.isnan(target.values))
    hole, (run, longest_before) = present[-1] - present[-2] - 1, standstill(target)
    if hole > max(_LONGEST_HOLE, np.diff(present[:-1]).max()):
        before = format_month(int(target.months[present[-2]]))
        return [
            Break(
                int(target.months[-1]),
                Notice(
                    "like_a_mistyped_date", "it is the next value after {month}, like a mistyped date", month=before
                ),
            )
        ]
    if target.base == "level" and run > max(_LONGEST_STANDSTILL, 2 * longest_before) and run < len(present) - 1:
        return [
            Break(
                int(target.months[-run]),
                Notice(
                    "like_a_cell_filled_down",
                    "{value:g} is repeated from here on, like a cell filled down",
                    value=target.values[-1],
                ),
            )
        ]
    return []


def standstill(target: Target) -> tuple[int, int]:
    """How many of the newest values repeat the one before, and the most that did so in a row earlier."""
    runs = np.diff(np.flatnonzero(np.concatenate([[True], np.diff(target.values) != 0, [True]]))) - 1
    return int(runs[-1]), int(runs[:-1].max(initial=0))


def doubts_about_the_newest(target: Target) -> list[str]:
    """What may well be true, and is also how a slip in the last row looks."""
    present, doubts = target.months[~np.isnan(target.values)], list[str]()
    if len(present) < 12:
        return []
    newest, (run, longest_before) = format_month(int(present[-1])), standstill(target)
    if present[-1] - present[-2] > target.period:
        doubts.append(
            Notice(
                "no_value_between",
                "there is no value between {first} and {last}",
                first=format_month(int(present[-2])),
                last=newest,
            )
        )
    if run > longest_before and run < len(present) - 1:
        doubts.append(
            Notice(
                "newest_value_repeats",
                "the value of {month} repeats the one before, for longer than ever before",
                month=newest,
            )
        )
    changes = target.period_changes(int(present[-1]))
    usual, noise = _usual(changes, len(changes) - 1, 12 // target.period)
    if abs(changes[-1] - usual) > max(8 * noise, 1.5) and not _is_seasonal(
        changes, len(changes) - 1, 12 // target.period
    ):
        change, typical = to_percent(np.array([changes[-1], usual]))
        doubts.append(
            Notice(
                "unusual_newest_change",
                "prices change by {change:.1f}% in {month}, where {usual:.1f}% is usual",
                change=change,
                month=newest,
                usual=typical,
            )
        )
    return doubts
