"""Telling from its values whether a price series is a level or a monthly change."""

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.data.specs import Unit
from cpicast.models.errors import InputError

DESCRIPTIONS: dict[Unit, str] = {
    "level": "index levels",
    "previous_100": "previous month = 100",
    "percent": "per cent changes on the previous month",
    "ratio": "ratios to the previous month",
    "fraction": "changes on the previous month as fractions",
}


def parse_unit(text: str | None) -> Unit | None:
    if text is not None and text not in DESCRIPTIONS:
        raise InputError(f"--unit: {text!r} is none of {', '.join(DESCRIPTIONS)}")
    return next((unit for unit in DESCRIPTIONS if unit == text), None)


def detect_unit(values: Floats, name: str) -> Unit:
    """The unit, or an InputError that names the option where more than one reading is plausible.

    Monthly changes jump about; a level moves little from month to month and mostly rises. Year-on-year rates move
    little too but fall as often as they rise, and no monthly index can be rebuilt from them.
    """
    if len(values) < 6:
        raise _ambiguous(name, f"{len(values)} values are too few to tell")
    steps, middle = np.diff(values), float(np.median(values))
    spread = np.abs(values - middle).mean()
    roughness = np.abs(steps).mean() / spread if spread else np.inf
    rising = (steps > 0).sum() / max((steps != 0).sum(), 1)
    # A change falls back about as often as it rises, however wild a few months are.
    if values.min() > 0 and rising >= 0.8 and roughness < 1:
        return "level"
    if roughness > 0.4:
        if 98 <= middle <= 115 and values.min() > 50:
            return "previous_100"
        if 0.98 <= middle <= 1.15 and np.quantile(np.abs(steps), 0.75) < 0.03:
            return "ratio"
        if np.quantile(np.abs(values), 0.9) < 0.08:
            raise _ambiguous(name, "they are so small that they may be fractions or per cent")
        if abs(middle) < 20:
            return "percent"
    if values.min() > 0 and np.median(np.abs(steps / values[:-1])) < 0.03:
        near_100 = 95 <= np.quantile(values, 0.1) <= 112 and middle <= 120
        if not near_100 and (middle > 20 or rising >= 0.62):
            return "level"
        if rising >= 0.6 and np.corrcoef(values, np.arange(len(values)))[0, 1] > 0.85:
            return "level"
    raise _ambiguous(name, "they move slowly without a clear rise, as year-on-year rates do, which cannot be used")


def _ambiguous(name: str, why: str) -> InputError:
    choices = ", ".join(f"--unit {unit} ({text})" for unit, text in DESCRIPTIONS.items())
    return InputError(f"{name}: cannot tell what the values are: {why}. Settle it with one of {choices}")
