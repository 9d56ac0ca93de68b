"""Months as consecutive integers, so that a lag or a horizon is plain arithmetic."""

import re
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpicast.models.errors import InputError

Month: TypeAlias = int
"""12 * year + month - 1. Thus `month // 12` is the year and `month % 12` is 0 in January."""

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.int64]
Days: TypeAlias = NDArray[np.datetime64]

MAX_HORIZON = 12
"""Of a fit and of a combination's record."""
LAST_HORIZON = 24
"""Of a forecast that is carried on through a second year."""
HORIZONS = tuple(range(1, MAX_HORIZON + 1))
_EPOCH = 1970 * 12


def parse_month(text: str) -> Month:
    match = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", text.strip())
    if not match:
        raise InputError(f"{text!r} is not a month; write it as YYYY-MM, such as 2024-03")
    return int(match[1]) * 12 + int(match[2]) - 1


def format_month(month: Month) -> str:
    return f"{month // 12:04d}-{month % 12 + 1:02d}"


def format_months(months: Ints) -> NDArray[np.str_]:
    return np.datetime_as_string((np.asarray(months, dtype=np.int64) - _EPOCH).astype("datetime64[M]"))


def months_of(days: Days) -> Ints:
    return days.astype("datetime64[M]").astype(np.int64) + _EPOCH


def last_december(month: Month) -> Month:
    """The month itself, if it is one."""
    return month - (month + 1) % 12


def first_day(month: Month) -> np.datetime64:
    return np.datetime64(int(month) - _EPOCH, "M").astype("datetime64[D]")
