"""A user's own file: find the shape of each sheet, read it, and join the sheets."""

import json
import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice, reason_of
from cpicast.resources.readers import cubes, limits, text, workbook
from cpicast.resources.readers.cells import label
from cpicast.resources.readers.document import Document, NotASeriesFile
from cpicast.resources.readers.general import captions
from cpicast.resources.readers.general.joining import Part, join
from cpicast.resources.readers.general.shapes import read_table
from cpicast.resources.readers.general.table import Table
from cpicast.resources.readers.observations import to_reading
from cpicast.resources.readers.places import located, sheet_place
from cpicast.resources.readers.reading import Reading
from cpicast.resources.readers.tidy import load_parquet

_DESCRIPTION = re.compile(r"(table of )?contents?|inhalt\w*|содержание|meta.?dat\w+|read.?me|notes?|structure", re.I)
"""The names of sheets whose faults do not keep the others from being read."""


def read_general(document: Document) -> Reading:
    tables = _tables(document)
    parts, notes = [], []
    refusals: list[InputError] = []
    for sheet, table in tables.items():
        try:
            table = _split_single_column(table)
            part = read_table(table)
        except InputError as refusal:
            if not isinstance(refusal, NotASeriesFile) and not (len(tables) > 1 and _DESCRIPTION.fullmatch(sheet)):
                raise
            refusals.append(refusal)
            continue
        described = {series: texts + captions.texts([sheet]) for series, texts in part.captions.items()}
        parts.append(replace(part, label=label(sheet), captions=described))
        notes += table.notes
    if cell := workbook.uncalculated_formula(document.content):
        advice = located(
            document.name,
            Notice("place_cell", "cell {cell}", cell=cell),
            Notice("formula_uncalculated", "a formula has no stored result. Open the workbook and save it again."),
        )
        if not parts:
            raise InputError(advice)
        notes.insert(0, advice)
    if not parts:
        if faults := [refusal for refusal in refusals if len(refusals) == 1 or not isinstance(refusal, NotASeriesFile)]:
            raise faults[0]
        raise NotASeriesFile(
            located(
                document.name,
                Notice(
                    "no_sheet_of_series",
                    "no sheet has dates with numbers beside them. Point to them with --sheet and --dates.",
                ),
            )
        )
    whole = join(document.name, _without_contents(document.name, parts, notes))
    for series, meaning in captions.legends(tables.values(), whole.captions).items():
        whole.captions[series].insert(0, meaning)
    if len(parts) == 1:
        unit = captions.stated_unit(table for sheet, table in tables.items() if label(sheet) != parts[0].label)
        for texts in whole.captions.values():
            texts += unit
    return to_reading(document.name, whole.frame, whole.shape, notes + list(map(reason_of, refusals)), whole.captions)


def _without_contents(name: str, parts: list[Part], notes: list[str]) -> list[Part]:
    """A sheet of contents gives each of its "series" one date, and no other sheet continues them."""
    single = {part.label: part.frame["series"].is_unique for part in parts if len(parts) > 1 and len(part.frame)}
    longer = {series for part in parts if single.get(part.label) is False for series in part.frame["series"].unique()}
    contents = [part.label for part in parts if single.get(part.label) and longer.isdisjoint(part.frame["series"])]
    if len(contents) != 1 or not longer:
        return parts
    notes.append(
        located(
            sheet_place(name, contents[0]),
            Notice("contents_left_out", "it has one value to each name, as contents do, and was left out."),
        )
    )
    return [part for part in parts if part.label != contents[0]]


def _tables(document: Document) -> dict[str, Table]:
    if document.kind == "parquet":
        return {"": _parquet_table(document)}
    if document.text is not None:
        if rows := _described_rows(document.name, document.text):
            return {"": Table(document.name, _padded(rows), listed=True)}
        return {"": Table(document.name, document.sheets[0].rows, text.separator(document.text))}
    sheets = [sheet for sheet in document.sheets if sheet.rows]
    percents = workbook.percent_cells(document.content)
    tables = {}
    for sheet in sheets:
        table = Table(sheet_place(document.name, sheet.name), [list(row) for row in sheet.rows])
        if cells := percents.get(sheet.name):
            table = Table(table.name, [_as_shown(row, index, cells) for index, row in enumerate(sheet.rows)])
            table.note(
                *min(cells),
                Notice("percent_as_shown", "cells formatted as per cent were read as they are shown: 0.5% is 0.5."),
            )
        tables[sheet.name] = table
    return tables


def _split_single_column(table: Table) -> Table:
    """A spreadsheet set to another separator puts each whole line of a CSV file into one cell, and saves it so."""
    if table.width != 1 or not all(isinstance(row[0], str | None) for row in table.rows):
        return table
    lines = "\n".join(str(row[0] or "").replace("\n", " ") for row in table.rows)
    rows = text.split(table.name, lines)
    limits.check_cells(table.name, len(rows), max(map(len, rows), default=0))
    return Table(table.name, _padded(rows), text.separator(lines))


def _padded(rows: list[list[object]]) -> list[list[object]]:
    width = max(map(len, rows), default=0)
    return [row + [None] * (width - len(row)) for row in rows]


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
            raise InputError(
                located(
                    document.name,
                    Notice(
                        "column_unreadable",
                        "the column {column!r} cannot be read ({error}).",
                        column=name,
                        error=str(error),
                    ),
                )
            ) from error
        columns.append(["date" if name.startswith("__index_level_") else name, *map(cell, values)])
    return Table(document.name, list(zip(*columns, strict=True)))


def _described_rows(name: str, content: str) -> cubes.Rows | None:
    """The rows of a text in a format of its own; None for delimited text. Other formats are refused."""
    start = content.lstrip()[:2000].lower()
    if not start:
        raise InputError(located(name, Notice("file_empty", "the file is empty.")))
    if re.match(r"<.*?(?:!doctype html|html|table|body)\b", start, re.DOTALL):
        raise InputError(
            located(
                name,
                Notice(
                    "file_is_web_page",
                    "this is a web page. Download the data again, or open it in Excel and save as xlsx.",
                ),
            )
        )
    if start.startswith("<?xml"):
        raise NotASeriesFile(
            located(name, Notice("xml_unknown", "this XML is in no known layout. Save the data as CSV or xlsx."))
        )
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        try:
            parsed = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise InputError(
                located(
                    name,
                    Notice(
                        "json_damaged", "the JSON is damaged or was not completely written ({error}).", error=str(error)
                    ),
                )
            ) from None
        if rows := cubes.from_json(name, parsed):
            return rows
        raise NotASeriesFile(
            located(name, Notice("json_unknown", "this JSON is in no known layout. Save the data as CSV or xlsx."))
        )
    return cubes.from_px(name, content)
