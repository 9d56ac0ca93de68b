"""Rosstat's weekly prices: a sheet for each year, items down, and days of registration across without their year."""

import re
import tomllib
from collections.abc import Sequence
from datetime import date
from functools import cache
from importlib.resources import files

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice
from cpicast.resources.readers.cells import label
from cpicast.resources.readers.dates import parse_month
from cpicast.resources.readers.layouts.axes import Header, day_of, unread_columns
from cpicast.resources.readers.layouts.found import Found
from cpicast.resources.readers.layouts.grid import Grid, original, words
from cpicast.resources.readers.layouts.russia.names import slug
from cpicast.resources.readers.places import located
from cpicast.resources.readers.reading import Reading

_TITLE = r"индексы потребительских цен.* на отдельные товары и услуги по российской федерации в (\d{4}) ?г.*"
_DAY = re.compile(r"(?:на )?(\d\d?) ?([^\W\d]+)(?: (\d{4}).*)?")


def read_weekly(grids: Sequence[Grid]) -> Reading | None:
    years: dict[int, list[Grid]] = {}
    for grid in grids:
        if (title := grid.match(_TITLE)) and grid.find("в к предыдущей дате регистрации"):
            years.setdefault(int(title[1]), []).append(grid)
    if not years:
        return None
    found = Found(grids[0].file, "rosstat_weekly")
    for year, copies in years.items():
        _take(found, year, original(copies, r"\d{4}", found.notes))
    return found.reading("ru", dated_by=grids, partial=found.series)


def _take(found: Found, year: int, grid: Grid) -> None:
    names = grid.find("наименование")
    if names is None:
        raise InputError(
            located(grid.title, Notice("names_column_not_found", "the column 'Наименование' was not found."))
        )
    cells = grid.rows[names[0]]
    days = {column: day for column, cell in enumerate(cells) if (day := _day(cell, year))}
    if not days:
        return
    found.notes += unread_columns(grid, Header(names[0], days))
    for row, name in grid.labels(names[1], names[0] + 1):
        series = f"weekly_{_codes().get(name) or slug(name)}"
        found.take_row(series, grid, row, days)
        found.captions[series] = (label(grid.rows[row][names[1]]),)


def _day(cell: object, year: int) -> date | None:
    parts = _DAY.fullmatch(words(cell))
    if parts is None:
        return day_of(cell)
    try:
        return date(int(parts[3] or year), parse_month(parts[2]) or 0, int(parts[1]))
    except ValueError:
        return None


@cache
def _codes() -> dict[str, int]:
    text = files(__package__).joinpath("weekly_items.toml").read_text(encoding="utf-8")
    return {words(name): code for name, code in tomllib.loads(text).items()}
