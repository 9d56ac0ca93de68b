"""Reading a table of forecasts made elsewhere: origin, date or horizon, and mom or yoy."""

import math
from collections.abc import Mapping
from pathlib import Path

from cpicast.models.data.months import MAX_HORIZON, Month
from cpicast.models.errors import InputError
from cpicast.models.own.imported import Figure, Imported
from cpicast.resources.readers import limits, parse_date, parse_number
from cpicast.resources.readers.cells import CellError, label
from cpicast.resources.readers.document import Document


def read_imported(path: Path, model: str | None = None) -> Imported:
    """`model` picks rows by the file's column `model`, which an export of `forecasts` has."""
    sheets = Document(str(path), limits.read_within_limit(path)).sheets
    rows = sheets[0].rows if sheets else []
    headers = [[label(cell).lower() for cell in row] for row in rows[:20]]
    top = next((number for number, header in enumerate(headers) if "origin" in header), None)
    if top is None or not {"date", "horizon"} & set(headers[top]) or not {"mom", "yoy"} & set(headers[top]):
        raise InputError(f"{path}: imported forecasts need the columns origin, date or horizon, and mom or yoy")
    figures: dict[tuple[str | None, Month], dict[int, Figure]] = {}
    for number, cells in enumerate(rows[top + 1 :], start=top + 2):
        row = dict(zip(headers[top], cells, strict=True))
        if all(cell is None for cell in cells) or (model is not None and label(row.get("model")) != model):
            continue
        try:
            origin, figure = _figure(row)
        except (CellError, InputError) as error:
            raise InputError(f"{path}, row {number}: {error}") from None
        known = figures.setdefault((label(row.get("target")) or None, origin), {})
        if figure.horizon in known:
            raise InputError(f"{path}, row {number}: a second forecast of this month from this origin; set `model`")
        if 1 <= figure.horizon <= MAX_HORIZON and not (math.isnan(figure.mom) and math.isnan(figure.yoy)):
            known[figure.horizon] = figure
    if not any(figures.values()):
        whose = f" of the model {model!r}" if model else ""
        raise InputError(f"{path}: it has no forecast{whose} for 1 to {MAX_HORIZON} months ahead")
    return Imported(figures={place: tuple(sorted(known.values())) for place, known in figures.items()})


def _figure(row: Mapping[str, object]) -> tuple[Month, Figure]:
    origin = _month(row, "origin")
    horizon = _month(row, "date") - origin if row.get("date") is not None else parse_number(row.get("horizon"))
    if horizon is None or horizon != int(horizon) or horizon < 1:
        raise InputError("the forecast must be for a whole number of months after its origin")
    mom, yoy = (math.nan if (rate := parse_number(row.get(name))) is None else rate for name in ("mom", "yoy"))
    if mom <= -100 or yoy <= -100:
        raise InputError("prices cannot fall by 100 per cent or more")
    return origin, Figure(int(horizon), mom, yoy)


def _month(row: Mapping[str, object], column: str) -> Month:
    if (day := parse_date(row[column])) is None:
        raise InputError(f"{column} {label(row[column])!r} is not a month, such as 2024-03")
    return day.year * 12 + day.month - 1
