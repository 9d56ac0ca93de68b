"""Eurostat and the ECB, which both answer SDMX queries with CSV."""

import csv
import io
import re
from datetime import date
from statistics import fmean

from cpicast.models.notices import Notice
from cpicast.resources.publishers.downloads import Download, Observation, Order, of_replies
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers import parse_date, parse_number

_EUROSTAT = "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data"
_ECB = "https://data-api.ecb.europa.eu/service/data"
_HICP = "prc_hicp_minr/M.I25.TOTAL.EA"
_HICP_BASE_YEAR = 2015


def ecb(order: Order) -> list[Download]:
    data = order.client.get(f"{_ECB}/{order.argument}", {"format": "csvdata", "detail": "dataonly"})
    observations = [_observation(row["KEY"], row) for row in _rows(data)]
    return [of_replies("ecb", {_file_name("ecb", order.argument): data}, observations)]


def eurostat(order: Order) -> list[Download]:
    data, observations = _ask_eurostat(order, order.argument)
    return [of_replies("eurostat", {_file_name("eurostat", order.argument): data}, observations)]


def euro_area_hicp(order: Order) -> list[Download]:
    """Eurostat moved to 2025 = 100 in 2026. `ea_hicp` keeps 2015 = 100, whatever its source."""
    data, observations = _ask_eurostat(order, _HICP)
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
    return [of_replies("eurostat", {"eurostat_hicp.csv": data}, rebased)]


def _ask_eurostat(order: Order, query: str) -> tuple[bytes, list[Observation]]:
    data = order.client.get(f"{_EUROSTAT}/{query}", {"format": "SDMX-CSV"})
    if data.lstrip().startswith(b"<"):
        raise PublisherError(
            Notice(
                "eurostat_query_too_large",
                "Eurostat sent a notice in place of the data, as it does for a large query. Narrow it.",
            )
        )
    observations = []
    for row in _rows(data):
        columns = list(row)
        dimensions = [row[name] for name in columns[: columns.index("TIME_PERIOD")] if name.islower()]
        observations.append(_observation(".".join([query.partition("/")[0], *dimensions]), row))
    return data, observations


def _rows(data: bytes) -> list[dict[str, str]]:
    rows = list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))
    if any(None in row or None in row.values() for row in rows):
        raise PublisherError(Notice("not_sdmx_csv", "The answer is cut short or is not SDMX-CSV."))
    return rows


def _observation(series: str, row: dict[str, str]) -> Observation:
    period = row["TIME_PERIOD"]
    day = date.fromisoformat(f"{period}-7") if re.fullmatch(r"\d{4}-W\d\d", period) else parse_date(period)
    if day is None:
        raise PublisherError(
            Notice(
                "unknown_period",
                "The period {period!r} is not a day, week, month, quarter or year.",
                period=period[:20],
            )
        )
    return series, day, parse_number(row["OBS_VALUE"], ".")


def _file_name(publisher: str, query: str) -> str:
    return f"{publisher}_{re.sub(r'[^A-Za-z0-9.]+', '_', query)[:100]}.csv"
