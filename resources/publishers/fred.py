"""FRED's newest data and ALFRED's single vintages, without a key; and a series' whole history of vintages, with one."""

import json
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from cpicast.models.notices import Notice
from cpicast.resources.publishers import api_keys
from cpicast.resources.publishers.client import Client
from cpicast.resources.publishers.downloads import Download, Order, bundle, of_file
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers import parse_number
from cpicast.resources.readers.layouts.vintage_tables import Validity, from_validity

_API = "https://api.stlouisfed.org/fred/series"
_STILL_CURRENT = "9999-12-31"
_VINTAGES_PER_REQUEST = 1500  # more than 2,000 are refused
_PAGE_SIZES = {"vintagedates": 10_000, "observations": 100_000}
_MOST_PAGES = 100


def latest(order: Order) -> list[Download]:
    code = order.argument.upper()
    data = order.client.get("https://fred.stlouisfed.org/graph/fredgraph.csv", {"id": code})
    _check_heading(data, code)
    return [of_file(f"fred_{code}.csv", data, ".+")]


def vintages(order: Order) -> list[Download]:
    code, _, day = order.argument.upper().partition("@")
    if not day:
        return [_all_vintages(order.client, code)]
    data = order.client.get("https://alfred.stlouisfed.org/graph/alfredgraph.csv", {"id": code, "vintage_date": day})
    # ALFRED ignores what it does not understand, and then sends the newest vintage.
    _check_heading(data, f"{code}_{day.replace('-', '')}")
    return [of_file(f"alfred_{code}_{day}.csv", data, ".+")]


def _check_heading(data: bytes, column: str) -> None:
    if data[:200].decode(errors="replace").splitlines()[0].upper().split(",")[1:] != [column]:
        raise PublisherError(
            Notice("fred_lacks_column", "The St. Louis Fed's answer has no column {column}.", column=column)
        )


def _all_vintages(client: Client, code: str) -> Download:
    replies: dict[str, bytes] = {}
    days = _listed(client, "vintagedates", {"series_id": code}, replies)
    starts = days[::_VINTAGES_PER_REQUEST]
    ends = [*(str(date.fromisoformat(start) - timedelta(1)) for start in starts[1:]), _STILL_CURRENT]
    rows = []
    for start, end in zip(starts, ends, strict=False):
        query = {"series_id": code, "realtime_start": start, "realtime_end": end}
        rows += _listed(client, "observations", query, replies)
    reading = from_validity(code, "alfred", {code: [_validity(row) for row in rows]}, date.max)
    return Download(*bundle(f"alfred_{code}", replies), replace(reading, frame=_without_repeats(reading.frame)))


def _listed(client: Client, endpoint: str, query: dict[str, str], replies: dict[str, bytes]) -> list[Any]:
    """Every page of a list. The replies are added to `replies`."""
    if not (key := api_keys.api_key(api_keys.FRED_KEY)):
        raise PublisherError(
            Notice(
                "fred_needs_key",
                "All vintages of a series need a FRED API key. Put yours in {variable}.",
                variable=api_keys.FRED_KEY,
            )
        )
    listed: list[Any] = []
    for _ in range(_MOST_PAGES):
        paging = {"limit": _PAGE_SIZES[endpoint], "offset": len(listed), "file_type": "json", "api_key": key}
        data = client.get(f"{_API}/{endpoint}", query | paging)
        replies[f"{len(replies):03}_{endpoint}.json"] = data
        answer = json.loads(data)
        page = answer["vintage_dates" if endpoint == "vintagedates" else endpoint]
        if answer["offset"] != len(listed) or (not page and len(listed) < answer["count"]):
            break
        listed += page
        if len(listed) >= answer["count"]:
            return listed
    raise PublisherError(
        Notice(
            "fred_cut_short", "api.stlouisfed.org stopped after {rows} rows, before the last page.", rows=len(listed)
        )
    )


def _validity(row: dict[str, str]) -> Validity:
    period, start, end = (date.fromisoformat(row[field]) for field in ("date", "realtime_start", "realtime_end"))
    return Validity(period, parse_number(row["value"], "."), start, end)


def _without_repeats(changes: pd.DataFrame) -> pd.DataFrame:
    """A split request cuts a value's period of validity in two, which is no change."""
    now, before = changes["value"], changes.groupby("date")["value"].shift()
    return changes[(now != before) & (now.notna() | before.notna())].reset_index(drop=True)
