"""What is needed of a publisher's web page: its links, and the cells of its tables."""

import re
from html.parser import HTMLParser
from urllib.parse import unquote, urljoin, urlsplit

from cpicast.resources.publishers.client import Client


class _Page(HTMLParser):
    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.links: list[str] = []
        self.rows: list[list[str]] = []
        self._in_cell = False
        self.feed(data.decode(errors="replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (link := dict(attrs).get("href")):
            self.links.append(link.strip())
        elif tag == "tr":
            self.rows.append([])
            self._in_cell = False
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._in_cell = self._in_cell and tag not in ("td", "th", "tr", "table")

    def handle_data(self, data: str) -> None:
        if self._in_cell:
            self.rows[-1][-1] += data


def table_rows(data: bytes) -> list[list[str]]:
    return [[" ".join(cell.split()) for cell in row] for row in _Page(data).rows]


def file_name(address: str) -> str:
    """The last part of an address, fit to be the name of a file."""
    return re.sub(r"[^\w.()-]+", "_", unquote(urlsplit(address).path.rpartition("/")[2]))


def links(client: Client, page: str, name: str, domain: str) -> dict[str, re.Match[str]]:
    """The addresses within `domain` that a page links to and whose file name matches, in any letter case."""
    found = {}
    for link in _Page(client.get(page, expect="page")).links:
        try:
            parts = urlsplit(urljoin(page, link))
        except ValueError:
            continue
        address = parts._replace(scheme="https", fragment="").geturl()
        if f".{parts.hostname}".endswith(f".{domain}") and (match := re.fullmatch(name, file_name(address), re.I)):
            found[address] = match
    return found
