"""Eurostat and the ECB, which both answer SDMX queries with CSV."""

import re
from collections.abc import Iterator
from datetime import date
from statistics import fmean

from cpicast.models.notices import Notice
from cpicast.resources.publishers.downloads import Download, Observation, Order, of_replies
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers import parse_date, parse_number
from cpicast.resources.readers.by_country.flash import flash_note
from cpicast.resources.readers.by_country.sdmx_tables import Row, Value, sdmx_csv_rows

_EUROSTAT = "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data"
_ECB = "https://data-api.ecb.europa.eu/service/data"
_HICP = "prc_hicp_minr/M.I25.TOTAL.EA"
_HICP_BASE_YEAR = 2015


def ecb(order: Order) -> list[Download]:
    data = order.client.get(f"{_ECB}/{order.argument}", {"format": "csvdata", "detail": "dataonly"})
    observations = [_observation(dict(row.key)["KEY"], value) for row in _rows(data) for value in row.values]
    return [of_replies("ecb", {_file_name("ecb", order.argument): data}, observations)]


def eurostat(order: Order) -> list[Download]:
    data, observations, flashes = _ask_eurostat(order, order.argument)
    notes = [flash_note(series, month) for series, month in flashes.items()]
    return [of_replies("eurostat", {_file_name("eurostat", order.argument): data}, observations, notes=notes)]


def euro_area_hicp(order: Order) -> list[Download]:
    """Eurostat moved to 2025 = 100 in 2026. `ea_hicp` keeps 2015 = 100, whatever its source."""
    data, observations, flashes = _ask_eurostat(order, _HICP)
    levels = [(day, value) for _, day, value in observations if value is not None]
    base = [value for day, value in levels if day.year == _HICP_BASE_YEAR]
    if len(base) != 12:
        raise PublisherError(
            Notice(
                "eurostat_lacks_base_year",
                "Eurostat's answer lacks months of {year}, the base year.",
                year=_HICP_BASE_YEAR,
            )
        )
    rebased = [("ea_hicp", day, round(100 * value / fmean(base), 4)) for day, value in levels]
    notes = [flash_note("ea_hicp", month) for month in flashes.values()]
    return [of_replies("eurostat", {"eurostat_hicp.csv": data}, rebased, notes=notes)]


def _ask_eurostat(order: Order, query: str) -> tuple[bytes, list[Observation], dict[str, date]]:
    """And by series of the HICP, the newest month if it is a flash estimate."""
    data = order.client.get(f"{_EUROSTAT}/{query}", {"format": "SDMX-CSV"})
    if data.lstrip().startswith(b"<"):
        raise PublisherError(
            Notice(
                "eurostat_query_too_large",
                "Eurostat sent a notice in place of the data, as it does for a large query. Narrow it.",
            )
        )
    dataset, observations = query.partition("/")[0], []
    newest: dict[str, tuple[date, bool]] = {}
    for row in _rows(data):
        series = ".".join([dataset, *(code for dimension, code in row.key if dimension.islower())])
        for value in row.values:
            _, day, number = _observation(series, value)
            observations.append((series, day, number))
            if number is not None:
                newest[series] = max(newest.get(series, (day, False)), (day, value.is_estimate))
    is_hicp = dataset.lower().startswith("prc_hicp")
    return data, observations, {series: day for series, (day, flagged) in newest.items() if flagged and is_hicp}


def _rows(data: bytes) -> Iterator[Row]:
    if (rows := sdmx_csv_rows("The answer", data.decode("utf-8-sig"))) is None:
        raise PublisherError(Notice("not_sdmx_csv", "The answer is not SDMX-CSV."))
    return rows


def _observation(series: str, value: Value) -> Observation:
    period = str(value.period)
    day = date.fromisoformat(f"{period}-7") if re.fullmatch(r"\d{4}-W\d\d", period) else parse_date(period)
    if day is None:
        raise PublisherError(
            Notice(
                "unknown_period",
                "The period {period!r} is not a day, week, month, quarter or year.",
                period=period[:20],
            )
        )
    return series, day, parse_number(value.cell, ".")


def _file_name(publisher: str, query: str) -> str:
    return f"{publisher}_{re.sub(r'[^A-Za-z0-9.]+', '_', query)[:100]}.csv"
