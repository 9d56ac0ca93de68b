"""Checking the y/y that follows from an index or from m/m against the y/y that the same file states."""

from collections.abc import Mapping

import pandas as pd

from cpicast.models.data.months import format_month
from cpicast.models.data.target.series import Target
from cpicast.models.data.target.units import FORMS
from cpicast.models.data.vintages import Observations
from cpicast.models.notices import Notice

_TOLERANCE = 0.2
"""Points of y/y that two indices and a rate, each rounded to one decimal, can be apart."""
_HALF_A_DECIMAL = 0.051
_COMPARED = 12


def disagreement_with_own_yoy(target: Target, source: str, series: Mapping[str, Observations]) -> str | None:
    """A sentence if they disagree in their last year. `series` are those that the file gives as the y/y of `source`."""
    if target.base == "year" or not series:
        return None
    ours, comparisons = target.published()["yoy"].dropna(), []
    for name in (name for name in series if series[name].period == target.period):
        for unit in (unit for unit, form in FORMS.items() if form.base == "year"):
            theirs = Target(series[name], unit, target.period).published()["yoy"]
            if len(both := pd.DataFrame({"ours": ours, "theirs": theirs}).dropna().iloc[-_COMPARED:]):
                comparisons.append((name, both, (both["ours"] - both["theirs"]).abs()))
    if not comparisons:
        return None
    # Of several such series, and of the ways in which y/y is written, the closest is the one that is meant.
    name, both, gaps = min(comparisons, key=lambda comparison: comparison[2].median())
    is_apart = gaps > _TOLERANCE + 0.005 * both["theirs"].abs()
    # Rounding adds up over twelve m/m figures, and the report would show a y/y that the office has not published.
    is_apart.iloc[-1] |= target.base == "period" and gaps.iloc[-1] > _HALF_A_DECIMAL
    if not is_apart.any():
        return None
    month = gaps.index[is_apart][-1]
    return Notice(
        "own_yoy_disagrees",
        "{source} and {other} disagree. The first gives y/y of {ours:.1f}% in {month}, and the second states "
        "{theirs:.1f}%. The forecast builds on the first; for the file's own y/y, choose it with --target or give "
        "the index itself",
        source=source,
        other=name,
        ours=both.at[month, "ours"],
        theirs=both.at[month, "theirs"],
        month=format_month(int(month)),
    )
