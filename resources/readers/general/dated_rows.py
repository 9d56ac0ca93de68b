"""A table with a date to each row: wide (a column per series) or long (a column of series names)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

from cpicast.resources.readers import dates
from cpicast.resources.readers.cells import CellError, label, shown
from cpicast.resources.readers.dates import Period
from cpicast.resources.readers.document import NotASeriesFile
from cpicast.resources.readers.general import captions, date_axis, headings
from cpicast.resources.readers.general.date_axis import Axis
from cpicast.resources.readers.general.header import check_undated_rows, column_names, find_header
from cpicast.resources.readers.general.table import Table
from cpicast.resources.readers.numbers import is_missing, is_number
from cpicast.resources.readers.observations import UNNAMED, observations

_SAMPLE = 2000


@dataclass(frozen=True)
class _Columns:
    """The columns beside the dates, sorted by what they hold."""

    header: int | None
    titles: dict[int, object]
    values: list[int]
    labels: list[int]
    dates: list[int]
    vintage: int | None
    empty: list[int]

    def having(self, role: headings.Role, among: Sequence[int]) -> list[int]:
        return [column for column in among if headings.role(self.titles[column]) == role]


def read_dated_rows(table: Table, axis: Axis, span: range | None = None) -> pd.DataFrame:
    """The observations in the columns of `span`; by default in all."""
    # Above a row of dates there are only titles.
    span = span or range(axis.column if table.turned else 0, table.width)
    beside = [column for column in span if column not in axis.columns]
    periods = date_axis.periods(table, axis)
    rows = _data_rows(table, axis, periods, beside)
    columns = _sort_columns(table, axis, rows, beside)
    if columns.having("forecast", beside):
        raise NotASeriesFile(f"{table.name}: this is a table of forecasts, not of observations.")

    if starts := _further_tables(columns, axis):
        edges = pairwise([span.start, *starts, span.stop])
        axes = [axis, *(replace(axis, column=start, year=None, day=None) for start in starts)]
        return pd.concat(read_dated_rows(table, own, range(*edge)) for own, edge in zip(axes, edges, strict=True))
    if axis.heading is None and any(not headings.is_about_the_file(columns.titles[other]) for other in columns.dates):
        raise NotASeriesFile(f"{table.name}: several columns hold dates. If one dates the values, name it 'date'.")
    if not columns.values:
        raise NotASeriesFile(f"{table.name}: there are dates, but no numbers beside them.")

    days = [periods[row] for row in rows]
    vintages = None if columns.vintage is None else _vintages(table, rows, columns.vintage)
    keys = _key_columns(table, columns, rows, list(zip(days, vintages or days, strict=True)))
    names = _value_names(table, columns, rows, bool(keys))
    check_undated_rows(table, axis, columns.header, rows, list(names))
    for column in columns.labels:
        if column not in keys and not keys and headings.role(columns.titles[column]) is None:
            table.note(rows[0], column, f"{shown(columns.titles[column])} holds text and was left out.")

    for column in columns.empty:
        if not keys and columns.titles[column] is not None and headings.role(columns.titles[column]) is None:
            table.note(rows[0], column, f"{shown(columns.titles[column])} has no values.")
            # On its side, a name with nothing after it is a subheading or a footnote.
            if not table.turned or any(table.rows[row][column] is not None for row in rows):
                table.captions.setdefault(label(columns.titles[column]), [])

    values = table.numbers(rows, list(names))
    prefixes = _row_names(table, rows, keys, values)
    editions = _editions_across(table, columns, names) if vintages is None else {}
    above, titles = captions.above_columns(table, columns.header, rows[0], list(names), axis.column)
    if table.turned:
        titles = captions.titles([table.column(column) for column in range(min(axis.columns))])
    units = columns.having("unit", columns.labels)
    described = [*units, *keys, *(c for c in columns.labels if headings.role(columns.titles[c]) != "remark")]
    beside_rows = captions.beside_rows(table, rows, prefixes or [""] * len(rows), described)
    parts = []
    for (column, name), numbers in zip(names.items(), values, strict=True):
        series: str | list[str] = UNNAMED if editions else name
        if prefixes:
            series = prefixes if len(names) == 1 or editions else [f"{prefix}_{name}" for prefix in prefixes]
        for own, prefix in dict(zip(series, prefixes, strict=True) if prefixes else [(str(series), "")]).items():
            # Beside several columns of values, a heading says more of the measure than what the row shares.
            near = [*beside_rows[prefix], *above[column]] if len(names) == 1 else [*above[column], *beside_rows[prefix]]
            table.captions[own] = near + titles
        known = [editions[column]] * len(rows) if editions else vintages
        parts.append(observations(series, days, numbers, rows, column, known))
    frame = pd.concat(parts)
    # Only a long table can say that a vintage dropped an observation.
    return frame if vintages and len(names) == 1 else frame.dropna(subset="value")


def _data_rows(table: Table, axis: Axis, periods: dict[int, Period], beside: list[int]) -> list[int]:
    """The dated rows from the first that has a number: a date above it may be part of the title."""
    rows = list(periods)
    for index, row in enumerate(rows):
        if any(is_number(table.rows[row][column]) for column in beside):
            if axis.heading is None and len(rows) - index == 1 and len(table.rows) > 3 and not table.turned:
                break
            if axis.heading is None and index and _is_first_observation(rows, index, periods):
                index -= 1
            return rows if axis.heading is not None else rows[index:]
    if axis.heading is None or not rows:
        raise NotASeriesFile(f"{table.name}: there are dates, but no numbers beside them.")
    return rows


def _is_first_observation(rows: list[int], index: int, periods: dict[int, Period]) -> bool:
    """Whether the dated row above `rows[index]` belongs to the same run of dates, and so is no header."""
    if index + 1 == len(rows) or rows[index - 1] + 1 != rows[index]:
        return False
    above, first, second = (periods[row].start for row in rows[index - 1 : index + 2])
    return abs((first - above).days - (second - first).days) <= 3


def _sort_columns(table: Table, axis: Axis, rows: list[int], beside: list[int]) -> _Columns:
    sample = rows[:: len(rows) // _SAMPLE + 1]
    filled = {column: [cell for cell in table.column(column, sample) if not is_missing(cell)] for column in beside}
    for column in beside:
        filled[column] = filled[column] or [cell for cell in table.column(column, rows) if not is_missing(cell)]
    used = [column for column in beside if filled[column]]
    header = find_header(table, axis, rows[0], used)
    titles = {column: None if header is None else table.rows[header][column] for column in beside}
    values, labels, counters, other_dates, vintage = [], [], [], [], None
    for column in used:
        cells, role = filled[column], headings.role(titles[column])
        numbers = sum(map(is_number, cells))
        if role == "vintage":
            vintage = column
        elif role == "value":
            values.append(column)
        elif (role in ("counter", "label") or titles[column] is None) and _counts(cells):
            counters.append(column)
        elif role in ("series", "label"):
            labels.append(column)
        elif role == "date" or 2 * sum(not is_number(c) and bool(dates.readings(c)) for c in cells) > len(cells):
            other_dates.append(column)
        elif role in headings.CALENDAR and (numbers == 0 or all(label(cell).isdecimal() for cell in cells)):
            continue
        elif 2 * numbers >= len(cells) and role not in ("unit", "remark"):
            values.append(column)
        else:
            labels.append(column)
    values = values or [column for column in counters if column > axis.column][-1:]
    if not values:
        # Numbers with words attached get a message about the first of them.
        values = [column for column in labels if label(filled[column][0])[:1].isdecimal()][-1:]
    labels = [column for column in labels if column not in values]
    return _Columns(header, titles, values, labels, other_dates, vintage, [c for c in beside if not filled[c]])


def _counts(cells: list[object]) -> bool:
    """Whether a column only numbers the rows."""
    texts = [label(cell) for cell in cells]
    if not all(text.isdecimal() and len(text) < 9 for text in texts) or len(texts) < 2:
        return False
    numbers = list(map(int, texts))
    return min(numbers) <= 1 and len(set(numbers)) == len(numbers) and len({b - a for a, b in pairwise(numbers)}) == 1


def _further_tables(columns: _Columns, axis: Axis) -> list[int]:
    """Where tables stand side by side, the date column of each after the first."""
    starts = [
        column
        for column in columns.dates
        if any(axis.column < value < column for value in columns.values)
        and column + 1 in columns.values
        and not headings.is_about_the_file(columns.titles[column])
    ]
    return [] if columns.vintage is not None else starts


def _vintages(table: Table, rows: list[int], column: int) -> list[Period]:
    cells = table.column(column, rows)
    try:
        found, _ = dates.parse_periods(cells)
    except CellError as error:
        raise table.error(rows[error.index], column, error) from None
    if None in found:
        index = found.index(None)
        raise table.error(rows[index], column, f"the vintage {shown(cells[index])} is not a date. Write YYYY-MM-DD.")
    return [period for period in found if period]


def _editions_across(table: Table, columns: _Columns, names: dict[int, str]) -> dict[int, Period]:
    """Columns that are all headed by dates are vintages of one series."""
    titles = [columns.titles[column] for column in names]
    if columns.header is None or len(titles) < 2 or any(is_number(t) or not dates.readings(t) for t in titles):
        return {}
    try:
        found, _ = dates.parse_periods(titles)
    except CellError as error:
        raise table.error(columns.header, list(names)[error.index], error) from None
    return {column: period for column, period in zip(names, found, strict=True) if period}


def _key_columns(table: Table, columns: _Columns, rows: list[int], moments: list[tuple[Period, Period]]) -> list[int]:
    """The columns that name the series of a row; none in a wide table."""
    cells = {column: table.column(column, rows) for column in columns.labels}

    def distinct(keys: list[int]) -> int:
        return len(set(zip(moments, *(cells[key] for key in keys), strict=True)))

    def preference(column: int) -> tuple[bool, int]:
        return column not in columns.having("label", columns.labels), column

    keys = columns.having("series", columns.labels)[:1]
    details = columns.having("unit", columns.labels) + columns.having("remark", columns.labels)
    others = sorted((column for column in columns.labels if column not in keys + details), key=preference)
    for column in others:
        # A column of remarks also tells two rows of one date apart, but it does not recur as a name does.
        recurs = 2 * len(set(cells[column])) <= len(rows) or columns.having("label", [column])
        if recurs and distinct([*keys, column]) > max(distinct(keys), 1) * 1.05:
            keys.append(column)
    if not keys and columns.having("value", columns.values):
        keys = [column for column in columns.having("label", others) if len(set(cells[column])) < len(rows)][:1]
    return sorted(keys)


def _row_names(table: Table, rows: list[int], keys: list[int], values: list[list[float | None]]) -> list[str]:
    parts = []
    for column in keys:
        names = [label(cell) for cell in table.column(column, rows)]
        # A name written once, as a merged cell is, holds for the rows below it; but not a gap among repeated names.
        written = [name for name in names if name]
        merged = all(earlier != later for earlier, later in pairwise(written))
        for index, name in enumerate(names):
            if not name and merged and index:
                names[index] = names[index - 1]
            if not names[index] and any(numbers[index] is not None for numbers in values):
                raise table.error(rows[index], column, "the name of the series is missing. Fill it in.")
        parts.append(names)
    return ["_".join(names) for names in zip(*parts, strict=True)]


def _value_names(table: Table, columns: _Columns, rows: list[int], long: bool) -> dict[int, str]:
    values = columns.values
    names = column_names(table, columns.header, values)
    if columns.header is not None and table.separator == "," and not table.turned:
        last = max(column for column, cell in enumerate(table.rows[columns.header]) if cell is not None)
        for column in (column for column in values if column > last):
            row = next(row for row in rows if table.rows[row][column] is not None)
            raise table.error(
                row,
                column,
                "the line has more cells than the header. If its commas are decimal marks, save the file with "
                "semicolons between cells or with decimal points.",
            )
    if (stated := columns.having("value", values)) and long:
        return dict.fromkeys(stated[:1], UNNAMED) if len(stated) == 1 else {column: names[column] for column in stated}
    if len(values) == 1:
        return {values[0]: UNNAMED if stated or not names[values[0]] else names[values[0]]}
    if not any(names.values()):
        raise table.error(
            rows[0],
            values[1],
            "there are several columns of numbers and no names. Add a header; and if commas are decimal marks, "
            "put semicolons between cells.",
        )
    seen: dict[str, int] = {}
    for column, name in names.items():
        if not name:
            table.note(rows[0], column, "numbers without a heading were left out.")
        elif seen.setdefault(name, column) != column and table.column(column, rows) != table.column(seen[name], rows):
            raise table.error(columns.header or 0, column, f"the name {shown(name)} is used twice. Rename one.")
    return {column: name for name, column in seen.items()}
