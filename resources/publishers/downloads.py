"""From what a publisher sent to a `Download`: a file for the readers, or observations parsed from replies."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from cpicast.models.notices import Notice
from cpicast.resources.publishers.errors import PublisherError

if TYPE_CHECKING:
    import pandas as pd

    from cpicast.resources.publishers.client import Client
    from cpicast.resources.readers import Reading

Observation = tuple[str, date, float | None]
_OVERLAP_IN_MONTHS = 3


@dataclass(frozen=True)
class Download:
    name: str
    """A file name for `data`."""
    data: bytes
    """The bytes as received. Several replies are the members of a zip archive."""
    reading: "Reading"


@dataclass(frozen=True)
class Order:
    """What is wanted of a publisher."""

    client: "Client"
    argument: str
    since: date | None
    """The day of the last download that was taken in."""
    folder: Path | None = None
    """Where a publisher's module may keep what must outlast the process."""

    def start(self, first: date) -> date:
        """Where a long history must be fetched from: whole months, with an overlap that picks up corrections."""
        if self.since is None:
            return first
        return max(first, add_months(min(self.since, self.client.today), -_OVERLAP_IN_MONTHS))


def of_file(name: str, data: bytes, expected: str) -> Download:
    """`expected` matches a series id. It keeps a changed layout from being taken in as a user's own table."""
    from cpicast.resources.readers import read_bytes

    reading = read_bytes(name, data)
    if not any(re.fullmatch(expected, series) for series in reading.frame["series"].unique()):
        raise PublisherError(
            Notice(
                "layout_changed", "{file} does not hold the expected series, so its layout may have changed.", file=name
            )
        )
    return Download(name, data, reading)


def of_replies(
    stem: str,
    replies: Mapping[str, bytes],
    observations: Iterable[Observation],
    country: str | None = None,
    partial: bool = False,
    notes: Iterable[str] = (),
) -> Download:
    """`replies` holds each reply under a file name."""
    from cpicast.resources.readers import Reading

    frame = _frame(observations)
    windows = frozenset(frame["series"]) if partial else frozenset()
    return Download(*bundle(stem, replies), Reading(frame, stem, country=country, partial=windows, notes=tuple(notes)))


def of_days(stem: str, replies: Mapping[str, bytes], observations: Iterable[Observation]) -> Download:
    """A window of daily series, with the monthly series that are derived from them."""
    from cpicast.resources.readers.layouts.daily import daily_reading

    return Download(*bundle(stem, replies), daily_reading(_frame(observations), stem))


def _frame(observations: Iterable[Observation]) -> "pd.DataFrame":
    import pandas as pd

    values: dict[tuple[str, date], float] = {}
    for series, day, value in observations:
        if value is not None and math.isfinite(value) and values.setdefault((series, day), value) != value:
            raise PublisherError(
                Notice(
                    "reply_has_two_values", "The answer gives two values of {series} for {day}.", series=series, day=day
                )
            )
    if not values:
        raise PublisherError(Notice("reply_has_no_values", "The answer holds no observations."))
    frame = pd.DataFrame([(*key, value) for key, value in sorted(values.items())], columns=["series", "date", "value"])
    return frame.astype({"date": "datetime64[ns]", "value": float})


def bundle(stem: str, replies: Mapping[str, bytes]) -> tuple[str, bytes]:
    """One name and one run of bytes. The same replies always give the same bytes."""
    if len(replies) == 1:
        return next(iter(replies.items()))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in replies.items():
            method = zipfile.ZIP_STORED if name.endswith(".zip") else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return f"{stem}.zip", packed.getvalue()


def add_months(day: date, months: int) -> date:
    """The first day of the month that lies `months` after that of `day`."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, 1)
