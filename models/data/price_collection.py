"""Which month's index first shows a price change, given the day on which it takes effect."""

from datetime import date

_FIRST_DAY, _DAYS = 15, 10
"""Prices are taken to be collected on ten days from the 15th. Offices differ, and a study does not say its own days."""


def share_in_own_month(day: date) -> float:
    """The part of a change on this day that its own month's index shows. The rest comes in the next month's."""
    return min(max((_FIRST_DAY + _DAYS - day.day) / _DAYS, 0.0), 1.0)
