"""Axes: round ticks for numbers and for months."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from cpicast.models.data.months import Month

_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200)
# Seven two-line labels fit the narrowest phone.
_MOST_MONTH_TICKS = 7


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    step: float

    @classmethod
    def over(cls, values: Iterable[float], ticks: int = 6) -> Self:
        """From one round number to another, in about `ticks` steps."""
        finite = [value for value in values if math.isfinite(value)] or [0.0]
        low, high = min(finite), max(finite)
        if high - low < 1e-6 * max(abs(low), 1):
            margin = max(abs(low) / 10, 0.1)
            low, high = low - margin, high + margin
        rough = (high - low) / ticks
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * (1 - 1e-9))
        return cls(math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step, step)

    def __call__(self, value: float) -> float:
        """Per cent of the way from `low` to `high`."""
        return round(float(100 * (value - self.low) / (self.high - self.low)), 2)

    @property
    def ticks(self) -> list[float]:
        return [count * self.step for count in range(round(self.low / self.step), round(self.high / self.step) + 1)]

    @property
    def decimals(self) -> int:
        return max(0, -math.floor(math.log10(self.step) + 1e-9))


def month_ticks(first: Month, last: Month) -> tuple[list[Month], bool]:
    """The months to label, and whether their years alone will do."""
    for step in _MONTH_STEPS:
        ticks = [month for month in range(first, last + 1) if month % step == 0]
        if len(ticks) <= _MOST_MONTH_TICKS:
            break
    return ticks, step >= 12
