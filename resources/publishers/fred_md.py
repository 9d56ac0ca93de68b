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

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice, reason_of
from cpicast.resources.publishers import pages
from cpicast.resources.publishers.client import Client, Expect
from cpicast.resources.publishers.downloads import Download, Order, add_months, bundle, of_file
from cpicast.resources.publishers.errors import NotPublished, PublisherError
from cpicast.resources.readers import Reading, limits

_PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
_FOLDER = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"
_FIRST_ARCHIVE = "historical_fred-md.zip"
_SECOND_ARCHIVE = r"historical-vintages-of-fred-md-2015-01-to-(\d{4})-(\d\d)\.zip"
_EDITION = r"(?!.*qd)\D*((?:19|20)\d\d)\D*(0?[1-9]|1[0-2])(?:[^\d.]\D*)?\.csv"
"""Such as 2017-02.csv, FRED-MD-2025m05.csv or, for a corrected file, 2026-rev-08-md.csv."""
_NO_EDITION = r"current\.csv|.*(?:qd|appendix).*|\..*"


def editions(order: Order) -> list[Download]:
    """`current.csv` is not used: it has been months out of date, and does not say which vintage it is."""
    client = order.client
    linked = _linked(client)
    if order.argument:
        month = last = date.fromisoformat(f"{order.argument}-01")
    else:
        archived = max(_by_month(linked, _SECOND_ARCHIVE), default=date(client.today.year - 2, 12, 1))
        month, last = order.start(add_months(archived, 1)), client.today
    addresses, notes = _by_month(linked, _EDITION), []
    undated: dict[date, Download] = {}
    for address in _undated(linked):
        try:
            undated |= _by_content(pages.file_name(address), client.get(address))
        except (PublisherError, InputError):
            notes.append(
                Notice(
                    "fred_md_link_unread",
                    "FRED-MD's page links to {file}, which could not be read as a vintage",
                    file=pages.file_name(address),
                )
            )
    notes += [
        Notice(
            "fred_md_file_replaced",
            "{file} is left out for the file named for {month}",
            file=undated[one].name,
            month=f"{one:%Y-%m}",
        )
        for one in undated
        if one in addresses
    ]
    found: list[Download] = []
    broken: InputError | None = None
    while month <= last:
        usual = [f"{_FOLDER}/monthly/{month:{name}}.csv" for name in ("%Y-rev-%m-md", "%Y-%m-md", "%Y-%m")]
        try:
            if month in undated and month not in addresses:
                found.append(undated[month])
            else:
                found.append(_edition(*_first_of(client, [addresses[month]] if month in addresses else usual), month))
            broken = None
        except NotPublished:
            pass
        except InputError as error:
            # A faulty file that is never corrected must not keep out the vintages after it.
            broken = error
            notes.append(_left_out(month, error))
        month = add_months(month, 1)
    if broken:
        raise broken
    if not found:
        raise PublisherError(
            Notice(
                "fred_md_missing",
                "www.stlouisfed.org has no file of FRED-MD for {months}.",
                months=order.argument or Notice("recent_months", "the recent months"),
            )
        )
    newest = found[-1].reading
    return [*found[:-1], replace(found[-1], reading=replace(newest, notes=(*newest.notes, *notes)))]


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
    notes: list[str] = []
    frame = _changes(one.reading.frame for name, data in archives.items() for one in _members(name, data, notes))
    reading = Reading(frame, "fred_md", changes_only=True, notes=tuple(notes))
    return [Download(*bundle("fred_md_history", archives), reading)]


def _linked(client: Client) -> list[str]:
    """The page also links to the quarterly database, under like names."""
    with suppress(PublisherError):
        linked = pages.links(client, _PAGE, r".+\.(?:csv|zip)", "stlouisfed.org")
        return [address for address in linked if "/quarterly/" not in address.lower()]
    return []


def _by_month(names: Iterable[str], pattern: str) -> dict[date, str]:
    """A corrected file prevails over the first one of its month."""
    ordered = sorted(names, key=lambda name: "rev" in pages.file_name(name).lower())
    matches = ((re.fullmatch(pattern, pages.file_name(name), re.IGNORECASE), name) for name in ordered)
    return {date(int(match[1]), int(match[2]), 1): name for match, name in matches if match}


def _undated(names: Iterable[str]) -> list[str]:
    """Tables that may be vintages, though their names tell no month."""
    tables = [name for name in names if pages.file_name(name).lower().endswith(".csv")]
    return [one for one in tables if not re.fullmatch(f"{_EDITION}|{_NO_EDITION}", pages.file_name(one), re.IGNORECASE)]


def _by_content(name: str, data: bytes) -> dict[date, Download]:
    """The reader dates a vintage by its last row."""
    edition = of_file(name, data, "CPIAUCSL")
    if "vintage" not in edition.reading.frame:
        raise PublisherError(Notice("not_fred_md", "{file} is not in the layout of FRED-MD.", file=name))
    return {edition.reading.frame["vintage"].max().date().replace(day=1): edition}


def _first_of(client: Client, addresses: list[str], expect: Expect = "data") -> tuple[str, bytes]:
    for address in addresses[:-1]:
        with suppress(NotPublished):
            return pages.file_name(address), client.get(address, expect=expect)
    return pages.file_name(addresses[-1]), client.get(addresses[-1], expect=expect)


def _edition(name: str, data: bytes, month: date) -> Download:
    """The file's name overrules its last row, which a late release can leave a month behind."""
    edition = of_file(name, data, "CPIAUCSL")
    frame = edition.reading.frame.assign(vintage=np.datetime64(add_months(month, 1) - timedelta(1), "ns"))
    return replace(edition, reading=replace(edition.reading, frame=frame, released=None))


def _members(name: str, data: bytes, notes: list[str]) -> Iterator[Download]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked_size(name, sum(member.file_size for member in archive.infolist()))
        members = _by_month(archive.namelist(), _EDITION)
        undated: dict[date, Download] = {}
        for member in _undated(archive.namelist()):
            try:
                undated |= _by_content(pages.file_name(member), archive.read(member))
            except (PublisherError, InputError):
                notes.append(
                    Notice(
                        "fred_md_member_unread",
                        "{archive} holds {file}, which could not be read as a vintage",
                        archive=name,
                        file=pages.file_name(member),
                    )
                )
        if not members and not undated:
            raise PublisherError(
                Notice("fred_md_archive_empty", "{archive} holds no vintage of FRED-MD.", archive=name)
            )
        for month in sorted({*members, *undated}):
            if month not in members:
                yield undated[month]
                continue
            try:
                yield _edition(pages.file_name(members[month]), archive.read(members[month]), month)
            except InputError as error:
                notes.append(_left_out(month, error))


def _left_out(month: date, error: InputError) -> Notice:
    return Notice(
        "fred_md_vintage_left_out",
        "The vintage of {month} is left out: {cause}",
        month=f"{month:%Y-%m}",
        cause=reason_of(error),
    )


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
