"""Reading a table of forecasts made elsewhere: origin, date or horizon, and mom or yoy."""

import math
from pathlib import Path

from cpicast.models.data.months import MAX_HORIZON, Month
from cpicast.models.errors import InputError
from cpicast.models.notices import Notice
from cpicast.models.own.imported import Figure, Imported
from cpicast.resources.readers.cells import shown
from cpicast.resources.readers.dates import Period
from cpicast.resources.readers.declared import Column, Form, Row, read_rows
from cpicast.resources.readers.places import located

_FORM = Form(
    columns=(
        Column("origin", "months"),
        Column("date", "months"),
        Column("horizon", "numbers"),
        Column("mom", "numbers", "mm"),
        Column("yoy", "numbers", "yy"),
        Column("model"),
        Column("target"),
    ),
    required=(["origin"], ["date", "horizon"], ["mom", "yoy"]),
    decisive="component|node|quantile|measure|scenario",
)


def read_imported(path: Path, model: str | None = None) -> tuple[Imported, list[str]]:
    """The forecasts and the notes on them. `model` picks rows by the column `model`, as an export has it."""
    table = read_rows(path, _FORM)
    figures: dict[tuple[str | None, Month], dict[tuple[int, int], Figure]] = {}
    too_far, other_horizons = 0, []
    for row in table.rows:
        if model is not None and row.label("model") != model:
            continue
        origin, figure = _figure(row)
        if row.number("horizon") not in (None, figure.horizon, figure.horizon / figure.months):
            other_horizons.append(row.place)
        known = figures.setdefault((row.label("target") or None, origin), {})
        if (figure.horizon, figure.months) in known:
            raise row.error(Notice("imported_twice", "a second forecast of this month from this origin; set `model`"))
        if figure.horizon > MAX_HORIZON:
            too_far += 1
        elif not (math.isnan(figure.mom) and math.isnan(figure.yoy)):
            known[figure.horizon, figure.months] = figure
    if not any(figures.values()):
        if model is None:
            cause = Notice("imported_nothing", "it has no forecast for 1 to {months} months ahead", months=MAX_HORIZON)
        else:
            cause = Notice(
                "imported_nothing_of_model",
                "it has no forecast of the model {model!r} for 1 to {months} months ahead",
                model=model,
                months=MAX_HORIZON,
            )
        raise InputError(located(path, cause))
    if other_horizons:
        table.notes.append(
            located(
                other_horizons[0],
                Notice(
                    "imported_horizon_disagrees",
                    "the horizon is not the months from origin to date, and is not used ({count} such rows). The "
                    "origin must be the last month whose CPI was known.",
                    count=len(other_horizons),
                ),
            )
        )
    if too_far:
        table.notes.append(
            located(
                path,
                Notice(
                    "imported_too_far",
                    "forecasts for more than {months} months ahead are not used ({count} in all).",
                    months=MAX_HORIZON,
                    count=too_far,
                ),
            )
        )
    return Imported(figures={place: tuple(sorted(known.values())) for place, known in figures.items()}), table.notes


def _figure(row: Row) -> tuple[Month, Figure]:
    origin = _period(row, "origin").last_month
    period = _period(row, "date") if row.has("date") else None
    horizon = row.number("horizon") if period is None else period.last_month - origin
    if horizon is None or horizon != int(horizon) or horizon < 1:
        raise row.error(
            Notice("imported_horizon_faulty", "the forecast must be for a whole number of months after its origin")
        )
    mom, yoy = (math.nan if (rate := row.number(column)) is None else rate for column in ("mom", "yoy"))
    if mom <= -100 or yoy <= -100:
        raise row.error(Notice("imported_rate_faulty", "prices cannot fall by 100 per cent or more"))
    return origin, Figure(int(horizon), mom, yoy, 1 if period is None else period.months)


def _period(row: Row, column: str) -> Period:
    """A year is refused: forecasters mean by it either December or the year's average."""
    if (period := row.period(column)) is None or period.unit == "year":
        raise row.error(
            Notice(
                "imported_date_faulty",
                "{column} {cell} is not a month or a quarter, such as 2024-03 or 2024-Q1",
                column=column,
                cell=shown(row.cells[column]),
            )
        )
    return period
