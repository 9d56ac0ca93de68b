"""The checks of the series beside the target: predictors, weekly prices, components and weights."""

from datetime import date, timedelta

import numpy as np

from cpicast.models.checks.editions import is_ahead, not_yet_published
from cpicast.models.checks.naming import about_series, with_detail
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Ints
from cpicast.models.data.screening.slips import Screen, find_slips, weekly_unit, without_slips
from cpicast.models.data.specs import NOWCAST_ROLES
from cpicast.models.data.transforms import log_changes
from cpicast.models.data.vintages import Observations
from cpicast.models.notices import Notice
from cpicast.models.phrases import first_few

_DAYS_AHEAD = 14
"""An official exchange rate or a policy rate is set some days before it applies."""
_FEWEST_CHANGES, _YEARS_COMPARED = 24, 5
_NEWEST_DAYS = 45
"""Of a daily or weekly series, the span that no published CPI covers yet."""
_SMALLEST_UNUSUAL = {"price": 10.0, "weekly_headline": 1.5}
"""In log points."""


def dates_ahead(
    dataset: Dataset, series: str, observations: Observations, today: date
) -> tuple[np.datetime64, str] | None:
    """The first date that cannot have been published by today, and a sentence on all such dates."""
    if not len(observations) or observations.dates[-1] < np.datetime64(today, "M") - 2:
        return None
    roles = [spec.role for name, spec in dataset.predictors.items() if (spec.source or name) == series]
    if observations.period == 0:
        # It may be tomorrow already where the prices are published.
        last = today + timedelta(1 if set(roles) & set(NOWCAST_ROLES) else _DAYS_AHEAD)
        ahead = observations.dates > np.datetime64(last)
    elif roles:
        # A survey or a policy rate is known before its month has ended.
        ahead = observations.dates > np.datetime64(today)
    elif observations.period == 12 or len(observations) == 1:
        # Next year's weights may be out before it begins.
        ahead = observations.months // 12 > today.year + 1
    else:
        ahead = is_ahead(observations, today)
    if not len(dates := observations.dates[ahead]):
        return None
    return dates[0], not_yet_published(_date(observations, dates[0]), _date(observations, dates[-1]), today)


def _date(observations: Observations, day: np.datetime64) -> str:
    return str(day.astype({0: "datetime64[D]", 12: "datetime64[Y]"}.get(observations.period, "datetime64[M]")))


def describe_values(observations: Observations, positions: Ints) -> str:
    """The newest first."""
    values = (
        Notice(
            "value_on",
            "{value:g} for {day}",
            value=observations.values[at],
            day=_date(observations, observations.dates[at]),
        )
        for at in positions[::-1]
    )
    return first_few(values, 3)


def doubts_about_other_series(dataset: Dataset, today: date) -> list[str]:
    """Values that are left out, newest values that call for a look, and dates that lie ahead."""
    left_out, unusual, notices = [], [], list[str]()
    for series, screen in dataset.screens.items():
        observations = dataset.latest(series)
        slips = find_slips(observations, screen)
        if len(slips := slips[observations.months[slips] >= (dataset.start or 0)]):
            left_out.append(with_detail(series, describe_values(observations, slips)))
        kept = without_slips(observations, screen)
        if len(positions := _unusual_newest(kept, screen)):
            unusual.append(with_detail(series, describe_values(kept, positions)))
        if ahead := dates_ahead(dataset, series, observations, today):
            notices.append(about_series(series, ahead[1]))
    if left_out:
        notices.append(
            Notice(
                "values_left_out",
                "Left out, since they cannot be true: {series}. "
                "Correct them or, if they are true, list their months under that series' `accept` in the study",
                series=first_few(left_out, 8, "; "),
            )
        )
    if unusual:
        notices.append(
            Notice(
                "unusual_newest_values",
                "Check these newest values, which move over twice as far as any in the years before: {series}",
                series=first_few(unusual, 8, "; "),
            )
        )
    return notices


def _unusual_newest(observations: Observations, screen: Screen) -> Ints:
    """The positions of values that may well be true, and are also how a slip in the last rows looks."""
    dates, values, nothing = observations.dates, observations.values, np.array([], int)
    if len(values) <= _FEWEST_CHANGES or screen.kind == "weight":
        return nothing
    unit = weekly_unit(values, screen.unit) if screen.kind == "weekly_headline" else screen.unit
    sizes = np.abs(np.diff(values, prepend=np.nan) if screen.kind == "other" else log_changes(values, unit))
    is_new = dates >= dates[-1] - np.timedelta64(_NEWEST_DAYS if observations.period == 0 else 0, "D")
    earlier = sizes[~is_new & (dates > dates[-1] - np.timedelta64(365 * _YEARS_COMPARED, "D")) & ~np.isnan(sizes)]
    if len(earlier) < _FEWEST_CHANGES:
        return nothing
    smallest = _SMALLEST_UNUSUAL.get(screen.kind, 0.5 * float(np.abs(values[-_FEWEST_CHANGES:-1]).max()))
    is_unusual = is_new & (sizes > max(2 * earlier.max(), smallest))
    return np.flatnonzero(is_unusual & ~np.isin(observations.months, screen.accepted))
