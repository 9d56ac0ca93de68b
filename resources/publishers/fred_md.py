"""FRED-MD: a file for each recent monthly vintage, and two zip archives of the older ones."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from cpicast.resources.publishers import pages
from cpicast.resources.publishers.client import Client, Expect
from cpicast.resources.publishers.downloads import Download, Order, add_months, bundle, of_file
from cpicast.resources.publishers.errors import NotPublished, PublisherError
from cpicast.resources.readers import Reading, limits

_PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
_FOLDER = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"
_FIRST_ARCHIVE = "historical_fred-md.zip"
_SECOND_ARCHIVE = r"historical-vintages-of-fred-md-2015-01-to-(\d{4})-(\d\d)\.zip"
_EDITION = r"(?:fred-md_)?(\d{4})[-m](0[1-9]|1[0-2])(?:-md)?\.csv"


def editions(order: Order) -> list[Download]:
    """`current.csv` is not used: it has been months out of date, and does not say which vintage it is."""
    client = order.client
    linked = _linked(client)
    if order.argument:
        month = last = date.fromisoformat(f"{order.argument}-01")
    else:
        archived = max(_by_month(linked, _SECOND_ARCHIVE), default=date(client.today.year - 2, 12, 1))
        month, last = order.start(add_months(archived, 1)), client.today
    addresses = _by_month(linked, _EDITION)
    found = []
    while month <= last:
        usual = [f"{_FOLDER}/monthly/{month:%Y-%m}{ending}.csv" for ending in ("-md", "")]
        with suppress(NotPublished):
            found.append(_edition(*_first_of(client, [addresses[month]] if month in addresses else usual), month))
        month = add_months(month, 1)
    if not found:
        raise PublisherError(f"www.stlouisfed.org has no file of FRED-MD for {order.argument or 'the recent months'}.")
    return found


def history(order: Order) -> list[Download]:
    client = order.client
    linked = _linked(client)
    # The archives matter again only if they have taken in months that `editions` has not brought.
    if order.since and all(add_months(month, 2) <= order.since for month in _by_month(linked, _SECOND_ARCHIVE)):
        return []
    first = [address for address in linked if pages.file_name(address).lower() == _FIRST_ARCHIVE]
    second = [address for _, address in sorted(_by_month(linked, _SECOND_ARCHIVE).items(), reverse=True)]
    first.append(f"{_FOLDER}/{_FIRST_ARCHIVE}")
    for back in (1, 2, 3):
        second.append(f"{_FOLDER}/historical-vintages-of-fred-md-2015-01-to-{client.today.year - back}-12.zip")
    archives = dict(_first_of(client, addresses, "zip") for addresses in (first, second))
    frame = _changes(edition.reading.frame for name, data in archives.items() for edition in _members(name, data))
    return [Download(*bundle("fred_md_history", archives), Reading(frame, "fred_md", changes_only=True))]


def _linked(client: Client) -> list[str]:
    """The page also links to the quarterly database, under like names."""
    with suppress(PublisherError):
        linked = pages.links(client, _PAGE, r".+\.(?:csv|zip)", "stlouisfed.org")
        return [address for address in linked if "/quarterly/" not in address.lower()]
    return []


def _by_month(names: Iterable[str], pattern: str) -> dict[date, str]:
    matches = ((re.fullmatch(pattern, pages.file_name(name), re.IGNORECASE), name) for name in names)
    return {date(int(match[1]), int(match[2]), 1): name for match, name in matches if match}


def _first_of(client: Client, addresses: list[str], expect: Expect = "data") -> tuple[str, bytes]:
    for address in addresses[:-1]:
        with suppress(NotPublished):
            return pages.file_name(address), client.get(address, expect=expect)
    return pages.file_name(addresses[-1]), client.get(addresses[-1], expect=expect)


def _edition(name: str, data: bytes, month: date) -> Download:
    """The publisher's name for the file is the only statement of its vintage."""
    edition = of_file(name, data, "CPIAUCSL")
    frame = edition.reading.frame.assign(vintage=np.datetime64(add_months(month, 1) - timedelta(1), "ns"))
    return replace(edition, reading=replace(edition.reading, frame=frame, released=None))


def _members(name: str, data: bytes) -> Iterator[Download]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked_size(name, sum(member.file_size for member in archive.infolist()))
        if not (members := _by_month(archive.namelist(), _EDITION)):
            raise PublisherError(f"{name} holds no file that is named like a vintage of FRED-MD.")
        for month, member in sorted(members.items()):
            yield _edition(pages.file_name(member), archive.read(member), month)


def _changes(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Whole editions would be 26 million rows; what changes between them is under a million."""
    changes, before = [], None
    for frame in frames:
        values = frame.set_index(["series", "date"])["value"]
        if before is None:
            changed = values
        else:
            new, old = values.align(before)
            changed = new[new != old]
        changes.append(changed.reset_index().assign(vintage=frame["vintage"].iloc[0]))
        before = values
    return pd.concat(changes).sort_values(["series", "date", "vintage"], ignore_index=True)
