"""Scenario files: TOML, or a long or wide table in CSV or a workbook. docs/scenarios.md has an example of each."""

import math
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cpicast.models.components.scenario import Assumption, Kind, Scenario, When
from cpicast.models.errors import InputError
from cpicast.resources.readers import limits
from cpicast.resources.readers.cells import CellError, label, shown
from cpicast.resources.readers.dates import readings
from cpicast.resources.readers.document import Document, Sheet
from cpicast.resources.readers.numbers import decimal_marks, parse_number
from cpicast.resources.readers.workbook import percent_cells

BASELINE = "baseline"
_KINDS: dict[str, Kind] = {"level": "level", "percent": "percent", "%": "percent", "points": "points", "pp": "points"}
_HEADING_WITH_KIND = re.compile(r"(.+?)(?:[\s,(]*(%)|[\s,(]+(level|percent|points|pp))\)?", re.IGNORECASE)
_SYNONYMS = {"series": "predictor", "month": "date", "horizon": "date"}
_LONG_COLUMNS = ("scenario", "predictor", "date", "kind", "value")
_DEFAULT_SHEET = re.compile(r"(sheet|лист)?\s*\d*", re.IGNORECASE)
_FIRST_MONTH = When(1, relative=True)
_MOST_MONTHS = 120


class _Entry(NamedTuple):
    scenario: str
    series: str
    kind: Kind
    when: When
    value: float
    place: str


def read_scenarios(files: Iterable[str | Path]) -> list[Scenario]:
    """Every scenario of these files, in their order. Raises InputError with the file, the place and the cause."""
    scenarios: list[Scenario] = []
    sources: dict[str, Path] = {}
    for path in map(Path, files):
        found = _collect(_entries(path))
        if not found:
            raise InputError(f"{path}: there is no scenario in this file")
        for scenario in found:
            if scenario.name.lower() == BASELINE:
                raise InputError(
                    f"{path}: {scenario.name!r} names the forecast without a scenario; choose another name"
                )
            if scenario.name in sources:
                raise InputError(f"{path}: {sources[scenario.name]} has a scenario {scenario.name!r} too; rename one")
            sources[scenario.name] = path
        scenarios += found
    return scenarios


def _collect(entries: Iterable[_Entry]) -> list[Scenario]:
    found: dict[str, dict[tuple[str, Kind], Assumption]] = {}
    for entry in entries:
        blank = Assumption(entry.series, entry.kind, {}, entry.place)
        assumption = found.setdefault(entry.scenario, {}).setdefault((entry.series, entry.kind), blank)
        if entry.when in assumption.values:
            raise InputError(f"{entry.place}: {entry.series} already has a value for this month")
        assumption.values[entry.when] = entry.value
    return [Scenario(name, tuple(assumptions.values())) for name, assumptions in found.items()]


def _entries(path: Path) -> Iterator[_Entry]:
    document = Document(str(path), limits.read_within_limit(path))
    if path.suffix.lower() == ".toml":
        yield from _toml_entries(path, document.text or "")
        return
    shown_as_percent = percent_cells(document.content) if document.kind == "workbook" else {}
    for sheet in document.sheets:
        default = _DEFAULT_SHEET.fullmatch(sheet.name) and sum(bool(one.rows) for one in document.sheets) == 1
        table = _Table(path, sheet, shown_as_percent.get(sheet.name, set()))
        yield from table.entries(path.stem if default else sheet.name)


def _when(cell: object, place: str) -> When:
    if cell is None:
        return _FIRST_MONTH
    if re.fullmatch(r"\+?\d{1,3}", text := label(cell)) and 1 <= int(text) <= _MOST_MONTHS:
        return When(int(text), relative=True)
    periods = [period for period in readings(cell) if period.unit in ("day", "month")]
    if len(periods) == 2:
        # 01.06.2026 and 06/01/2026 can be read in two orders; a month is dated by its first day.
        periods = [period for period in periods if period.start.day == 1] or periods
    months = {12 * period.start.year + period.start.month - 1 for period in periods}
    if len(months) != 1:
        raise InputError(f"{place}: {shown(cell)} is not one month; write YYYY-MM, or 1 for the first forecast month")
    return When(months.pop(), relative=False)


def _kind(word: str, place: str) -> Kind:
    if word.lower() not in _KINDS:
        raise InputError(f"{place}: {word!r} is no kind of assumption; write level, percent or points")
    return _KINDS[word.lower()]


def _toml_entries(path: Path, text: str) -> Iterator[_Entry]:
    """Tables `[scenario.predictor]`, or `[predictor]` for one scenario that is named after the file."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    for name, table in document.items():
        alone = not isinstance(table, dict) or table.keys() & _KINDS.keys()
        for series, kinds in ({name: table} if alone else table).items():
            place = f"{path}, {name if alone else f'{name}.{series}'}"
            if not isinstance(kinds, dict) or not kinds:
                raise InputError(f"{place}: expected a table with level, percent or points, such as {{ percent = 10 }}")
            for word, given in kinds.items():
                kind = _kind(word, place)
                for when, value in _toml_values(given, place):
                    yield _Entry(path.stem if alone else name, series, kind, when, value, place)


def _toml_values(given: Any, place: str) -> Iterator[tuple[When, float]]:
    pairs = given.items() if isinstance(given, dict) else enumerate(given if isinstance(given, list) else [given], 1)
    if given in ([], {}):
        raise InputError(f"{place}: there is no value")
    for key, value in pairs:
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"{place}: {value!r} is not a number")
        yield _when(str(key), place), float(value)


class _Table:
    """One sheet: long if it has the columns `predictor` and `value`, else a column per predictor."""

    def __init__(self, path: Path, sheet: Sheet, shown_as_percent: set[tuple[int, int]]) -> None:
        self.cells, self.shown_as_percent = sheet.rows, shown_as_percent
        self.where = f"{path}, sheet {sheet.name!r}, row" if sheet.name else f"{path}, line"
        self.filled = [
            index
            for index, row in enumerate(sheet.rows)
            if any(cell is not None for cell in row) and not label(row[0]).startswith("#")
        ]
        marks = decimal_marks(cell for row in sheet.rows for cell in row)
        self.decimal = marks.pop() if len(marks) == 1 else None

    def place(self, row: int) -> str:
        return f"{self.where} {row + 1}"

    def entries(self, default_name: str) -> Iterator[_Entry]:
        if not self.filled:
            return
        header, *rows = self.filled
        headings = [label(cell) for cell in self.cells[header]]
        keys = [_SYNONYMS.get(heading.lower(), heading.lower()) for heading in headings]
        self._check_header(keys, header, rows)
        name = default_name
        for row in rows:
            named, place = dict(zip(keys, self.cells[row], strict=True)), self.place(row)
            # A name that is written once, or in merged cells, holds for the rows below it.
            name, when = label(named.get("scenario")) or name, _when(named.get("date"), place)
            if "predictor" in keys:
                kind = _kind(label(named["kind"]), place) if named.get("kind") else "level"
                value = self._number(row, keys.index("value"), kind)
                if value is None or not named["predictor"]:
                    raise InputError(f"{place}: the {'value' if value is None else 'predictor'} is missing")
                yield _Entry(name, label(named["predictor"]), kind, when, value, place)
                continue
            for column, heading in enumerate(headings):
                match = _HEADING_WITH_KIND.fullmatch(heading)
                series, kind = (match[1], _kind(match[2] or match[3], place)) if match else (heading, "level")
                if keys[column] not in ("scenario", "date") and (value := self._number(row, column, kind)) is not None:
                    yield _Entry(name, series, kind, when, value, place)

    def _check_header(self, keys: list[str], header: int, rows: list[int]) -> None:
        place, long = self.place(header), "predictor" in keys
        if ("value" if long else "date") not in keys:
            raise InputError(f"{place}: expected the columns {', '.join(_LONG_COLUMNS)}, or date and one per predictor")
        for column, key in enumerate(keys):
            if key and keys.count(key) > 1:
                raise InputError(f"{place}: there are two columns {key!r}")
            if not key and (stray := [row for row in rows if self.cells[row][column] is not None]):
                raise InputError(f"{self.place(stray[0])}: column {column + 1} has a value and no heading")
            if long and key and key not in (*_LONG_COLUMNS, "note"):
                raise InputError(
                    f"{place}: unknown column {key!r}; the columns are {', '.join(_LONG_COLUMNS)} and note"
                )

    def _number(self, row: int, column: int, kind: Kind) -> float | None:
        cell = self.cells[row][column]
        try:
            value = parse_number(cell, self.decimal)
        except CellError as error:
            raise InputError(f"{self.place(row)}: {error}") from None
        formatted = (row, column) in self.shown_as_percent
        if kind == "level" and (formatted or "%" in label(cell)):
            raise InputError(
                f"{self.place(row)}: a level is written with a per cent sign. For a shock, set the kind to percent or "
                "end the heading with %; for the level of a rate, leave the sign out"
            )
        return round(100 * value, 10) if formatted and value is not None else value
