"""Rosstat's workbooks. Their names carry the last month of data, so the link moves with every release."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from cpicast.resources.publishers import pages
from cpicast.resources.publishers.client import Client
from cpicast.resources.publishers.downloads import Download, Order, add_months, of_file
from cpicast.resources.publishers.errors import NotPublished, PublisherError

_SITE = "https://rosstat.gov.ru"
_STORAGE = f"{_SITE}/storage/mediabank/"
_EDITION = r"[-_](?P<month>0?[1-9]|1[0-2])(?:[-_](?P<year>20\d\d))?"
_ENDING = r"(?:[-_]?\(\d\)|_\d)?\.xlsx"
_MONTHS_BACK = 6


@dataclass(frozen=True)
class Workbook:
    page: str | None
    """The page that links to it."""
    spelling: str
    """A pattern for every name that it has had, without the ending."""
    usual_name: str
    """A format of the last month of data, to try when the page does not help."""
    series: str

    def __call__(self, order: Order) -> list[Download]:
        tried: list[str] = []
        for address in self._addresses(order.client):
            if address not in tried:
                tried.append(address)
                with suppress(NotPublished):
                    data = order.client.get(address, expect="zip")
                    return [of_file(pages.file_name(address), data, self.series)]
        raise PublisherError(
            f"rosstat.gov.ru has no workbook under the names tried, from {pages.file_name(tried[0])} to "
            f"{pages.file_name(tried[-1])}. Download it in a browser and give it with --input."
        )

    def _addresses(self, client: Client) -> Iterator[str]:
        linked = {}
        # A host that is down is remembered, and fails again at once on the first name below.
        with suppress(PublisherError):
            if self.page:
                linked = pages.links(client, _SITE + self.page, self.spelling + _ENDING, "rosstat.gov.ru")
        if linked:
            yield max(linked, key=lambda address: _edition(linked[address], client.today))
        for back in range(_MONTHS_BACK + 1):
            yield _STORAGE + self.usual_name.format(add_months(client.today, -back))
        yield _STORAGE + self.usual_name.format(add_months(client.today, -12))


def _edition(name: re.Match[str], today: date) -> tuple[bool, date]:
    """Names with a year are the newer style. A month without one is the latest that has passed."""
    fields = name.groupdict()
    month = int(fields.get("month") or 1)
    year = int(fields.get("year") or today.year - (month >= today.month))
    return bool(fields.get("year")), date(year, month, 1)


_PRICES = "/statistics/price"
cpi = Workbook(_PRICES, rf"ipc(?:[-_]mes)?{_EDITION}", "ipc_mes_{:%m-%Y}.xlsx", "cpi_all")
items = Workbook(_PRICES, rf"ipc[-_]spr{_EDITION}", "ipc_spr_{:%m-%Y}.xlsx", "item_.+")
weights = Workbook(
    _PRICES, r"cpr[-_]gr[-_]tov[-_]rf[-_]\d{4}-(?P<year>20\d\d)", "CPR_Gr-Tov-RF_2001-{:%Y}.xlsx", "weight_.+"
)
weekly = Workbook(_PRICES, r"nedel[-_]ipc(?:[-_](?P<year>20\d\d))?", "Nedel_ipc.xlsx", "weekly_.+")
indicators = Workbook(None, rf"ind{_EDITION}", "ind_{:%m-%Y}.xlsx", "kep_.+")
wages = Workbook(
    "/labor_market_employment_salaries", rf"tab1[-_]zpl{_EDITION}", "tab1-zpl_{:%m-%Y}.xlsx", "wage_nominal"
)
unemployment = Workbook("/labour_force", r"trud[-_]3[-_]15-72", "Trud_3_15-72.xlsx", "unemployment_3mma")
