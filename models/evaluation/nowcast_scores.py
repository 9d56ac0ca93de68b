"""Nowcasts scored by the day of the month on which they stood."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpicast.models.data.months import format_months

DAYS = (10, 14, 17, 24, 31, 40)
"""Of the month that is forecast. 31 is its last day, whatever its length, and 40 is the 9th of the next."""
COLUMNS = ["day", "n", "rmse", "mae", "release_rmse", "rmse_ratio", "coverage_50", "coverage_90", "width_90"]


def standing_on(nowcasts: pd.DataFrame, day: int) -> pd.DataFrame:
    """For each month, the newest row that existed by that day of it, from whichever origin."""
    months = nowcasts["date"].to_numpy(str).astype("datetime64[M]")
    first, last = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]") - 1
    by = np.minimum(first + day - 1, last) + max(day - 31, 0)
    as_of = nowcasts["as_of"].to_numpy(str).astype("datetime64[D]")
    # A month that the table only sees from far off, at its start or end, has no nowcast.
    near = (as_of <= by) & (nowcasts["horizon"].to_numpy() <= np.where(as_of < first, 2, 3))
    return nowcasts[near].sort_values(["date", "as_of", "origin"]).drop_duplicates("date", keep="last")


def nowcast_scores(nowcasts: pd.DataFrame, actuals: pd.DataFrame, days: Sequence[int] = DAYS) -> pd.DataFrame:
    """A row per day, for one target and model; errors are in points of m/m.

    `actuals` is that of `Dataset`. `release_rmse` is of release day's one-month forecast, over the same months.
    """
    outcomes = pd.Series(actuals["mom"].to_numpy(), format_months(actuals.index.to_numpy())).dropna()
    released = nowcasts[nowcasts["horizon"] == 1].sort_values("as_of").drop_duplicates("date").set_index("date")["mom"]
    scored = nowcasts[nowcasts["date"].isin(outcomes.index.intersection(released.index))]
    rows = []
    for day in days:
        standing = standing_on(scored, day).set_index("date")
        if standing.empty:
            continue
        outcome = outcomes[standing.index]
        errors = outcome - standing["mom"]
        rmse, before = (float(np.sqrt((one**2).mean())) for one in (errors, outcome - released[standing.index]))
        inside = [
            outcome.between(standing[f"mom_q{a}"], standing[f"mom_q{b}"]).mean()
            for a, b in (("25", "75"), ("05", "95"))
        ]
        width = (standing["mom_q95"] - standing["mom_q05"]).mean()
        rows.append(
            (day, len(errors), rmse, errors.abs().mean(), before, rmse / before if before else np.nan, *inside, width)
        )
    return pd.DataFrame(rows, columns=COLUMNS)
