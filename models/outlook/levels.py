"""The price level by month, published and forecast, and the rates that follow from it.

Every array has a row per case and a column per month. A case is the point forecast or one joint draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpicast.models.data.months import Floats, Ints, Month
from cpicast.models.data.target.published_form import PublishedForm
from cpicast.models.data.transforms import to_percent

_FROM_YOY_ALONE = ("yoy", "yoy_change", "average", "q4_on_q4", "dec_on_dec")


@dataclass(frozen=True, eq=False)
class Levels:
    first: Month
    """A January. The columns fill whole years, with NaN before the data and after the forecast."""
    log: Floats
    """100 times the log index."""
    season: Floats
    """By month: the part of `log` that is seasonal, NaN where it is not known."""
    counted: np.ndarray
    """By month: whether it has an index of its own, published or to be published, and so enters averages."""
    usual_pace: float
    """The adjusted monthly change that gives no base effect."""

    @property
    def months(self) -> Ints:
        return self.first + np.arange(self.log.shape[1])

    def mean(self, length: int, adjusted: bool = False) -> Floats:
        """100 times the log of the index's arithmetic mean in each calendar period of this many months."""
        index = np.exp((self.log - self.season if adjusted else self.log) / 100)
        totals = np.where(self.counted, index, 0.0).reshape(len(index), -1, length).sum(axis=2)
        counts = self.counted.reshape(-1, length).sum(axis=1)
        return 100 * np.log(np.where(counts > 0, totals / np.maximum(counts, 1), np.nan))


@dataclass(frozen=True, eq=False)
class Rates:
    measure: str
    length: int
    """Months in each of its periods."""
    values: Floats
    """In per cent or points, with a column per period."""
    lag: int = 0
    """Months back to the earlier average, if it compares two averages."""
    span: int = 0
    """The months at the period's end that it takes, if not all."""


def _change(values: Floats, lag: int) -> Floats:
    out = np.full(values.shape, np.nan)
    out[:, lag:] = values[:, lag:] - values[:, :-lag]
    return out


def _monthly(levels: Levels) -> Iterator[Rates]:
    adjusted = levels.log - levels.season
    yoy = _change(levels.log, 12)
    yield Rates("mom", 1, to_percent(_change(levels.log, 1)))
    yield Rates("yoy", 1, to_percent(yoy))
    yield Rates("mom_sa", 1, to_percent(_change(adjusted, 1)))
    yield Rates("saar_3m", 1, to_percent(4 * _change(adjusted, 3)))
    yield from _base_effects(yoy, _change(adjusted, 1) - levels.usual_pace, 1)


def _base_effects(yoy: Floats, unusual: Floats, length: int) -> Iterator[Rates]:
    """The change in y/y on the period before, and what it would be if only the period that drops out were unusual."""
    dropping = np.full(yoy.shape, np.nan)
    dropping[:, 12 // length :] = unusual[:, : -(12 // length)]
    before = yoy - _change(yoy, 1)
    yield Rates("yoy_change", length, to_percent(yoy) - to_percent(before))
    yield Rates("base_effect", length, to_percent(before - dropping) - to_percent(before))


def all_rates(levels: Levels, form: PublishedForm) -> list[Rates]:
    """Those that a target of this form has."""
    return [one for one in _rates(levels, form.is_quarterly) if not form.annual_only or one.measure in _FROM_YOY_ALONE]


def _rates(levels: Levels, quarterly: bool) -> Iterator[Rates]:
    """A quarterly target has its index in each quarter's last month, and no rates by month."""
    quarters, adjusted = levels.mean(3), levels.mean(3, adjusted=True)
    annual = _change(quarters, 4)
    if not quarterly:
        yield from _monthly(levels)
    yield Rates("yoy", 3, to_percent(annual), lag=12)
    yield Rates("qoq", 3, to_percent(_change(quarters, 1)), lag=3)
    yield Rates("qoq_saar", 3, to_percent(4 * _change(adjusted, 1)), lag=3)
    if quarterly:
        yield from _base_effects(annual, _change(adjusted, 1) - 3 * levels.usual_pace, 3)
    yield Rates("average", 12, to_percent(_change(levels.mean(12), 1)), lag=12)
    yield Rates("q4_on_q4", 12, to_percent(annual[:, 3::4]), lag=12, span=3)
    if not quarterly:
        yield Rates("dec_on_dec", 12, to_percent(_change(levels.log, 12)[:, 11::12]), span=1)
