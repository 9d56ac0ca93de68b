"""From a user's pandas, polars or Arrow object to a Reading, through the reader that files go through."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cpicast.models.errors import InputError
from cpicast.resources.readers import Reading, read_bytes, read_file

NAME = "the data"


def read_data(data: Any) -> Reading:
    if isinstance(data, str | os.PathLike):
        return read_file(Path(data))
    frame = _as_frame(data)
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, name)).strip() for name in frame.columns], axis=1)
    frame = frame.rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(f"{NAME}: two columns are named {frame.columns[frame.columns.duplicated()][0]!r}")
    if isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index()
    if not pd.api.types.is_numeric_dtype(frame.index):
        frame = _long(frame)
    elif frame.shape[1] < 2:
        raise InputError(f"{NAME}: the index must hold dates or months, or a column must, and the index holds numbers")
    return read_bytes(NAME, frame.apply(_storable).to_parquet(index=False))


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        return data.to_frame("cpi" if data.name is None else data.name)
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns"):
        import pyarrow as pa

        return pa.table(data).to_pandas()
    raise InputError(
        f"{NAME}: a {type(data).__name__} has no dates. Pass a pandas Series or DataFrame indexed by date, "
        "a pandas, polars or Arrow table with a column of dates, or the path of a file"
    )


def _storable(column: pd.Series) -> pd.Series:
    """Dates become text, a zoned one with its zone, so that the reader sees what it would in a file."""
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        return column.astype(float)
    return column.astype(str).str.removesuffix(" 00:00:00").where(column.notna())


def _long(wide: pd.DataFrame) -> pd.DataFrame:
    """The columns of a table indexed by date are all series, whatever their names."""
    dates = wide.index
    if dates.hasnans or dates.has_duplicates:
        raise InputError(
            f"{NAME}: the index has an empty or repeated date: {dates[dates.isna() | dates.duplicated()][0]}"
        )
    days, columns = _storable(dates.to_series(index=range(len(dates)))), []
    for name, column in wide.items():
        if (
            column.dtype.kind in "Mm"
            or isinstance(column.dtype, pd.PeriodDtype)
            or _storable(column).tolist() == days.tolist()
        ):
            continue
        values = pd.to_numeric(column, errors="coerce").to_numpy(float)
        if (bad := ~np.isfinite(values) & column.notna().to_numpy()).any():
            raise InputError(f"column {name}, {days[bad].iloc[0]}: {column[bad].iloc[0]!r} is not a number")
        columns.append(pd.DataFrame({"series": name, "date": days, "value": values}))
    if not columns:
        raise InputError(f"{NAME}: there is no column of numbers")
    return pd.concat(columns)
