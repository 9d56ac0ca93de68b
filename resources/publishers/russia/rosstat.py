"""Rosstat's workbooks. Their names carry the last month of data, so the link moves with every release."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice
from cpicast.models.phrases import first_few
from cpicast.resources.publishers import pages
from cpicast.resources.publishers.client import Client
from cpicast.resources.publishers.downloads import Download, Order, add_months, of_file
from cpicast.resources.publishers.errors import BY_HAND, NotPublished, PublisherError

_SITE = "https://rosstat.gov.ru"
_STORAGE = f"{_SITE}/storage/mediabank/"
_EDITION = r"[-_](?P<month>0?[1-9]|1[0-2])(?:[-_](?P<year>20\d\d))?"
_ENDING = r"(?:[-_]?\(\d\)|_\d)?\.xlsx"
_MONTHS_BACK = 6
_MOST_ALIKE = 5


@dataclass(frozen=True)
class Workbook:
    page: str | None
    """The page that links to it."""
    spelling: str
    """A pattern for every name that it has had, without the ending."""
    usual_name: str
    """A format of the last month of data, to try when the page does not help."""
    series: str
    likeness: str
    """A pattern for how a name begins that may be this workbook's, in a spelling not yet seen."""

    def __call__(self, order: Order) -> list[Download]:
        client = order.client
        client.certificate_folder = order.folder or client.certificate_folder
        linked = self._linked(client)
        spelt = ((re.fullmatch(self.spelling + _ENDING, pages.file_name(one), re.I), one) for one in linked)
        dated = {address: _edition(name, client.today) for name, address in spelt if name}
        alike = [one for one in linked if one not in dated and re.match(self.likeness, pages.file_name(one), re.I)]
        found, unread = [], [pages.file_name(one) for one in alike[_MOST_ALIKE:]]
        # A name that tells no month is opened, and its data tell.
        for address in alike[:_MOST_ALIKE]:
            try:
                found.append(self._open(client, address))
            except (PublisherError, InputError):
                unread.append(pages.file_name(address))
        if dated:
            with suppress(NotPublished):
                found.append(self._open(client, max(dated, key=dated.__getitem__)))
        newest = (
            max(reversed(found), key=_last_day) if found else self._by_usual_name(client, bool(linked and not dated))
        )
        if not unread:
            return [newest]
        note = Notice(
            "rosstat_link_unread",
            "Rosstat's page also links to {files}, which could not be read and may be a newer edition",
            files=first_few(unread, 3),
        )
        return [replace(newest, reading=replace(newest.reading, notes=(*newest.reading.notes, note)))]

    def _linked(self, client: Client) -> list[str]:
        """All the workbooks on its page. A host that is down is remembered, and fails again on the first usual name."""
        with suppress(PublisherError):
            if self.page:
                return list(pages.links(client, _SITE + self.page, r".+\.(?:xls[xmb]?|zip|rar)", "rosstat.gov.ru"))
        return []

    def _open(self, client: Client, address: str) -> Download:
        return of_file(pages.file_name(address), client.get(address, expect="zip"), self.series)

    def _by_usual_name(self, client: Client, is_renamed: bool) -> Download:
        """Old editions stay online. Once the link is renamed, only last month's is sure to be the newest."""
        names = [self.usual_name.format(add_months(client.today, -back)) for back in (*range(_MONTHS_BACK + 1), 12)]
        for name in dict.fromkeys(names):
            if is_renamed and name in names[2:]:
                raise PublisherError(
                    Notice(
                        "rosstat_no_link",
                        "rosstat.gov.ru{page} has no link to the workbook in a known form. {advice}",
                        page=self.page,
                        advice=BY_HAND,
                    )
                )
            with suppress(NotPublished):
                return self._open(client, _STORAGE + name)
        raise PublisherError(
            Notice(
                "rosstat_no_workbook",
                "rosstat.gov.ru has no workbook under the names tried, from {first} to {last}. {advice}",
                first=names[0],
                last=names[-1],
                advice=BY_HAND,
            )
        )


def _last_day(workbook: Download) -> date:
    return workbook.reading.frame.dropna(subset="value")["date"].max().date()


def _edition(name: re.Match[str], today: date) -> tuple[bool, date]:
    """Names with a year are the newer style. A month without one is the latest that has passed."""
    fields = name.groupdict()
    month = int(fields.get("month") or 1)
    year = int(fields.get("year") or today.year - (month >= today.month))
    return bool(fields.get("year")), date(year, month, 1)


_PRICES = "/statistics/price"
cpi = Workbook(
    _PRICES, rf"ipc(?:[-_]mes)?{_EDITION}", "ipc_mes_{:%m-%Y}.xlsx", "cpi_all", r"(?:i[-_])?ipc(?:[-_]?mes|[-_]?\d|\.)"
)
items = Workbook(_PRICES, rf"ipc[-_]spr{_EDITION}", "ipc_spr_{:%m-%Y}.xlsx", "item_.+", r"ipc[-_]?spr")
weights = Workbook(
    _PRICES,
    r"cpr[-_]gr[-_]tov[-_]rf[-_]\d{4}-(?P<year>20\d\d)",
    "CPR_Gr-Tov-RF_2001-{:%Y}.xlsx",
    "weight_.+",
    r"cpr[-_]?gr",
)
weekly = Workbook(
    _PRICES, r"nedel[-_]ipc(?:[-_](?P<year>20\d\d))?", "Nedel_ipc.xlsx", "weekly_.+", r"ned[a-z]*[-_]?ipc|ipc[-_]?ned"
)
indicators = Workbook(None, rf"ind{_EDITION}", "ind_{:%m-%Y}.xlsx", "kep_.+", r"ind[-_]?\d")
wages = Workbook(
    "/labor_market_employment_salaries",
    rf"tab1[-_]zpl{_EDITION}",
    "tab1-zpl_{:%m-%Y}.xlsx",
    "wage_nominal",
    r"tab[-_]?1[-_]?zpl",
)
unemployment = Workbook(
    "/labour_force", r"trud[-_]3[-_]15-72", "Trud_3_15-72.xlsx", "unemployment_3mma", r"trud[-_]?3[-_]15[-_]72"
)
