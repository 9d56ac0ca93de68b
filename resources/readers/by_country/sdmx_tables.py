"""The forms in which Eurostat, the BIS and the IMF give their data, all as rows with a key and dated values.

The forms are CSV or a sheet, with a row for each value or a column for each period; Eurostat's TSV and JSON-stat; and
structure-specific SDMX-ML. Rows are made one at a time, since a bulk file holds far more than a study wants of it.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import Any, NamedTuple
from xml.etree import ElementTree

from cpicast.models.errors import InputError
from cpicast.resources.readers.cells import label
from cpicast.resources.readers.dates import readings
from cpicast.resources.readers.document import Document

FLASH_ESTIMATE = "flash_estimate"
_HEADER_WITHIN = 10
_AREAS = {"GEO", "REF_AREA", "COUNTRY"}
_KEY = _AREAS | {
    "DATAFLOW", "FREQ", "UNIT", "COICOP", "STATINFO", "UNIT_MEASURE", "CURRENCY", "COLLECTION", "INDEX_TYPE",
    "INDICATOR", "TYPE_OF_TRANSFORMATION", "SERIES_CODE", "OBS_MEASURE",
}  # fmt: skip
_SYNONYMS = {
    "FREQUENCY": "FREQ",
    "REFERENCE_AREA": "REF_AREA",
    "UNIT_OF_MEASURE": "UNIT_MEASURE",
    "COICOP18": "COICOP",
    "COICOP_1999": "COICOP",
    "STRUCTURE_ID": "DATAFLOW",
    "DATAFLOW_ID": "DATAFLOW",
    "TIME": "TIME_PERIOD",
}


class Row(NamedTuple):
    key: tuple[tuple[str, str], ...]
    """Each dimension with its code or label, as the file has it."""
    values: Iterable[tuple[object, object]]
    """Periods and their values."""
    place: str


@dataclass(frozen=True)
class Table:
    columns: frozenset[str]
    rows: Iterator[Row]


def open_table(document: Document) -> Table | None:
    """None unless the file is such a table."""
    if document.text is None:
        tables = (_of_cells(f"{document.name}, sheet {one.name!r}, row", iter(one.rows)) for one in document.sheets)
        return next(filter(None, tables), None)
    text = document.text
    if re.match(r"\s*\{", text):
        return _of_json_stat(document.name, text)
    if re.match(r"\s*<", text):
        return _of_xml(document.name, text)
    mark = max("\t,;", key=text[:20_000].count)
    return _of_cells(f"{document.name}, line", _lines(document.name, text, mark))


def _column(heading: object) -> str:
    """`REF_AREA:Reference area`, `Reference area` and `REF_AREA.ID` are one column."""
    name = re.sub(r"(?::.*|\.ID)$", "", label(heading).upper()).strip().replace(" ", "_")
    return _SYNONYMS.get(name, name)


def _lines(name: str, text: str, mark: str) -> Iterator[Sequence[object]]:
    # Eurostat's TSV packs the whole key into the first cell of a line.
    packed = re.match(r'"?[\w,;]+\\(?:TIME_PERIOD|time)"?(.)', text)
    reader = csv.reader(io.StringIO(text), delimiter=packed[1] if packed else mark)
    try:
        for cells in reader:
            yield [*re.split("[,;]", cells[0].partition("\\")[0]), *cells[1:]] if packed and cells else cells
    except csv.Error:
        raise InputError(
            f"{name}, line {reader.line_num}: a quotation mark is not closed, or a cell is huge."
        ) from None


def _of_cells(place: str, lines: Iterator[Sequence[object]]) -> Table | None:
    for number, header in enumerate(islice(lines, _HEADER_WITHIN), 1):
        # Where a column of labels follows one of codes, the codes are read.
        columns = {_column(heading): position for position, heading in reversed(list(enumerate(header)))}
        if _AREAS & columns.keys() and len(_KEY & columns.keys()) > 1:
            return Table(frozenset(columns), _rows(place, number, header, columns, lines))
    return None


def _rows(
    place: str, top: int, header: Sequence[object], columns: dict[str, int], lines: Iterator[Sequence[object]]
) -> Iterator[Row]:
    keyed = [(name, position) for name, position in columns.items() if name in _KEY]
    is_long = {"TIME_PERIOD", "OBS_VALUE"} <= columns.keys()
    periods = {} if is_long else {position: cell for position, cell in enumerate(header) if readings(label(cell))}
    width = 1 + max([*(position for _, position in keyed), *periods, columns.get("OBS_VALUE", 0)])
    width = max(width, columns["TIME_PERIOD"] + 1) if is_long else width
    for number, cells in enumerate(lines, top + 1):
        if len(cells) < width:
            if any(cells):
                raise InputError(f"{place} {number}: it has fewer cells than the header, as if the file is cut short.")
            continue
        key = tuple((name, str(cells[position] or "")) for name, position in keyed)
        if is_long:
            yield Row(key, [(cells[columns["TIME_PERIOD"]], cells[columns["OBS_VALUE"]])], f"{place} {number}")
        else:
            yield Row(key, zip(periods.values(), map(cells.__getitem__, periods), strict=True), f"{place} {number}")


def _of_json_stat(name: str, text: str) -> Table | None:
    try:
        dataset = json.loads(text)
        codes = {_column(one): _codes(dataset["dimension"][one]["category"]["index"]) for one in dataset["id"]}
        values = dataset["value"]
        values = values if isinstance(values, dict) else {str(place): value for place, value in enumerate(values)}
        flow = (("DATAFLOW", str(dataset.get("extension", {}).get("id", ""))),)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    if "GEO" not in codes or list(codes)[-1] != "TIME_PERIOD":
        return None
    periods = codes.pop("TIME_PERIOD")

    def dated(series: int) -> Iterator[tuple[object, object]]:
        return ((period, values.get(str(place))) for place, period in enumerate(periods, series * len(periods)))

    keys = (flow + tuple(zip(codes, key, strict=True)) for key in product(*codes.values()))
    return Table(frozenset(codes), (Row(key, dated(series), name) for series, key in enumerate(keys)))


def _codes(index: Any) -> list[str]:
    return sorted(index, key=index.__getitem__) if isinstance(index, dict) else list(index)


def _of_xml(name: str, text: str) -> Table | None:
    if "StructureSpecificData" not in text[:2000] or "<!DOCTYPE" in text:
        return None
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{name}: this SDMX message is damaged or cut short ({error}).") from None
    series = root.findall(".//{*}Series")
    rows = (
        Row(
            tuple((_column(field), code) for field, code in one.items() if _column(field) in _KEY),
            [(value.get("TIME_PERIOD"), value.get("OBS_VALUE")) for value in one.findall("{*}Obs")],
            name,
        )
        for one in series
    )
    return Table(frozenset(map(_column, chain.from_iterable(one.attrib for one in series))), rows)
