"""The federal budget from the open data of Russia's Ministry of Finance."""

from collections.abc import Iterator
from datetime import date

from cpicast.models.notices import Notice
from cpicast.resources.publishers import pages
from cpicast.resources.publishers.downloads import Download, Observation, Order, add_months, of_replies
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers import parse_number
from cpicast.resources.readers.cells import label
from cpicast.resources.readers.dates import parse_month, parse_year
from cpicast.resources.readers.document import Document

_PAGE = "https://minfin.gov.ru/opendata/7710168360-fedbud_month/"
_COLUMNS = {"доходы, всего": "fed_revenue", "расходы, всего": "fed_expenditure"}


def budget(order: Order) -> list[Download]:
    linked = pages.links(order.client, _PAGE, r"data-(\d{8}T\d{4})-structure-\d{8}T\d{4}\.csv", "minfin.gov.ru")
    if not linked:
        raise PublisherError(
            Notice("minfin_no_link", "minfin.gov.ru has no link to the budget's data file on its page.")
        )
    address = max(linked, key=lambda address: linked[address][1])
    name, data = pages.file_name(address), order.client.get(address)
    # The file begins in 2011, and Rosstat's short-term indicators give the years before.
    return [of_replies("minfin_budget", {name: data}, _observations(name, data), partial=True)]


def _observations(name: str, data: bytes) -> Iterator[Observation]:
    header, *rows = Document(name, data).sheets[0].rows
    titles = [label(cell).lower() for cell in header]
    for title, series in _COLUMNS.items():
        if title not in titles:
            raise PublisherError(
                Notice(
                    "minfin_lacks_column",
                    "{file} has no column {column!r}, so its layout may have changed.",
                    file=name,
                    column=title,
                )
            )
        totals = {}
        for row in rows:
            year, month = parse_year(row[0]), parse_month(row[1])
            if year and month and (total := parse_number(row[titles.index(title)], ",")) is not None:
                totals[date(year, month, 1)] = total
                yield f"{series}_ytd", date(year, month, 1), total
        for day, total in totals.items():
            # After a gap the difference would span several months.
            before = 0 if day.month == 1 else totals.get(add_months(day, -1))
            if before is not None:
                yield series, day, round(total - before, 6)
