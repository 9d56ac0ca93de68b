"""CSV that a spreadsheet opens without running any of it."""

from typing import TextIO

import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, stream: TextIO) -> None:
    """Text that starts like a formula gets a leading apostrophe. Numbers are written in full and never marked."""
    marked = table.copy(deep=False)
    for position, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            column = table.iloc[:, position]
            risky = {value: f"'{value}" for value in _distinct(column) if _is_formula(value)}
            if risky:
                marked.isetitem(position, column.astype(object).replace(risky))
    marked.columns = [f"'{name}" if _is_formula(name) else name for name in table.columns]
    marked.to_csv(stream, index=False, lineterminator="\n")


def _distinct(column: pd.Series) -> list[object]:
    try:
        return list(column.unique())
    except TypeError:  # lists, from a query, are written in brackets and so are no formulas
        return []


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and value.startswith(_FORMULA)
