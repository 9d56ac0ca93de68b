"""Kazakhstan: the CPI from the statistics bureau's Taldau service; the tenge, base rate and money from the bank."""

import json
import re
from datetime import date, timedelta
from itertools import pairwise
from typing import Any
from urllib.parse import urlencode

from defusedxml import ElementTree

from cpicast.models.notices import Notice, reason_of
from cpicast.resources.publishers import pages
from cpicast.resources.publishers.downloads import Download, Observation, Order, add_months, of_replies
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers import parse_number

_TALDAU = "https://taldau.stat.gov.kz/ru/NewIndex/GetIndexTreeData"
_NATIONAL, _ON_PREVIOUS_MONTH, _ROOT, _HEADLINE = "741880", "2695730", "7358", "4772381"
_NODES = {
    _HEADLINE: "cpi_all",
    "4772574": "cpi_food",
    "4772568": "cpi_nonfood",
    "4772555": "cpi_services",
    "4770630": "cpi_cp01",
    "5258523": "cpi_cp02",
    "5259078": "cpi_cp03",
    "5259273": "cpi_cp04",
    "5259377": "cpi_cp05",
    "5259552": "cpi_cp06",
    "5259642": "cpi_cp07",
    "4771736": "cpi_cp08",
    "4771770": "cpi_cp09",
    "4771952": "cpi_cp10",
    "4771985": "cpi_cp11",
    # COICOP 2018 cut the twelfth division in two, so neither of these continues cpi_cp12.
    "4772005": "cpi_insurance_finance",
    "77666698": "cpi_personal_other",
}
_OPEN_DATA = "https://data.nationalbank.kz/api/v1/data"
_RATES = "https://nationalbank.kz/rss/get_rates.cfm"
_FIRST_RATE = date(2021, 6, 1)
"""The first month that the service of single days has. The bank's report has the earlier ones."""
_RATES_REPORT = "https://nationalbank.kz/ru/exchangerates/ezhednevnye-oficialnye-rynochnye-kursy-valyut/report"
_FIRST_REPORTED_RATE = date(1999, 1, 1)
_DOLLAR_IN_REPORT = 5
_MONEY_ROWS = {"4": "m2", "5": "m3"}
_MOST_PAGES = 100


def cpi(order: Order) -> list[Download]:
    replies = {f"taldau_cpi_{parent}.json": _children(order, parent) for parent in (_ROOT, _HEADLINE)}
    observations = [
        (_NODES[str(node["id"])], date(int(month[2]), int(month[1]), 1), parse_number(value, ","))
        for data in replies.values()
        for node in json.loads(data)
        if str(node["id"]) in _NODES
        for field, value in node.items()
        if (month := re.fullmatch(r"y(\d\d)(\d{4})", field))
    ]
    if not any(series == "cpi_all" and value for series, _, value in observations):
        raise PublisherError(
            Notice(
                "taldau_lacks_headline",
                "taldau.stat.gov.kz sent no headline CPI, so its classification may have changed.",
            )
        )
    # Taldau begins in 2011; a user may hold earlier years.
    return [of_replies("taldau_cpi", replies, observations, "kz", partial=True)]


def _children(order: Order, parent: str) -> bytes:
    form = {
        "p_index_id": "703076",
        "p_period_id": "4",
        "p_measure_id": "7",
        "p_dicIds": "67,848,2753",
        "p_terms": f"{_NATIONAL},{_ON_PREVIOUS_MONTH},{parent}",
        "idx": "2",
        "p_keyword": "",
        "filter": '[{"property":null,"value":null}]',
        **dict.fromkeys(("p_parent_id", "p_term_id", "id"), parent),
    }
    headers = {"Content-Type": "application/x-www-form-urlencoded", "X-Requested-With": "XMLHttpRequest"}
    return order.client.post(_TALDAU, urlencode(form), headers)


def tenge(order: Order) -> list[Download]:
    """The service gives one day a request, so only the first of each month is asked for."""
    today = order.client.today
    days = [order.start(_FIRST_RATE)]
    while (following := add_months(days[-1], 1)) <= today:
        days.append(following)
    replies = {day: order.client.get(_RATES, {"fdate": f"{day:%d.%m.%Y}"}) for day in sorted({*days, today})}
    rates = {day: _dollar(data) for day, data in replies.items()}
    # On a holiday the service has answered with the newest rate in place of that day's.
    doubtful = [day for day in days if rates[day] and rates[day] == rates[today] and (today - day).days > 10]
    notes = [
        Notice("nbk_wrong_day", "The National Bank gave today's rate for {day}, so that month was left out.", day=day)
        for day in doubtful
    ]
    observations: list[Observation] = [("usd_kzt_bom", day, rates[day]) for day in days if day not in doubtful]
    named = {f"nbk_rates_{day}.xml": data for day, data in replies.items()}
    try:
        for year in range(order.start(_FIRST_REPORTED_RATE).year, _FIRST_RATE.year + 1):
            query = {"rates[]": _DOLLAR_IN_REPORT, "beginDate": f"01.01.{year}", "endDate": f"31.12.{year}"}
            named[f"nbk_rates_{year}.html"] = report = order.client.get(_RATES_REPORT, query, expect="page")
            observations += _reported_dollars(report, year)
    except PublisherError as error:
        notes.append(
            Notice(
                "nbk_report_unread",
                "The National Bank's report of the rates before {month} could not be read: {cause}",
                month=f"{_FIRST_RATE:%Y-%m}",
                cause=reason_of(error),
            )
        )
    return [of_replies("nbk_usd", named, observations, partial=True, notes=notes)]


def _reported_dollars(report: bytes, year: int) -> list[Observation]:
    """A row is a calendar day, a number of dollars and their price."""
    rows = [row for row in pages.table_rows(report) if len(row) == 3 and row[0].startswith(f"{year}-")]
    if not rows:
        raise PublisherError(Notice("nbk_report_empty", "it has no table of days for {year}.", year=year))
    return [
        ("usd_kzt_bom", first, rate / (parse_number(amount) or 1))
        for day, amount, price in rows
        if (first := date.fromisoformat(day)).day == 1 and first < _FIRST_RATE
        if (rate := parse_number(price.replace(",", "."), "."))
    ]


def _dollar(data: bytes) -> float | None:
    for item in ElementTree.fromstring(data).iter("item"):
        if item.findtext("title", "").strip() == "USD" and (rate := parse_number(item.findtext("description"), ".")):
            return rate / (parse_number(item.findtext("quant")) or 1)
    return None


def base_rate(order: Order) -> list[Download]:
    """Decisions become the rate in force on each day, and at the end of each month that is over."""
    data = order.client.get(f"{_OPEN_DATA}/base-rate")
    decisions = [(date.fromisoformat(row["effectiveDate"][:10]), parse_number(row["rate"])) for row in json.loads(data)]
    tomorrow = order.client.today + timedelta(1)
    in_force = sorted((decision for decision in decisions if decision[0] < tomorrow), key=lambda decision: decision[0])
    observations: list[Observation] = []
    for (first, rate), (following, _) in pairwise([*in_force, (tomorrow, None)]):
        for day in (first + timedelta(offset) for offset in range((following - first).days)):
            observations.append(("base_rate_daily", day, rate))
            if (day + timedelta(1)).day == 1:
                observations.append(("base_rate_eop", day.replace(day=1), rate))
    # The same reply says more on a later day, so the day is part of its name.
    return [of_replies("nbk_base_rate", {f"nbk_base_rate_{order.client.today}.json": data}, observations, "kz")]


def money(order: Order) -> list[Download]:
    replies: dict[str, bytes] = {}
    rows: list[dict[str, Any]] = []
    for page in range(_MOST_PAGES):
        data = order.client.get(_OPEN_DATA, {"formId": 51, "page": page, "pageSize": 500})
        answer = json.loads(data)
        if not answer["rows"] or data in replies.values():
            break
        replies[f"nbk_money_{page:02}.json"] = data
        rows += answer["rows"]
        if len(rows) >= answer["totalRows"]:
            break
    if len(rows) < answer["totalRows"]:
        raise PublisherError(
            Notice(
                "nbk_cut_short",
                "data.nationalbank.kz stopped after {rows} of {total} rows.",
                rows=len(rows),
                total=answer["totalRows"],
            )
        )
    # A stock dated the 1st is that at the end of the month before.
    observations = [
        (
            series,
            (date.fromisoformat(row["report_date"][:10]) - timedelta(1)).replace(day=1),
            parse_number(row["amount"]),
        )
        for row in rows
        if (series := _MONEY_ROWS.get(str(row.get("row_code"))))
    ]
    return [of_replies("nbk_money", replies, observations, "kz")]
