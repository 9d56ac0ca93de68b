"""A user's own file: find the shape of each sheet, read it, and join the sheets."""

import json
import re
from datetime import date
from decimal import Decimal

import pandas as pd

from cpicast.models.errors import InputError
from cpicast.resources.readers import limits, text, workbook
from cpicast.resources.readers.cells import label, shown
from cpicast.resources.readers.document import Document, NotASeriesFile
from cpicast.resources.readers.general import headings
from cpicast.resources.readers.general.date_axis import SAMPLE_ROWS, find_axis
from cpicast.resources.readers.general.dated_rows import read_dated_rows
from cpicast.resources.readers.general.month_grid import read_month_grid
from cpicast.resources.readers.general.table import Table
from cpicast.resources.readers.numbers import is_number
from cpicast.resources.readers.observations import UNNAMED, settle, to_reading
from cpicast.resources.readers.reading import Reading
from cpicast.resources.readers.tidy import load_parquet

_LONGEST_ON_ITS_SIDE = 20_000


def read_general(document: Document) -> Reading:
    frames: dict[str, pd.DataFrame] = {}
    described: dict[tuple[str, str], list[str]] = {}
    shapes, notes, refusals = [], [], []
    for sheet, table in _tables(document).items():
        try:
            table = _split_single_column(table)
            shape, seen, frame = _read_table(table)
        except NotASeriesFile as refusal:
            refusals.append(refusal)
            continue
        frames[sheet] = settle(table.name, frame, seen.place, table.notes)
        shapes.append(shape)
        notes += table.notes
        described |= {(label(sheet), series): [*texts, label(sheet)] for series, texts in table.captions.items()}
    if cell := workbook.uncalculated_formula(document.content):
        advice = f"{document.name}, cell {cell}: a formula has no stored result. Open the workbook and save it again."
        if not frames:
            raise InputError(advice)
        notes.insert(0, advice)
    if not frames:
        if len(refusals) == 1:
            raise refusals[0]
        raise NotASeriesFile(f"{document.name}: no sheet has dates with numbers beside them.")
    frame, renamed = _join(document.name, frames) if len(frames) > 1 else (next(iter(frames.values())), {})
    captions = {renamed.get(key, key[1]): texts for key, texts in described.items()}
    return to_reading(document.name, frame, shapes[0], notes + [str(refusal) for refusal in refusals], captions)


def _tables(document: Document) -> dict[str, Table]:
    if document.kind == "parquet":
        return {"": _parquet_table(document)}
    if document.text is not None:
        _refuse_other_text(document.name, document.text)
        return {"": Table(document.name, document.sheets[0].rows, text.separator(document.text))}
    sheets = [sheet for sheet in document.sheets if sheet.rows]
    percents = workbook.percent_cells(document.content)
    tables = {}
    for sheet in sheets:
        table = Table(f"{document.name}, sheet {sheet.name!r}", [list(row) for row in sheet.rows])
        if cells := percents.get(sheet.name):
            table = Table(table.name, [_as_shown(row, index, cells) for index, row in enumerate(sheet.rows)])
            table.note(*min(cells), "cells formatted as per cent were read as they are shown: 0.5% is 0.5.")
        tables[sheet.name] = table
    return tables


def _split_single_column(table: Table) -> Table:
    """A spreadsheet set to another separator puts each whole line of a CSV file into one cell, and saves it so."""
    if table.width != 1 or not all(isinstance(row[0], str | None) for row in table.rows):
        return table
    lines = "\n".join(str(row[0] or "").replace("\n", " ") for row in table.rows)
    rows = text.split(table.name, lines)
    width = max(map(len, rows), default=0)
    limits.check_cells(table.name, len(rows), width)
    return Table(table.name, [row + [None] * (width - len(row)) for row in rows], text.separator(lines))


def _as_shown(row: list[object], index: int, percents: set[tuple[int, int]]) -> list[object]:
    return [
        float(f"{cell * 100:.15g}") if (index, column) in percents and isinstance(cell, float) else cell
        for column, cell in enumerate(row)
    ]


def _parquet_table(document: Document) -> Table:
    def cell(value: object) -> object:
        if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
            return float(value)
        return value if value is None or isinstance(value, date) else str(value).strip() or None

    table = load_parquet(document)
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        try:
            # pandas keeps a column of periods as counts since 1970.
            is_period = b"period" in (table.schema.field(name).metadata or {}).get(b"ARROW:extension:name", b"")
            is_period = is_period or "period" in str(column.type)
            values = (
                table.select([name]).to_pandas().reset_index()[name].astype(str) if is_period else column.to_pylist()
            )
        except (ValueError, OverflowError, KeyError) as error:
            raise InputError(f"{document.name}: the column {name!r} cannot be read ({error}).") from error
        columns.append(["date" if name.startswith("__index_level_") else name, *map(cell, values)])
    return Table(document.name, list(zip(*columns, strict=True)))


def _refuse_other_text(name: str, content: str) -> None:
    start = content.lstrip()[:2000].lower()
    if not start:
        raise InputError(f"{name}: the file is empty.")
    if re.match(r"<.*?(?:!doctype html|html|table|body)\b", start, re.DOTALL):
        raise InputError(f"{name}: this is a web page. Download the data again, or open it in Excel and save as xlsx.")
    if start.startswith("<?xml"):
        raise NotASeriesFile(f"{name}: this XML is in no known layout. Save the data as CSV or xlsx.")
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        try:
            json.loads(content)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name}: the JSON is damaged or was not completely written ({error}).") from None
        raise NotASeriesFile(f"{name}: this JSON is in no known layout. Save the data as CSV or xlsx.")


def _read_table(table: Table) -> tuple[str, Table, pd.DataFrame]:
    """The name of the shape, the table as it was held, and its observations."""
    views = [table, table.on_its_side] if 0 < len(table.rows) <= _LONGEST_ON_ITS_SIDE else [table]
    axes = [(axis, view) for view in views if (axis := find_axis(view))]
    # A table with a year and a month to each row may well have the months of one year in a column.
    if not any(axis.spelled and (axis.year is None or axis.count > 13) for axis, _ in axes if axis.count > 2):
        for view in views:
            if (frame := read_month_grid(view)) is not None:
                return "years by months", view, frame
    if not axes:
        _explain_missing_dates(table)
        raise NotASeriesFile(f"{table.name}: no column or row of dates was found.")
    axis, view = max(axes, key=lambda found: found[0].strength)
    return "dates across" if view.turned else "dates down", view, read_dated_rows(view, axis)


def _explain_missing_dates(table: Table) -> None:
    """A column that is headed as dates and has numbers beside it was meant as data, so it is an error."""
    for row, cells in enumerate(table.rows[:SAMPLE_ROWS]):
        filled = [column for column, cell in enumerate(cells) if cell is not None]
        for column in filled:
            if len(filled) < 2 or not re.fullmatch("dates?|month|дата|месяц", label(cells[column]).lower()):
                continue
            below = [index for index in range(row + 1, len(table.rows)) if any(table.rows[index])]
            if not below and table.separator and all(isinstance(cells[other], str) for other in filled):
                raise table.error(row, column, "the table has a header but no rows.")
            for index in below[:3]:
                cell = table.rows[index][column]
                has_value = any(is_number(table.rows[index][other]) for other in filled if other != column)
                if has_value and headings.role(cell) is None:
                    raise table.error(index, column, f"{shown(cell)} is not a date. Write YYYY-MM or YYYY-MM-DD.")


def _join(name: str, frames: dict[str, pd.DataFrame]) -> tuple[pd.DataFrame, dict[tuple[str, str], str]]:
    """Sheets continue one another, as with a sheet per year. Series that clash take the names of their sheets.

    Also gives the final name of each sheet's series.
    """
    if len({"vintage" in frame for frame in frames.values()}) > 1:
        raise InputError(f"{name}: only some sheets have vintages. Put those in a file of their own.")
    joined = pd.concat([frame.assign(sheet=label(sheet)) for sheet, frame in frames.items()], ignore_index=True)
    key = [column for column in ("series", "date", "vintage") if column in joined]
    different = joined.drop_duplicates([*key, "value"])
    clashing = set(different.loc[different.duplicated(key), "series"])
    unnamed = joined["series"] == UNNAMED
    if joined.loc[unnamed, "sheet"].nunique() > 1 and not joined.loc[unnamed, "sheet"].str.contains(r"\d{4}").all():
        clashing.add(UNNAMED)
    renamed = (joined["sheet"] + "_" + joined["series"]).where(~unnamed, joined["sheet"])
    joined["own"], joined["series"] = (
        joined["series"],
        joined["series"].where(~joined["series"].isin(clashing), renamed),
    )
    names = joined[["sheet", "own", "series"]].drop_duplicates().itertuples(index=False)
    joined = joined.drop_duplicates([*key, "value"])
    if (twice := joined[joined.duplicated(key)]).size:
        raise InputError(f"{name}: two sheets give different values of {twice['series'].iloc[0]!r}. Rename one.")
    frame = joined.drop(columns=["sheet", "own"]).sort_values(key, ignore_index=True)
    return frame, {(sheet, own): final for sheet, own, final in names}
