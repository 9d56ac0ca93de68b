"""Surveys of forecasters. They look like tables of dated values, and must not be taken for outcomes."""

from collections.abc import Sequence

from cpicast.resources.readers.document import NotASeriesFile
from cpicast.resources.readers.layouts.grid import Grid


def refuse_surveys(grids: Sequence[Grid]) -> None:
    for grid in grids:
        if grid.header("survey year", "survey quarter", "horizon.*") or grid.header(
            "quarter", "year", "[a-z]+1", "[a-z]+6", "[a-z]+a", "[a-z]+b"
        ):
            raise NotASeriesFile(f"{grid.file}: the Survey of Professional Forecasters holds forecasts, not outcomes.")
        if grid.find("агрегированные результаты опроса") and grid.find("прогнозный период"):
            raise NotASeriesFile(f"{grid.file}: the Bank of Russia's survey of analysts holds forecasts, not outcomes.")
