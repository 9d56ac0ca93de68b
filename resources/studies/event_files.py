"""Reading a calendar of tariffs and taxes from CSV or a workbook. docs/events.md has the columns."""

import re
from calendar import monthrange
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cpicast.models.data.events import Event
from cpicast.models.errors import InputError
from cpicast.models.validation import describe_errors
from cpicast.resources.readers import limits, parse_date
from cpicast.resources.readers.cells import CellError, label, shown
from cpicast.resources.readers.dates import readings
from cpicast.resources.readers.document import Document, Sheet
from cpicast.resources.readers.numbers import decimal_marks, parse_number
from cpicast.resources.readers.workbook import percent_cells

_REQUIRED = ("kind", "effective", "size", "known_by")
_OPTIONAL = ("component", "share", "country")
_SYNONYMS = {
    "known_from": "known_by",
    "known": "known_by",
    "basket_share": "share",
    "weight": "share",
    "вид": "kind",
    "действует_с": "effective",
    "размер": "size",
    "известно_с": "known_by",
    "компонент": "component",
    "доля": "share",
    "страна": "country",
}


def read_events(path: Path, country: str | None = None, components: Collection[str] = ()) -> tuple[Event, ...]:
    """Rows of other countries and further columns are passed over. Raises InputError with the row and the cause."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such calendar of events")
    document = Document(str(path), limits.read_within_limit(path))
    as_percent = percent_cells(document.content) if document.kind == "workbook" else {}
    tables = [_Table(path, sheet, as_percent.get(sheet.name, set())) for sheet in document.sheets]
    if not any(table.columns for table in tables):
        raise InputError(f"{path}: a calendar of events needs the columns {', '.join(_REQUIRED)}")
    countries = {one for table in tables for one in table.countries() if one}
    if len(countries) > 1 and country is None:
        raise InputError(f"{path}: it has rows for {', '.join(sorted(countries))}; set the study's `country`")
    if countries and country is not None and country not in countries:
        raise InputError(f"{path}: its rows are for {', '.join(sorted(countries))}, and the study is for {country}")
    found: dict[object, tuple[str, Event]] = {}
    for place, event in (row for table in tables for row in table.events(country, components)):
        earlier, twin = found.setdefault((event.subject, event.known_by), (place, event))
        if twin != event:
            raise InputError(f"{place}: it differs from {earlier} on the same event and has the same known_by")
    return tuple(event for _, event in found.values())


def _word(cell: object) -> str:
    return re.sub(r"[\s_-]+", "_", label(cell).casefold())


def _key(heading: object) -> str:
    """`Size, %` and `Known by (date)` are `size` and `known_by`."""
    word = _word(re.split(r"[,(%]", label(heading))[0].strip())
    return _SYNONYMS.get(word, word)


class _Table:
    """One sheet. It has no `columns` if it holds something else, such as notes."""

    def __init__(self, path: Path, sheet: Sheet, as_percent: set[tuple[int, int]]) -> None:
        self._cells, self._as_percent = sheet.rows, as_percent
        self._where = f"{path}, sheet {sheet.name!r}, row" if sheet.name else f"{path}, line"
        filled = [
            index
            for index, row in enumerate(sheet.rows)
            if any(cell is not None for cell in row) and not label(row[0]).startswith("#")
        ]
        self.columns: dict[str, int] = {}
        self._rows: list[int] = []
        for header in filled[:20]:
            keys = [_key(cell) for cell in sheet.rows[header]]
            if len(missing := [key for key in _REQUIRED if key not in keys]) > 2:
                continue
            if missing:
                raise InputError(f"{self._where} {header + 1}: there is no column {' or '.join(missing)}")
            if twice := [key for key in (*_REQUIRED, *_OPTIONAL) if keys.count(key) > 1]:
                raise InputError(f"{self._where} {header + 1}: there are two columns {twice[0]}")
            self.columns = {key: keys.index(key) for key in (*_REQUIRED, *_OPTIONAL) if key in keys}
            self._rows = [row for row in filled if row > header]
            break
        marks = decimal_marks(self._cell(row, key) for row in self._rows for key in ("size", "share"))
        self._decimal = marks.pop() if len(marks) == 1 else None

    def _cell(self, row: int, key: str) -> object:
        return self._cells[row][self.columns[key]] if key in self.columns else None

    def countries(self) -> list[str]:
        return [label(self._cell(row, "country")).upper() for row in self._rows]

    def events(self, country: str | None, components: Collection[str]) -> Iterator[tuple[str, Event]]:
        by_word = {_word(name): name for name in components}
        for row, its_country in zip(self._rows, self.countries(), strict=True):
            if country and its_country not in ("", country):
                continue
            place = f"{self._where} {row + 1}"
            try:
                yield place, Event(**self._fields(row, by_word))
            except CellError as error:
                raise InputError(f"{place}: {error}") from None
            except ValidationError as error:
                raise InputError(f"{place}: {describe_errors(error, Event)}") from None

    def _fields(self, row: int, components: Mapping[str, str]) -> dict[str, Any]:
        kind, named = _word(self._cell(row, "kind")), self._cell(row, "component")
        if not kind or self._cell(row, "effective") is None:
            raise CellError(f"{'effective' if kind else 'kind'} is empty")
        if named is not None and _word(named) not in components:
            known = f"it has {', '.join(components.values())}" if components else "give a `share` in its place"
            raise CellError(f"the study has no component {shown(named)}; {known}")
        effective = self._day(row, "effective")
        fields = {
            "kind": kind,
            "effective": effective,
            "size": self._number(row, "size"),
            "known_by": effective if self._cell(row, "known_by") is None else self._day(row, "known_by"),
            "component": components.get(kind if named is None else _word(named)),
            "share": self._number(row, "share"),
        }
        return {key: value for key, value in fields.items() if value is not None}

    def _day(self, row: int, key: str) -> date:
        """An event dated by its month begins on the first, and news dated so is taken to come on the last."""
        cell = self._cell(row, key)
        units = {period.unit for period in readings(cell)}
        if (day := parse_date(cell)) is None or not units <= {"day", "month"}:
            raise CellError(f"{key} {shown(cell)} is not a day or a month, such as 2026-10-01 or 2026-10")
        return day.replace(day=monthrange(day.year, day.month)[1]) if key == "known_by" and "month" in units else day

    def _number(self, row: int, key: str) -> float | None:
        value = parse_number(self._cell(row, key), self._decimal)
        formatted = value is not None and (row, self.columns[key]) in self._as_percent
        return round(100 * value, 10) if value is not None and formatted else value
