"""A user's sheet seen upright or on its side, with places named as the user sees them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice, joined, reason_of
from cpicast.resources.readers.cells import CellError, label
from cpicast.resources.readers.numbers import decimal_marks, parse_numbers
from cpicast.resources.readers.places import cell_place, column_letters, located, row_place


@dataclass(frozen=True)
class Table:
    name: str
    """The file, and the sheet if it has a name."""
    rows: Sequence[Sequence[object]]
    separator: str | None = None
    """What parts the cells of a text file; None for a workbook or Parquet."""
    turned: bool = False
    notes: list[str] = field(default_factory=list)
    captions: dict[str, list[str]] = field(default_factory=dict)
    """By series, as in `Reading.captions`. A series is listed even if it has no value."""
    lines: Sequence[int] | None = None
    """For a table that was cut out of a sheet, the sheet's number of each upright row."""
    whole: "Table | None" = None
    """That sheet."""
    listed: bool = False
    """The rows were made from the values of a JSON or PX file, and have no lines or cells there."""
    percent_cells: Collection[tuple[int, int]] = ()
    """The row and column of each cell that a workbook shows as per cent."""
    decimal: str | None = None
    """The decimal mark, if the user has stated it."""
    understood: dict[str, str] = field(default_factory=dict)
    """Where the dates and the names were taken to be, for a refusal to show."""

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    @cached_property
    def on_its_side(self) -> "Table":
        return replace(self, rows=list(zip(*self.rows, strict=True)), turned=not self.turned)

    def part(self, rows: Sequence[int]) -> "Table":
        """These rows of an upright table, with notes and captions of their own."""
        lines = rows if self.lines is None else [self.lines[row] for row in rows]
        chosen = [self.rows[row] for row in rows]
        return Table(self.name, chosen, self.separator, lines=lines, whole=self.whole or self, decimal=self.decimal)

    def column(self, column: int, rows: Sequence[int] | None = None) -> list[object]:
        return [row[column] for row in self.rows] if rows is None else [self.rows[row][column] for row in rows]

    def place(self, row: int, column: int) -> str:
        if self.listed:
            entry = " | ".join(label(cell) for cell in self.rows[row] if cell is not None)
            return Notice("place_entry", "entry {entry!r}", entry=entry[:120])
        if self.turned:
            row, column = column, row
        return cell_place(row if self.lines is None else self.lines[row], column, bool(self.separator))

    def error(self, row: int, column: int, cause: str | Exception, kind: type[InputError] = InputError) -> InputError:
        reason = cause if isinstance(cause, str) else reason_of(cause)
        if isinstance(cause, CellError) and cause.option:
            reason = Notice(
                "option_decides", "{reason} Or decide it with {option}.", reason=reason, option=cause.option
            )
        return kind(located(self.name, self.place(row, column), reason))

    def understand_dates(self, columns: Sequence[int]) -> None:
        if not self.listed:
            self.understood["dates"] = Notice("understood_dates", "dates in {lines}", lines=self._lines((), columns))

    def understand_names(self, rows: Sequence[int], columns: Sequence[int]) -> None:
        if not self.listed and (rows or columns):
            self.understood["names"] = Notice("understood_names", "names in {lines}", lines=self._lines(rows, columns))

    def _lines(self, rows: Sequence[int], columns: Sequence[int]) -> str:
        """Named as the options of a stated layout name them."""
        if self.turned:
            rows, columns = columns, rows
        named = [row_place(row if self.lines is None else self.lines[row], in_text=False) for row in rows]
        named += [Notice("place_column", "column {letters}", letters=column_letters(column)) for column in columns]
        return joined(named, " + ")

    def note(self, row: int, column: int, remark: str) -> None:
        self.notes.append(located(self.name, self.place(row, column), remark))

    def decimal_marks(self, columns: Sequence[Sequence[object]]) -> set[str]:
        """Those that these columns of cells prove. A semicolon between cells is itself a sign of decimal commas."""
        marks = set().union(*map(decimal_marks, columns))
        if not marks and self.separator == ";" and any("," in str(cell) for column in columns for cell in column):
            return {","}
        return marks

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> list[list[float | None]]:
        """The values of each column."""
        cells = [self.column(column, rows) for column in columns]
        marks = self.decimal_marks(cells)
        values = []
        for column, column_cells in zip(columns, cells, strict=True):
            try:
                values.append(parse_numbers(column_cells, marks, self.decimal))
            except CellError as error:
                raise self.error(rows[error.index], column, error) from None
            signed = {
                "%" in str(cell): row for row, cell, value in zip(rows, column_cells, values[-1], strict=True) if value
            }
            if len(signed) > 1:
                self.note(
                    signed[False],
                    column,
                    Notice(
                        "percent_sign_on_some",
                        "other values have a per cent sign and this has none. All were read as written.",
                    ),
                )
        return values
