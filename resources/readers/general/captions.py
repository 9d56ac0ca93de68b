"""The texts around a series that may tell what it measures: units, headings, dimension values and titles."""

import re
from collections.abc import Iterable, Sequence

from cpicast.resources.readers import dates
from cpicast.resources.readers.cells import label
from cpicast.resources.readers.general import headings
from cpicast.resources.readers.general.table import Table
from cpicast.resources.readers.numbers import is_missing, is_number

_TITLE_ROWS = 40
_LONGEST_CAPTION = 400
_BASE = re.compile(r"[(\[].*[)\]]|.*= ?100.*")


def texts(cells: Iterable[object]) -> list[str]:
    """The cells that say something in words or codes, each once."""
    found = (label(cell) for cell in cells if isinstance(cell, str) and not is_missing(cell))
    return [
        text
        for text in dict.fromkeys(found)
        if len(text) <= _LONGEST_CAPTION
        and not (is_number(text) or dates.readings(text) or headings.role(text) == "value")
    ]


def titles(lines: Sequence[Sequence[object]]) -> list[str]:
    """The texts of the lines above a table, the nearest first. A title that commas have cut up is put together."""
    found = []
    for line in reversed(lines[-_TITLE_ROWS:]):
        cells = [label(cell) for cell in line if isinstance(cell, str)]
        if cells and not headings.is_remark(cells[0].lstrip("(")):
            found.append(", ".join(cells))
    return texts(found)


def above_columns(
    table: Table, header: int | None, first: int, columns: Sequence[int], corner: int
) -> tuple[dict[int, list[str]], list[str]]:
    """What stands above row `first`: for each column its units, heading and tiers; and the titles of them all."""
    units: dict[int, list[object]] = {column: [] for column in columns}
    own: dict[int, list[object]] = {column: [] for column in columns}
    common, edges = [], set()
    top = first if header is None else header
    for row in range(max(first - _TITLE_ROWS, 0), first):
        cells = table.rows[row]
        filled = [column for column in range(corner + 1, table.width) if cells[column] is not None]
        if headings.is_about_the_file(cells[corner]) and row != header:
            continue
        if row < top and not table.turned and _is_title(cells, filled, columns):
            common.append(cells)
            continue
        # A merged cell holds its text only in the first of its columns, and ends where the tier above it changes.
        merged = row < top or (row > top and filled == [min(columns)] and not table.turned)
        text = None
        for column in range(corner + 1, max(columns) + 1):
            text = cells[column] if cells[column] is not None or column in edges or not merged else text
            if column in own:
                is_unit = headings.role(cells[corner]) == "unit" or (row != header and headings.is_unit(text))
                (units if is_unit else own)[column].insert(0, text)
        edges.update(filled)
    heading = {column: None if header is None else table.rows[header][column] for column in columns}
    return {column: texts([*units[column], heading[column], *own[column]]) for column in columns}, titles(common)


def _is_title(cells: Sequence[object], filled: Sequence[int], columns: Sequence[int]) -> bool:
    over = [column for column in filled if column >= min(columns)]
    if len(over) != 1:
        return not over
    # A base in brackets is often set flush right.
    return over[0] == min(columns) or (over[0] >= max(columns) and bool(_BASE.fullmatch(label(cells[over[0]]))))


def beside_rows(
    table: Table, rows: Sequence[int], names: Sequence[str], columns: Sequence[int]
) -> dict[str, list[str]]:
    """For each name, the cells of `columns` that are the same in all of its rows, in the order of `columns`."""
    found: dict[str, list[object]] = {name: [] for name in names}
    for column in columns:
        seen: dict[str, set[object]] = {}
        for name, cell in dict.fromkeys(zip(names, table.column(column, rows), strict=True)):
            if cell is not None:
                seen.setdefault(name, set()).add(cell)
        for name, cells in seen.items():
            if len(cells) == 1:
                found[name] += cells
    return {name: texts(cells) for name, cells in found.items()}
