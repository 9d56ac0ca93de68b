"""The Bank of Russia: workbooks at fixed addresses, exchange rates as XML, interest rates by SOAP, the yield curve."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from defusedxml import ElementTree

from cpicast.models.notices import Notice
from cpicast.resources.publishers import pages
from cpicast.resources.publishers.downloads import Download, Observation, Order, of_days, of_file
from cpicast.resources.publishers.errors import NotPublished, PublisherError
from cpicast.resources.readers import parse_number
from cpicast.resources.readers.layouts.daily import OLD_ROUBLES_PER_NEW, REDENOMINATION

_SITE = "https://www.cbr.ru"
_CURRENCIES = {"USD": "R01235", "EUR": "R01239", "CNY": "R01375"}
_SOAP_NAMESPACE = "http://web.cbr.ru/"
_ENVELOPE = (
    '<?xml version="1.0" encoding="utf-8"?>'
    '<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/"><soap:Body>'
    '<{method} xmlns="{namespace}"><fromDate>{first}T00:00:00</fromDate><ToDate>{last}T00:00:00</ToDate></{method}>'
    "</soap:Body></soap:Envelope>"
)
_MIACR_IN_ROUBLES = "3"
_MATURITIES = {0.25: "ofz_3m_daily", 1.0: "ofz_1y_daily", 10.0: "ofz_10y_daily"}
_YEARS_PER_REQUEST = 4  # the site refuses more than about five


@dataclass(frozen=True)
class Workbook:
    path: str
    series: str
    page: str | None = None
    """Where to look for the link, should the number in the path change."""

    def __call__(self, order: Order) -> list[Download]:
        name = pages.file_name(self.path)
        try:
            data = order.client.get(_SITE + self.path, expect="zip")
        except NotPublished:
            if not self.page or not (moved := pages.links(order.client, _SITE + self.page, re.escape(name), "cbr.ru")):
                raise
            data = order.client.get(next(iter(moved)), expect="zip")
        return [of_file(name, data, self.series)]


_PRICES = "/statistics/ddkp/aipd/"
_CREDIT = "/vfs/statistics/credit_statistics"
adjusted_cpi = Workbook("/Content/Document/File/108632/indicators_cpd.xlsx", "cpi_sa_all", _PRICES)
regions = Workbook("/Content/Document/File/175223/reg_cpd.xlsx", "reg_.+", _PRICES)
money = Workbook(f"{_CREDIT}/monetary_agg.xlsx", "m2")
credit = Workbook(f"{_CREDIT}/survey/balance_odc.xlsx", "loans_.+")
effective_rates = Workbook(f"{_CREDIT}/ex_rate_ind/exchange_rate.xlsx", "neer_mom")


def exchange_rate(order: Order) -> list[Download]:
    currency = order.argument.upper()
    query = {
        "date_req1": f"{order.start(date(1992, 7, 1)):%d/%m/%Y}",
        "date_req2": f"{order.client.today:%d/%m/%Y}",
        "VAL_NM_RQ": _CURRENCIES[currency],
    }
    data = order.client.get(f"{_SITE}/scripts/XML_dynamic.asp", query)
    series = f"{currency.lower()}_rub_daily"
    observations = []
    for record in ElementTree.fromstring(data).iter("Record"):
        if record.get("Id", _CURRENCIES[currency]).strip() != _CURRENCIES[currency]:
            raise PublisherError(
                Notice(
                    "cbr_wrong_currency",
                    "www.cbr.ru sent the rate of another currency than {currency}.",
                    currency=currency,
                )
            )
        day = _day(record.attrib["Date"])
        value, units = (parse_number(record.findtext(field), ",") for field in ("Value", "Nominal"))
        if value and units:
            roubles = OLD_ROUBLES_PER_NEW if day < REDENOMINATION.date() else 1
            observations.append((series, day, value / units / roubles))
    return [of_days("cbr_fx", {f"cbr_{currency.lower()}.xml": data}, observations)]


def key_rate(order: Order) -> list[Download]:
    data = _call(order, "KeyRateXML", date(2013, 9, 17))
    observations = [_observation("key_rate_daily", row, "DT", "Rate") for row in _rows(data, "KR")]
    return [of_days("cbr_key_rate", {"cbr_key_rate.xml": data}, observations)]


def ruonia(order: Order) -> list[Download]:
    data = _call(order, "RuoniaXML", date(2010, 1, 1))
    observations = [_observation("ruonia_daily", row, "D0", "ruo") for row in _rows(data, "ro")]
    return [of_days("cbr_ruonia", {"cbr_ruonia.xml": data}, observations)]


def miacr(order: Order) -> list[Download]:
    data = _call(order, "MKR", date(2000, 8, 1))
    rows = [row for row in _rows(data, "MKR") if row["p1"] == _MIACR_IN_ROUBLES]
    observations = [_observation("miacr_daily", row, "CDate", "d1") for row in rows]
    return [of_days("cbr_miacr", {"cbr_miacr.xml": data}, observations)]


def _call(order: Order, method: str, first: date) -> bytes:
    body = _ENVELOPE.format(method=method, namespace=_SOAP_NAMESPACE, first=order.start(first), last=order.client.today)
    headers = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": f'"{_SOAP_NAMESPACE}{method}"'}
    return order.client.post(f"{_SITE}/DailyInfoWebServ/DailyInfo.asmx", body, headers)


def _rows(data: bytes, tag: str) -> Iterator[dict[str, str]]:
    for element in ElementTree.fromstring(data).iter():
        # The element around the rows may have the name of a row.
        if element.tag.rpartition("}")[2] == tag and len(element) and not len(element[0]):
            yield {field.tag.rpartition("}")[2]: (field.text or "").strip() for field in element}


def _observation(series: str, row: dict[str, str], day: str, value: str) -> Observation:
    # The time is midnight in Moscow; converting it to UTC would give the day before.
    return series, date.fromisoformat(row[day][:10]), parse_number(row.get(value), ".")


def yield_curve(order: Order) -> list[Download]:
    replies, observations = {}, []
    first, today = order.start(date(2003, 1, 1)), order.client.today
    while first <= today:
        last = min(date(first.year + _YEARS_PER_REQUEST, 1, 1) - timedelta(1), today)
        query = {
            "UniDbQuery.Posted": "True",
            "UniDbQuery.From": f"{first:%d.%m.%Y}",
            "UniDbQuery.To": f"{last:%d.%m.%Y}",
        }
        data = order.client.get(f"{_SITE}/hd_base/zcyc_params/", query, expect="page")
        yields = [found for found in _yields(data) if first <= found[1] <= last]
        # Only the first days of a year can be without trading.
        if not yields and (last - first).days > 14:
            raise PublisherError(
                Notice(
                    "cbr_lacks_yields",
                    "www.cbr.ru sent a page without the yields of {first} to {last}.",
                    first=first,
                    last=last,
                )
            )
        replies[f"cbr_yield_curve_{first}.html"] = data
        observations += yields
        first = last + timedelta(1)
    return [of_days("cbr_yield_curve", replies, observations)]


def _yields(page: bytes) -> Iterator[Observation]:
    years: list[float] = []
    for row in filter(None, pages.table_rows(page)):
        if not re.fullmatch(r"\d\d\.\d\d\.\d{4}", row[0]):
            stated = [float(cell.replace(",", ".")) for cell in row if re.fullmatch(r"\d+(?:[.,]\d+)?", cell)]
            years = stated if set(stated) >= _MATURITIES.keys() else years
        elif len(row) == len(years) + 1:
            for maturity, cell in zip(years, row[1:], strict=True):
                if maturity in _MATURITIES:
                    yield _MATURITIES[maturity], _day(row[0]), parse_number(cell, ",")


def _day(text: str) -> date:
    return datetime.strptime(text, "%d.%m.%Y").date()
