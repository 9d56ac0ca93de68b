"""Reading a file of judgements: date, kind, value, author and reason, in CSV or a workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from cpicast.models.data.months import Month, format_month
from cpicast.models.errors import InputError
from cpicast.models.recommended.judged import Judgement
from cpicast.resources.readers import limits, parse_number
from cpicast.resources.readers.cells import label, shown
from cpicast.resources.readers.dates import readings
from cpicast.resources.readers.document import Document
from cpicast.resources.readers.numbers import decimal_marks
from cpicast.resources.readers.workbook import percent_cells, uncalculated_formula

_HEADINGS = {
    "date": "date month period дата месяц период",
    "kind": "kind type вид тип",
    "value": "value size значение",
    "author": "author who автор",
    "reason": "reason why comment причина обоснование",
}
_COLUMNS = {word: column for column, words in _HEADINGS.items() for word in words.split()}
_KINDS = {"add": "add", "set": "set", "yoy": "yoy", "y/y": "yoy", "december": "yoy", "г/г": "yoy"}
_TITLE_ROWS = 30


def read_judgements(path: Path) -> dict[str, Judgement]:
    """By their places in the file."""
    document = Document(str(path), limits.read_within_limit(path))
    if cell := document.kind == "workbook" and uncalculated_formula(document.content):
        raise InputError(f"{path}, cell {cell}: a formula has no stored result. Open the workbook and save it again")
    rows = dict(_rows(path, document))
    marks = decimal_marks(row["value"] for row in rows.values())
    found: dict[str, Judgement] = {}
    for place, row in rows.items():
        try:
            judgement = _judgement(row, next(iter(marks)) if len(marks) == 1 else None)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if clash := next((where for where, other in found.items() if _contradict(judgement, other)), None):
            raise InputError(f"{place}: {format_month(judgement.date)} is fixed twice, here and in {clash}. Keep one")
        found[place] = judgement
    return found


def _rows(path: Path, document: Document) -> Iterator[tuple[str, dict[str, object]]]:
    percents, has_table = percent_cells(document.content) if document.kind == "workbook" else {}, False
    for sheet in document.sheets:
        headers = ([_COLUMNS.get(label(cell).casefold()) for cell in row] for row in sheet.rows[:_TITLE_ROWS])
        top, names = next(((n, one) for n, one in enumerate(headers) if set(_HEADINGS) <= set(one)), (None, []))
        if top is None:
            continue
        has_table, where = (
            True,
            f"{path}, sheet {sheet.name!r}, row" if document.kind == "workbook" else f"{path}, line",
        )
        headed = max(position for position, cell in enumerate(sheet.rows[top], start=1) if cell is not None)
        for number, cells in enumerate(sheet.rows[top + 1 :], start=top + 1):
            row = {name: cells[names.index(name)] for name in _HEADINGS}
            if document.text is not None and any(one is not None for one in cells[headed:]):
                # A decimal comma would shift every cell after it, and a comma in a reason would cut it short.
                raise InputError(f"{where} {number + 1}: it has more cells than headings. Quote any with a comma")
            if isinstance(value := row["value"], float) and (number, names.index("value")) in percents.get(
                sheet.name, ()
            ):
                row["value"] = float(f"{100 * value:.15g}")
            if row["kind"] is not None or row["value"] is not None or readings(row["date"]):
                yield f"{where} {number + 1}", row
    if not has_table:
        raise InputError(f"{path}: judgements need a row of headings with {', '.join(_HEADINGS)}")


def _judgement(row: Mapping[str, object], decimal: str | None) -> Judgement:
    if (kind := _KINDS.get(label(row["kind"]).casefold())) is None:
        raise InputError(f"the kind {shown(row['kind'])} is none of add, set and yoy")
    if (value := parse_number(row["value"], decimal)) is None or value <= -100:
        raise InputError(f"the value {shown(row['value'])} is no change of prices in per cent")
    if missing := [name for name in ("author", "reason") if not label(row[name])]:
        raise InputError(f"a judgement needs its {missing[0]}")
    texts = {name: label(row[name]) for name in ("author", "reason")}
    return Judgement.model_validate(
        {"date": format_month(_month(row["date"], kind)), "kind": kind, "value": value, **texts}
    )


def _month(cell: object, kind: str) -> Month:
    """A quarter goes by its last month, and so does a year whose y/y is set."""
    periods = [one for one in readings(cell) if one.unit != "year" or kind == "yoy"]
    # 01/06/2026 can be read in two orders; a month is dated by its first day.
    periods = [one for one in periods if one.start.day == 1] or periods
    months = {
        12 * one.start.year + one.start.month - 1 + {"quarter": 2, "year": 11}.get(one.unit, 0) for one in periods
    }
    if len(months) != 1:
        raise InputError(f"the date {shown(cell)} is not one month; write it as YYYY-MM")
    return months.pop()


def _contradict(one: Judgement, other: Judgement) -> bool:
    return one.date == other.date and {one.kind, other.kind} in ({"set"}, {"yoy"}, {"set", "add"})
