"""Guessing what a predictor is from its name and its values."""

import re
from typing import Any

import numpy as np

from cpicast.models.data.months import Floats, Month
from cpicast.models.data.specs import Role, Unit
from cpicast.models.data.vintages import Observations

_ROLES: dict[Role, str] = {
    "exchange_rate": r"^fx$|exchange.?rate|^usd[ _/]?[a-z]{3}(?![a-z])|курс",
    "oil": r"(?<![a-z])(oil|brent|wti|urals)(?![a-z])|нефт",
    "interest_rate": r"(key|policy|base|interest).?rate|ставк",
    "money": r"^m[0-3]x?$|money|денежн",
    "unemployment": r"unempl|безработ",
    "consumer_prices": r"^cpi[ _]|^ипц[ _]",
}
# Known by the day on which CPI comes out. Anything else is assumed to come a month later.
_PROMPT = ("exchange_rate", "oil", "interest_rate", "consumer_prices")
_LONGEST_LAG = 3


def guess_predictor(name: str, observations: Observations, origin: Month) -> dict[str, Any]:
    """Its entry in a study file."""
    role: Role = next((role for role, pattern in _ROLES.items() if re.search(pattern, name, re.IGNORECASE)), "other")
    is_amount = role not in ("interest_rate", "unemployment") and _is_positive(observations.values)
    entry: dict[str, Any] = {"role": role, "transform": "log_diff" if is_amount else "none"}
    if observations.period == 1 and role not in ("interest_rate", "unemployment"):
        values = observations.values[observations.values > 0] if is_amount else observations.values
        unit = _as_monthly_change(values)
        if unit == "previous_100" or (unit and role == "consumer_prices"):
            entry |= {"unit": unit, "transform": "log_diff"}
    return entry | {"lag": _lag(role, observations, origin)}


def _is_positive(values: Floats) -> bool:
    """But for a stray cell or two, which the checks name. A growth rate comes near zero before it crosses it."""
    positive = values[values > 0]
    if len(positive) == len(values):
        return True
    if len(values) - len(positive) > max(2, len(values) // 200) or len(positive) < 6:
        return False
    strays = np.flatnonzero(values <= 0)
    beside = np.interp(strays, np.flatnonzero(values > 0), positive)
    return bool((beside > 8 * np.median(np.abs(np.diff(positive)))).all())


def _as_monthly_change(values: Floats) -> Unit | None:
    """Monthly changes jump about, and fall back as often as they rise. Anything doubtful is left a level."""
    steps, middle = np.diff(values), float(np.median(values))
    spread = np.abs(values - middle).mean()
    roughness = np.abs(steps).mean() / spread if spread else 0.0
    rising = (steps > 0).sum() / max((steps != 0).sum(), 1)
    if roughness <= 0.4 or (values.min() > 0 and rising >= 0.8 and roughness < 1):
        return None
    if 98 <= middle <= 115 and values.min() > 50:
        return "previous_100"
    if 0.98 <= middle <= 1.15 and np.quantile(np.abs(steps), 0.75) < 0.03:
        return "ratio"
    return "percent" if abs(middle) < 20 and np.quantile(np.abs(values), 0.9) >= 0.08 else None


def _lag(role: Role, observations: Observations, origin: Month) -> int:
    """Where a market price or a daily series ends says when its file was made, and not how late it comes out."""
    if role in _PROMPT or observations.period == 0:
        return 0
    behind = origin - int(observations.months[-1]) - (observations.period - 1)
    # A series far behind has ended.
    return max(behind if behind <= _LONGEST_LAG else 0, 1)
