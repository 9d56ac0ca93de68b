"""How a target is published. Models forecast monthly changes, and this says what those mean for any other target."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cpicast.models.data.months import Floats, Ints, Month
from cpicast.models.errors import InputError
from cpicast.models.notices import Notice


@dataclass(frozen=True)
class PublishedForm:
    """Monthly or quarterly, and with its change on the period before or as y/y alone.

    A quarter goes by its last month, and its change is spread evenly over its three months. Arrays run by horizon
    along their last axis.
    """

    period: int = 1
    """Months between two releases."""
    annual_only: bool = False
    """Only y/y is published, so the changes that models see lack the seasonal pattern and are not the true ones."""

    @property
    def is_quarterly(self) -> bool:
        return self.period > 1

    @property
    def is_monthly(self) -> bool:
        """Whether the true change is known month by month, as parts, holidays, weekly prices and scenarios need."""
        return not self.is_quarterly and not self.annual_only

    @property
    def frequency(self) -> Literal["month", "quarter"]:
        return "quarter" if self.is_quarterly else "month"

    @property
    def first_measure(self) -> Literal["mom", "yoy"]:
        """The rate by which the next release is judged."""
        return "yoy" if self.annual_only else "mom"

    @property
    def ends(self) -> slice:
        """Picks from an array by horizon the months that end a period."""
        return slice(self.period - 1, None, self.period)

    @property
    def notes(self) -> list[str]:
        """What the reader of any forecast of this target must know."""
        quarterly = Notice("quarterly_target", "quarterly: mom is the change on the quarter before")
        annual = Notice("annual_only_target", "no m/m from y/y alone")
        return [note for note, applies in ((quarterly, self.is_quarterly), (annual, self.annual_only)) if applies]

    def has_index(self, months: Ints | Month) -> np.ndarray:
        """Whether an index is published for each of these calendar months."""
        return np.asarray((months + 1) % self.period == 0)

    def among(self, horizons: Iterable[int]) -> tuple[int, ...]:
        """Those that the target has: a quarterly one only 3, 6, 9 and so on."""
        return tuple(horizon for horizon in horizons if horizon % self.period == 0)

    def horizons(self, asked: Iterable[int]) -> tuple[int, ...]:
        """As `among`, for a request, which must leave at least one."""
        if not (kept := self.among(asked)):
            raise InputError("horizons count months, so those of a quarterly target are 3, 6, 9 and 12")
        return kept

    def by_month(self, by_period: Floats) -> Floats:
        """Each period's value in all of its months."""
        return np.repeat(by_period, self.period, axis=-1) if self.is_quarterly else by_period

    def levelled(self, monthly: Floats) -> Floats:
        """A quarter's months all take the value of its last. A quarter that is not complete is left out.

        In the sample, a month is mostly followed by one of the same quarter, which misleads a model about the next one
        or two. Three months on always lie in the next quarter, as they do from the origin.
        """
        return self.by_month(monthly[..., self.ends])

    def averaged(self, monthly: Floats) -> Floats:
        """A quarter's months all take their mean. A quarter that is not complete is left out."""
        if not self.is_quarterly:
            return monthly
        whole = monthly[..., : monthly.shape[-1] // self.period * self.period]
        return self.by_month(whole.reshape(*whole.shape[:-1], -1, self.period).mean(axis=-1))

    def change(self, monthly: Floats) -> Floats:
        """The log change on the period before, as it would be published, from a month of a levelled forecast."""
        return monthly * (np.nan if self.annual_only else self.period)
