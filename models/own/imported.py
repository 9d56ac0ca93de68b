"""Forecasts made elsewhere, such as a colleague's or a survey's, as a model that can be scored and combined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from cpicast.models.data.features import require_months, yoy_from_changes
from cpicast.models.data.months import MAX_HORIZON, Month
from cpicast.models.data.seasonal_means import split_seasonal
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.transforms import from_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice
from cpicast.models.protocol import Forecast, Forecaster


class Figure(NamedTuple):
    """In per cent; one of the two rates may be NaN."""

    horizon: int
    mom: float
    yoy: float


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
        if snapshot.annual_only:
            figures = [figure._replace(mom=np.nan) for figure in figures]
        path = np.full(MAX_HORIZON, np.nan)
        for figure in figures:
            path[max(figure.horizon - snapshot.period, 0) : figure.horizon] = (
                from_percent(np.array(figure.mom)) / snapshot.period
            )
        spread: list[int] = []
        for figure in figures:
            open_months = np.flatnonzero(np.isnan(path[: figure.horizon]))
            if len(open_months) and not np.isnan(figure.yoy):
                require_months(snapshot, 12)
                path[open_months] = split_seasonal(snapshot, 60)[1][open_months]
                short = from_percent(np.array(figure.yoy)) - yoy_from_changes(snapshot, path)[figure.horizon - 1]
                path[open_months] += short / len(open_months)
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
