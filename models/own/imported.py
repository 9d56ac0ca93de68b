"""Forecasts made elsewhere, such as a colleague's or a survey's, as a model that can be scored and combined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from cpicast.models.data.adjusting.seasonal_means import split_seasonal
from cpicast.models.data.features import require_months
from cpicast.models.data.months import MAX_HORIZON, Floats, Ints, Month, format_month
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.target.period_rates import PathRates, PeriodRate
from cpicast.models.data.target.stated_rates import largest_plausible_rate
from cpicast.models.data.transforms import from_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice
from cpicast.models.protocol import Forecast, Forecaster


class Figure(NamedTuple):
    """In per cent; one of the two rates may be NaN."""

    horizon: int
    mom: float
    yoy: float
    months: int = 1
    """3 if it is for the average of the quarter that ends at this horizon. `mom` is then on the quarter before."""


class Imported(Forecaster):
    """A y/y figure fixes the sum of the changes up to its month. Months with no figure share it, seasonally shaped."""

    cost = "trivial"
    figures: dict[tuple[str | None, Month], tuple[Figure, ...]] = Field(exclude=True)
    """By target and origin. A target of None stands for any."""

    def _at(self, target: str, origin: Month) -> tuple[Figure, ...]:
        return self.figures.get((target, origin)) or self.figures.get((None, origin), ())

    def identity(self, target: str, origin: Month) -> str:
        return f"{super().identity(target, origin)} {self._at(target, origin)}"

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        figures = sorted(self._at(snapshot.target, snapshot.origin))
        if not figures:
            raise CannotForecast(Notice("imported_no_origin", "the file has no forecast from this origin"))
        if any(figure.horizon % snapshot.period for figure in figures):
            raise CannotForecast(
                Notice(
                    "imported_not_quarter_end",
                    "a figure of a quarterly target must be dated by its quarter, or by the quarter's last month",
                )
            )
        _refuse_slips(figures, snapshot)
        if snapshot.form.annual_only:
            figures = [figure._replace(mom=np.nan) for figure in figures]
        path = np.full(MAX_HORIZON, np.nan)
        for figure in (figure for figure in figures if figure.months <= snapshot.period):
            path[max(figure.horizon - snapshot.period, 0) : figure.horizon] = (
                from_percent(np.array(figure.mom)) / snapshot.period
            )
        spread: list[int] = []
        for figure in sorted(figures, key=lambda figure: (figure.horizon, figure.months)):
            open_months = np.flatnonzero(np.isnan(path[: figure.horizon]))
            length = max(figure.months, snapshot.period)
            rate, lag = (figure.mom, length) if np.isnan(figure.yoy) else (figure.yoy, 12)
            # A month's own m/m is in the path already.
            if len(open_months) and lag > snapshot.period and not np.isnan(rate):
                require_months(snapshot, 12)
                path[open_months] = split_seasonal(snapshot, 60)[1][open_months]
                path[: figure.horizon] += _move_to(
                    rate,
                    PeriodRate(snapshot.origin + figure.horizon, length, lag),
                    path[: figure.horizon],
                    open_months,
                    snapshot,
                )
                spread += list(open_months + 1) if len(open_months) > 1 else []
        return Forecast(
            {horizon: float(value) for horizon, value in enumerate(path, start=1) if not np.isnan(value)},
            reasons=dict.fromkeys(horizons, Notice("imported_no_month", "the file has no figure for this month")),
            notes=[
                Notice(
                    "imported_spread",
                    "m/m at horizons {horizons} is spread from a y/y figure or a quarter's",
                    horizons=", ".join(map(str, spread)),
                )
            ]
            if spread
            else [],
        )


def _refuse_slips(figures: Sequence[Figure], snapshot: Snapshot) -> None:
    for figure in figures:
        for rate, months in ((figure.mom, max(figure.months, snapshot.period)), (figure.yoy, 12)):
            if abs(rate) > largest_plausible_rate(snapshot.y, months):
                raise CannotForecast(
                    Notice(
                        "imported_implausible",
                        "the file's {rate:g} is implausible as a change in per cent; write 0.45 for 100.45",
                        rate=rate,
                    )
                )


def _move_to(percent: float, rate: PeriodRate, path: Floats, open_months: Ints, snapshot: Snapshot) -> Floats:
    """What the open months must add to the path for the rate to have this value."""
    figure, is_open = (rate, float(from_percent(np.array(percent)))), np.isin(np.arange(len(path)), open_months)
    move = PathRates(snapshot.y, snapshot.origin, snapshot.form).move_to([figure], path, is_open.astype(float))
    if move is None:
        raise CannotForecast(
            Notice(
                "imported_not_met",
                "the file's figure for {month} cannot be met from this history",
                month=format_month(rate.end),
            )
        )
    return move
