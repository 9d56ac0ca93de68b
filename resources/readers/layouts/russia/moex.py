"""The Moscow Exchange's trading history of an index: a row for each day, of which the close is read."""

from collections.abc import Sequence

from cpicast.resources.readers.layouts.axes import dated_rows
from cpicast.resources.readers.layouts.daily import daily_reading
from cpicast.resources.readers.layouts.found import Found
from cpicast.resources.readers.layouts.grid import Grid, original
from cpicast.resources.readers.layouts.russia.names import slug
from cpicast.resources.readers.layouts.unnamed import identify
from cpicast.resources.readers.reading import Reading

_COLUMNS = ("tradedate", "close")
_UNNAMED = "close_daily"


def read_history(grids: Sequence[Grid]) -> Reading | None:
    copies = [grid for grid in grids if grid.header(*_COLUMNS)]
    if not copies:
        return None
    found = Found(grids[0].file, "moex_history")
    grid = original(copies, "history|Sheet1|Лист1", found.notes)
    top, (dates, closes) = grid.header(*_COLUMNS) or (0, [])
    codes = grid.column(top, "secid")
    for row, day in dated_rows(grid, top, dates, closes, found.notes):
        code = "" if codes is None else slug(grid.rows[row][codes])
        # A close of zero marks a day without trading.
        if grid.number(row, closes):
            found.take(f"{code}_daily" if code else _UNNAMED, day, grid, row, closes)
    if _UNNAMED in found.series and identify(found.file, found.series[_UNNAMED], ["IMOEX"]):
        found.series["imoex_daily"] = found.series.pop(_UNNAMED) | found.series.get("imoex_daily", {})
    return daily_reading(found.frame(), found.layout, notes=found.notes)
