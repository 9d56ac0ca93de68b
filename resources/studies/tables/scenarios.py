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
from cpicast.resources.readers.cells import keyword, shown
from cpicast.resources.readers.dates import Period, readings
from cpicast.resources.readers.declared import Column, Form, Row, read_rows
from cpicast.resources.readers.document import Document

BASELINE = "baseline"
_KINDS: dict[str, Kind] = {"level": "level", "percent": "percent", "%": "percent", "points": "points", "pp": "points"}
_HEADING_WITH_KIND = re.compile(r"(.+?)(?:[\s,(]*(%)|[\s,(]+(level|percent|points|pp))\)?", re.IGNORECASE)
_FORM = Form(
    columns=(
        Column("scenario", carries_down=True),
        Column("predictor", synonyms="series"),
        Column("date", "months", "month|horizon"),
        Column("kind"),
        Column("value", "numbers"),
        Column("note"),
    ),
    required=(["value", "date"],),
    open_unless="predictor",
    sheets_apart=True,
)
"""Long if it has the column `predictor`; otherwise each further column is a predictor."""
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


def notes_on_scenarios(files: Iterable[Path]) -> list[str]:
    return [note for path in files if not _is_toml(path) for note in read_rows(path, _FORM).notes]


def _is_toml(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _entries(path: Path) -> Iterator[_Entry]:
    if _is_toml(path):
        yield from _toml_entries(path, Document(str(path), limits.read_within_limit(path)).text or "")
        return
    rows = read_rows(path, _FORM).rows
    is_one_sheet = len({row.sheet for row in rows}) == 1
    for row in rows:
        default = path.stem if is_one_sheet and _DEFAULT_SHEET.fullmatch(row.sheet) else row.sheet
        yield from _row_entries(row, row.label("scenario") or default)


def _when(text: str, period: Period | None, place: str) -> When:
    """`period` is the date that the text names, if it names one."""
    if not text:
        return _FIRST_MONTH
    if re.fullmatch(r"\+?\d{1,3}", text) and 1 <= int(text) <= _MOST_MONTHS:
        return When(int(text), relative=True)
    if period is None or period.months > 1:
        raise InputError(f"{place}: {shown(text)} is not one month; write YYYY-MM, or 1 for the first forecast month")
    return When(period.last_month, relative=False)


def _kind(word: str, place: str) -> Kind:
    if keyword(word) not in _KINDS:
        raise InputError(f"{place}: {word!r} is no kind of assumption; write level, percent or points")
    return _KINDS[keyword(word)]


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
        periods = readings(str(key))
        # Of the two orders of day and month in 01.06.2026, a month is dated by its first day.
        periods = tuple(period for period in periods if period.start.day == 1) or periods
        yield _when(str(key), periods[0] if len(periods) == 1 else None, place), float(value)


def _row_entries(row: Row, scenario: str) -> Iterator[_Entry]:
    when = _when(row.label("date"), row.period("date"), row.place)
    if "predictor" in row.cells:
        kind = _kind(row.label("kind"), row.place) if row.label("kind") else "level"
        if (value := _number(row, "value", kind)) is None or not row.label("predictor"):
            raise InputError(f"{row.place}: the {'value' if value is None else 'predictor'} is missing")
        yield _Entry(scenario, row.label("predictor"), kind, when, value, row.place)
        return
    if "kind" in row.cells or "value" in row.cells:
        raise InputError(f"{row.place}: the columns kind and value need a column predictor beside them")
    for heading in row.numbers:
        match = _HEADING_WITH_KIND.fullmatch(heading)
        series, kind = (match[1], _kind(match[2] or match[3], row.place)) if match else (heading, "level")
        if (value := _number(row, heading, kind)) is not None:
            yield _Entry(scenario, series, kind, when, value, row.place)


def _number(row: Row, column: str, kind: Kind) -> float | None:
    if kind == "level" and column in row.percents:
        raise InputError(
            f"{row.place}: a level is written with a per cent sign. For a shock, set the kind to percent or "
            "end the heading with %; for the level of a rate, leave the sign out"
        )
    return row.number(column)
