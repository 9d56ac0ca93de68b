"""What a reader understood of one file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd


@dataclass(frozen=True)
class Reading:
    """Observations of one file, and what the vintage store must know to file them.

    `frame` has the columns `series` (text), `date` (the day of a daily or weekly value, else the first day of the
    period) and `value`, unique by series and date. A file of several editions adds `vintage`, the day from which an
    edition was known (a label that is only a month stands for that month's last day), and is unique by all three.
    """

    frame: pd.DataFrame
    layout: str
    released: date | None = None
    """The publication day, where the file states it."""
    country: str | None = None
    """Two lower-case letters, set where the file gives ids that other countries use too, such as `cpi_all`."""
    partial: frozenset[str] = frozenset()
    """Series of which the file is a window, to be laid over what is stored and not to replace it."""
    changes_only: bool = False
    """Each vintage lists only what differs from the one before; an empty value drops the observation."""
    notes: tuple[str, ...] = ()
    captions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By series, the texts around it that may tell what it measures and in which unit, the most specific first: its
    unit cell, its heading or dimension values, the headings above those, the table's title, the sheet's name."""
    empty: tuple[str, ...] = ()
    """Series that the file names and gives no value for."""
