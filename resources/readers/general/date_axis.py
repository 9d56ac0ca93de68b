"""Finding the dates that run down a table: one column of dates, or years and months side by side."""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from cpicast.resources.readers import dates
from cpicast.resources.readers.cells import CellError, label
from cpicast.resources.readers.dates import Period
from cpicast.resources.readers.general import headings
from cpicast.resources.readers.general.date_checks import check_sequence
from cpicast.resources.readers.general.table import Table
from cpicast.resources.readers.numbers import is_number

SAMPLE_ROWS = 400
_SEARCHED_COLUMNS = 200
_USUAL_STEPS_IN_DAYS = {1, 2, 3, 4, 7, *range(28, 34), *range(89, 93), 365, 366}


@dataclass(frozen=True)
class Axis:
    column: int
    """The column of dates, or of months or quarters when `year` is set."""
    count: int
    heading: int | None
    """The row in which a word such as "date" stands above the dates."""
    spelled: bool
    """The cells are dates by their form. Bare numbers such as 202403 might be values instead."""
    year: int | None = None
    day: int | None = None

    @property
    def columns(self) -> set[int]:
        return {column for column in (self.column, self.year, self.day) if column is not None}

    @property
    def strength(self) -> tuple[bool, bool, int]:
        return self.heading is not None, self.spelled, self.count


def find_axis(table: Table) -> Axis | None:
    sample = [
        [row[column] for row in table.rows[:SAMPLE_ROWS]] for column in range(min(table.width, _SEARCHED_COLUMNS))
    ]
    whole = [axis for column, cells in enumerate(sample) if (axis := _date_column(column, cells))]
    annual = {axis.column for axis in whole if all(dates.parse_year(cell) for cell in _dated(sample[axis.column]))}
    finer = [axis for axis in whole if axis.column not in annual]
    if named := [axis for axis in finer if axis.heading is not None]:
        return named[0]
    if split := _split_axis(sample):
        return split
    most = max((axis.count for axis in whole), default=0)
    full = [axis for axis in whole if 2 * axis.count >= most or axis.heading is not None]
    return max(full, key=lambda axis: (axis.spelled, axis.heading is not None, -axis.column), default=None)


def _dated(cells: list[object]) -> list[object]:
    return [cell for cell in cells if dates.readings(cell)]


def _date_column(column: int, cells: list[object]) -> Axis | None:
    filled = [row for row, cell in enumerate(cells) if cell is not None]
    dated = [row for row in filled if dates.readings(cells[row])]
    if not dated:
        return None
    roles = {row: role for row in filled if row < dated[-1] and (role := headings.role(cells[row]))}
    heading = next((row for row, role in roles.items() if role in headings.CALENDAR), None)
    above = max((row for row in filled if row < dated[0]), default=-1)
    if heading is None and {roles.get(filled[0]), roles.get(above)} & {"vintage", "value"}:
        return None
    if heading is not None:
        # "Date | 1 May 2024" among the details of an export is not the heading of the table.
        first = next(row for row in dated if row > heading)
        heading = max(row for row, role in roles.items() if row < first and role in headings.CALENDAR)
        dated = [row for row in dated if row > heading]
    spelled = sum(not is_number(cells[row]) for row in dated)
    between = sum(dated[0] <= row <= dated[-1] for row in filled)
    if 2 * len(dated) < between:
        return None
    if 2 * spelled < len(dated) and heading is None:
        numbers = sum(map(is_number, cells[dated[0] :]))
        if len(dated) < 0.9 * numbers or not _is_regular([dates.readings(cells[row])[0].start for row in dated]):
            return None
    return Axis(column, len(dated), heading, 2 * spelled >= len(dated))


def _is_regular(days: list[date]) -> bool:
    steps = [(later - earlier).days for earlier, later in pairwise(sorted(set(days)))]
    return bool(steps) and sum(step in _USUAL_STEPS_IN_DAYS for step in steps) >= 0.9 * len(steps)


def _split_axis(sample: list[list[object]]) -> Axis | None:
    """Months or quarters without their year, which stands in another column or on a row of its own above them."""
    titled: dict[str, tuple[int, int]] = {}
    for column, cells in enumerate(sample):
        for row, cell in enumerate(cells[:40]):
            if (role := headings.role(cell)) in headings.CALENDAR:
                titled.setdefault(str(role), (column, row))
    part = titled.get("month") or titled.get("quarter")
    if part and "year" in titled and titled["year"][1] == part[1]:
        count = sum(cell is not None for cell in sample[part[0]][part[1] + 1 :])
        day = titled["day"][0] if "day" in titled and titled["day"][1] == part[1] else None
        return Axis(part[0], count, part[1], True, titled["year"][0], day)
    for column, cells in enumerate(sample):
        named = [row for row, cell in enumerate(cells) if dates.parse_month(cell) or dates.parse_quarter(cell)]
        if len(named) < 3:
            continue
        for year in (column - 1, column, column + 1, column - 2):
            if 0 <= year < len(sample) and _holds_years(sample[year][max(named[0] - 1, 0) : named[-1] + 1]):
                above = [row for row in range(named[0]) if headings.role(cells[row]) in headings.CALENDAR]
                return Axis(column, len(named), max(above, default=None), True, year)
    return None


def _holds_years(cells: list[object]) -> bool:
    years = sum(dates.parse_year(cell) is not None for cell in cells)
    return years > 0 and years >= sum(map(is_number, cells))


def periods(table: Table, axis: Axis) -> dict[int, Period]:
    """The period of each row that has one."""
    rows = range(0 if axis.heading is None else axis.heading + 1, len(table.rows))
    if axis.year is not None:
        return _split_periods(table, axis, axis.year, rows)
    cells = table.column(axis.column, rows)
    try:
        found, note = dates.parse_periods(cells)
        check_sequence(cells, found)
    except CellError as error:
        raise table.error(rows[error.index], axis.column, error) from None
    if note:
        table.notes.append(f"{table.name}: {note}")
    return {row: period for row, period in zip(rows, found, strict=True) if period}


def _split_periods(table: Table, axis: Axis, year_column: int, rows: range) -> dict[int, Period]:
    counts = None if axis.heading is None else headings.role(table.rows[axis.heading][axis.column])
    found: dict[int, Period] = {}
    year = None
    for row in rows:
        cells = table.rows[row]
        part, stated = cells[axis.column], dates.parse_year(cells[year_column])
        # A year is often written once, in a merged cell, for all of its months.
        if stated or (cells[year_column] is not None and year_column != axis.column):
            year = stated
        text = label(part).lower()
        number = int(text) if text.isdecimal() and len(text) < 3 else dates.ROMAN.get(text)
        quarter = dates.parse_quarter(part) or (number if counts == "quarter" else None)
        month = dates.parse_month(part) or (number if counts == "month" else None)
        try:
            if year and quarter:
                found[row] = Period(date(year, 3 * quarter - 2, 1), "quarter")
            elif year and month and axis.day is not None:
                found[row] = Period(date(year, month, int(label(cells[axis.day]))), "day")
            elif year and month:
                found[row] = Period(date(year, month, 1), "month")
            elif stated and (part is None or year_column == axis.column):
                found[row] = Period(date(stated, 1, 1), "year")
        except (ValueError, OverflowError):
            raise table.error(row, axis.column, "the year, month and day of this row make no date.") from None
    return found
