"""In a long table, finding the columns that say which series a row belongs to, and the name that they give it."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import median

from cpicast.models.notices import Notice
from cpicast.resources.readers.cells import label
from cpicast.resources.readers.general import headings
from cpicast.resources.readers.general.table import Table
from cpicast.resources.readers.numbers import is_number

_FEWEST_DATES = 3
"""A name that tells fewer rows apart is a remark on those rows."""


class Dimensions:
    """The columns of text beside the dates, as names: merged cells spread out, and gaps filled from a code."""

    def __init__(
        self, table: Table, rows: Sequence[int], moments: Sequence[Hashable], titles: Mapping[int, object]
    ) -> None:
        self.table, self.rows, self.titles = table, rows, titles
        self.moments = _numbered(moments)
        self.dates = len(set(self.moments))
        self.names: dict[int, list[str]] = {}
        self.codes: list[int] = []

    def add(self, column: int) -> None:
        names = self._labels(column)
        written = [name for name in names if name]
        # A name written once, as a merged cell is, holds for the rows below it; but not a gap among repeated names.
        if names[0] and len(written) < len(names) and all(earlier != later for earlier, later in pairwise(written)):
            for index in range(1, len(names)):
                names[index] = names[index] or names[index - 1]
        self.names[column] = names

    def take_codes(self, numeric: Sequence[int]) -> list[int]:
        """Of the columns of numbers, those that hold codes become dimensions. Gives the others."""
        if len(numeric) < 2 or len(self.rows) < 1.5 * self.dates or self.dates < 2:
            return list(numeric)
        stated = any(headings.role(self.titles[column]) == "value" for column in numeric)
        values = list(numeric)
        for column in numeric:
            if len(values) == 1 or headings.role(self.titles[column]) == "value":
                continue
            counts = Counter(self.table.column(column, self.rows))
            usual = median(counts.values())
            if len(counts) < 2 or 2 * usual < self.dates or usual < 2:
                continue
            cells = [label(cell) for cell in counts]
            whole = all(cell.isdecimal() for cell in cells if is_number(cell))
            spelled = any(re.match(r"0\d|[^\W\d]{4}", cell) for cell in cells)
            if (whole and spelled) or ((whole or stated) and self._needs(column)):
                self.names[column] = self._labels(column)
                self.codes.append(column)
                values.remove(column)
        return values

    def keys(self, values: Sequence[int]) -> list[int]:
        """The columns that name the series of a row; none in a wide table."""
        roles = {column: headings.role(self.titles[column]) for column in self.names}
        keys = [column for column, role in roles.items() if role == "series"][:1]
        named = [column for column, role in roles.items() if role == "label"]
        others = [column for column, role in roles.items() if role not in ("unit", "remark", "flag")]
        others.sort(key=lambda column: (column not in named, column in self.codes, column))
        if len(self.rows) > self.dates:
            self._fill_gaps(others)
            groups = self._groups(keys)
            for column in others:
                kinds = len(set(self.names[column]))
                # A column of remarks also tells two rows of one date apart, but it does not recur as a name does.
                recurs = 2 * kinds <= len(self.rows) or (column in named and (kinds < len(self.rows) or kinds < 24))
                if (
                    recurs
                    and max(finer := _numbered(zip(groups, self.names[column], strict=True))) + 1
                    > (max(groups) + 1) * 1.05
                ):
                    keys.append(column)
                    groups = finer
            last_resort = [c for c, role in roles.items() if role == "unit" or headings.names_frequency(self.titles[c])]
            for column in [*others, *last_resort]:
                if max(groups) + 1 == len(groups) or not self._clash(groups, values):
                    break
                finer = _numbered(zip(groups, self.names[column], strict=True))
                if max(finer) - max(groups) >= _FEWEST_DATES and 2 * len(set(self.names[column])) <= len(self.rows):
                    keys.append(column)
                    groups = finer
        if not keys and any(headings.role(self.titles[column]) == "value" for column in values):
            keys = [column for column in named if len(set(self.names[column])) < len(self.rows)][:1]
        return sorted(keys)

    def series(self, keys: Sequence[int], values: Sequence[Sequence[float | None]]) -> list[str]:
        """The name of each row."""
        parts = list(zip(*(self.names[column] for column in keys), strict=True))
        counts = Counter(parts)
        for index, names in enumerate(parts):
            # A dimension that does not apply is blank on every date of its series.
            if not all(names) and (not any(names) or counts[names] < min(self.dates, _FEWEST_DATES)):  # noqa: SIM102
                if any(numbers[index] is not None for numbers in values):
                    column = keys[names.index("")]
                    raise self.table.error(
                        self.rows[index],
                        column,
                        Notice("series_name_missing", "the name of the series is missing. Fill it in."),
                    )
        joined = {names: "_".join(filter(None, names)) for names in counts}
        return [joined[names] for names in parts]

    def describing(self, keys: Sequence[int]) -> list[list[str]]:
        """The columns that may say what a row measures: its unit, its names, then the rest."""
        units = [column for column in self.names if headings.names_unit(self.titles[column])]
        rest = [column for column in self.names if headings.role(self.titles[column]) not in ("remark", "flag")]
        return [self.names[column] for column in dict.fromkeys([*units, *keys, *rest])]

    def _labels(self, column: int) -> list[str]:
        cells = self.table.column(column, self.rows)
        labels = {cell: label(cell) for cell in set(cells)}
        return [labels[cell] for cell in cells]

    def _groups(self, keys: Iterable[int]) -> list[int]:
        return _numbered(zip(self.moments, *(self.names[column] for column in keys), strict=True))

    def _clash(self, groups: list[int], values: Sequence[int]) -> bool:
        """Whether rows that are not told apart hold different numbers."""
        numbers = (self.table.column(column, self.rows) for column in values)
        return len(set(zip(groups, *numbers, strict=True))) > max(groups) + 1

    def _needs(self, column: int) -> bool:
        """Whether this column tells apart rows that all the texts together do not."""
        groups = self._groups(self.names)
        cells = self.table.column(column, self.rows)
        return len(set(zip(groups, cells, strict=True))) >= max(groups) + 1 + max(self.dates / 2, 2)

    def _fill_gaps(self, columns: Sequence[int]) -> None:
        """A row that has a code and no description goes by its code."""
        for column in columns:
            names = self.names[column]
            if all(names) or len(set(names)) < 3:
                continue
            for code in self.codes:
                pairs = set(zip(self.names[code], names, strict=True))
                if len(pairs) == len(dict(pairs)):
                    self.names[column] = [name or own for name, own in zip(names, self.names[code], strict=True)]
                    break


def _numbered(things: Iterable[Hashable]) -> list[int]:
    """Equal things get equal numbers, counted from 0."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(thing, len(numbers)) for thing in things]
