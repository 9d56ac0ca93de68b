"""Result tables in the layout of the Bank of England's `forecast-evaluation` package.

It counts horizons from 0, writes rates as fractions and dates a month by its last day.
"""

import pandas as pd

_METRICS = {"mom": "pop", "yoy": "yoy"}


def _month_ends(months: pd.Series, later: int = 0) -> pd.Series:
    return (pd.to_datetime(months, format="%Y-%m") + pd.offsets.MonthEnd(later + 1)).dt.strftime("%Y-%m-%d")


def _by_metric(table: pd.DataFrame) -> pd.DataFrame:
    rates = table.melt([c for c in table if c not in _METRICS], list(_METRICS), "metric").dropna(subset="value")
    return rates.assign(
        date=_month_ends(rates["date"]),
        variable=rates["target"],
        frequency="M",
        metric=rates["metric"].map(_METRICS),
        value=rates["value"] / 100,
    ).reset_index(drop=True)


def forecast_layout(forecasts: pd.DataFrame) -> pd.DataFrame:
    """A forecast's vintage is the month after its origin, in which that origin's CPI came out."""
    rows = _by_metric(forecasts)
    rows = rows.assign(
        vintage_date=_month_ends(rows["origin"], 1), source=rows["model"], forecast_horizon=rows["horizon"] - 1
    )
    return rows[["date", "vintage_date", "variable", "source", "frequency", "forecast_horizon", "metric", "value"]]


def outturn_layout(actuals: pd.DataFrame) -> pd.DataFrame:
    """The latest figures only, so they are loaded with `outturn_vintages=False`."""
    return _by_metric(actuals.reindex(columns=["target", "date", *_METRICS]))[
        ["date", "variable", "frequency", "metric", "value"]
    ]
