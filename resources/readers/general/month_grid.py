"""A calendar table: months across and a year to each row. Turned on its side, it is months down and years across."""

import re
from collections.abc import Sequence
from datetime import date

import pandas as pd

from cpicast.resources.readers import dates
from cpicast.resources.readers.cells import label, shown
from cpicast.resources.readers.dates import Period, Unit
from cpicast.resources.readers.general import captions, headings
from cpicast.resources.readers.general.date_axis import SAMPLE_ROWS
from cpicast.resources.readers.general.table import Table
from cpicast.resources.readers.numbers import is_number
from cpicast.resources.readers.observations import UNNAMED, observations

_WIDEST = 60
Calendar = dict[int, tuple[int, Unit]]
"""By column, the first month of its period and the length of that period."""


def read_month_grid(table: Table) -> pd.DataFrame | None:
    """None unless the table is such a grid. Several grids, one below another, are named after their titles."""
    if not any(_calendar(row) for row in table.rows[:SAMPLE_ROWS]):
        return None
    headers = {row: calendar for row, cells in enumerate(table.rows) if (calendar := _calendar(cells))}
    ends = [*list(headers)[1:], len(table.rows)]
    parts = []
    for (header, calendar), end in zip(headers.items(), ends, strict=True):
        title = _title(table, header) if len(headers) > 1 else UNNAMED
        parts += _block(table, header, range(header + 1, end), calendar, title)
    return pd.concat(parts).dropna(subset="value") if parts else None


def _calendar(cells: Sequence[object]) -> Calendar | None:
    months = {column: month for column, cell in enumerate(cells[:_WIDEST]) if (month := dates.parse_month(cell))}
    if len(set(months.values())) >= 3:
        return {column: (month, "month") for column, month in months.items()}
    texts = [label(cell).lower() for cell in cells[:_WIDEST]]
    numbers = [int(text) if text.isdecimal() and len(text) < 3 else dates.ROMAN.get(text) for text in texts]
    for start in range(1, len(numbers) - 11):
        if numbers[start : start + 12] == list(range(1, 13)) and numbers[start + 12 : start + 13] != [13]:
            heading = cells[start - 1]
            if not is_number(heading) and not dates.readings(heading):
                return {start + month - 1: (month, "month") for month in range(1, 13)}
    quarters = {column: number for column, cell in enumerate(cells[:_WIDEST]) if (number := dates.parse_quarter(cell))}
    if len(set(quarters.values())) == 4:
        return {column: (3 * quarter - 2, "quarter") for column, quarter in quarters.items()}
    return None


def _title(table: Table, header: int) -> str:
    for row in range(header, max(header - 4, -1), -1):
        texts = [cell for cell in table.rows[row] if isinstance(cell, str)]
        if row < header and any(map(is_number, table.rows[row])):
            break
        if texts and not headings.role(texts[0]) and not dates.parse_month(texts[0]) and not is_number(texts[0]):
            return label(texts[0])
    return UNNAMED


def _block(table: Table, header: int, below: range, calendar: Calendar, title: str) -> list[pd.DataFrame]:
    left = range(min(calendar))
    filled = [row for row in below if any(is_number(table.rows[row][column]) for column in calendar)]
    found = {column: sum(bool(dates.parse_year(cell)) for cell in table.column(column, filled)) for column in left}
    year_column = max(found, key=lambda column: found[column], default=None)
    if year_column is None or not found[year_column] or 2 * found[year_column] < len(filled):
        return []
    if len(set(calendar.values())) < len(calendar):
        column = next(c for c in calendar if list(calendar.values()).count(calendar[c]) > 1)
        last = max(c for c in calendar if calendar[c] == calendar[column])
        cause = f"{shown(table.rows[header][last])} occurs twice. Keep one block of months, or use a sheet for each."
        raise table.error(header, last, cause)

    years = {}
    for row in filled:
        cell = table.rows[row][year_column]
        if year := dates.parse_year(cell):
            years[row] = year
        elif re.search(r"\d", label(cell)) and not headings.is_summary(cell):
            raise table.error(row, year_column, f"{shown(cell)} is not a year. Write it with four digits.")
        else:
            table.note(row, year_column, "values without a year were left out.")
    rows = list(years)
    names = _row_names(table, header, rows, [column for column in left if column != year_column], years) or title
    others = [column for column in left if column != year_column]
    beside = captions.beside_rows(table, rows, [names] * len(rows) if isinstance(names, str) else names, others)
    for name, own in beside.items():
        table.captions[name] = own + _titles(table, header, year_column, rows[0])
    return [
        observations(names, [Period(date(years[row], month, 1), unit) for row in rows], values, rows, column, None)
        for (column, (month, unit)), values in zip(calendar.items(), table.numbers(rows, list(calendar)), strict=True)
    ]


def _titles(table: Table, header: int, year_column: int, first: int) -> list[str]:
    """The texts in the corner and above the grid, up to the grid before it."""
    if table.turned:
        return captions.titles([table.column(column) for column in range(year_column)])
    filled = (row for row in reversed(range(header)) if sum(map(is_number, table.rows[row])) > 1)
    above = table.rows[next(filled, -1) + 1 : header]
    corner = [cell for cell in table.rows[header][: year_column + 1] if not headings.role(cell)]
    return captions.titles([*above, corner, *table.rows[header + 1 : first]])


def _row_names(table: Table, header: int, rows: list[int], columns: list[int], years: dict[int, int]) -> list[str]:
    """Where years repeat, a column of text beside them tells the series apart."""
    for column in columns:
        cells = table.column(column, rows)
        announced = headings.role(table.rows[header][column]) == "series"
        if cells[0] is not None and (announced or (len(set(years.values())) < len(rows) and not is_number(cells[0]))):
            names: list[str] = []
            for cell in cells:
                names.append(label(cell) or names[-1] if names else label(cell))
            return names
    return []
