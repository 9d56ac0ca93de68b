"""The fast path: a clean `series,date,value[,vintage]` table, read by columns. Anything else gives None."""

import io

import pandas as pd

from cpicast.resources.readers.document import Document

_COLUMNS = {"series", "date", "value"}


def read_clean_csv(document: Document) -> pd.DataFrame | None:
    import pyarrow as pa
    from pyarrow import csv

    header = document.content[:100].split(b"\n")[0].strip().decode("ascii", errors="replace").split(",")
    if set(header) - {"vintage"} != _COLUMNS or len(set(header)) != len(header):
        return None
    types = {"series": pa.string(), "date": pa.date32(), "value": pa.float64(), "vintage": pa.string()}
    try:
        table = csv.read_csv(io.BytesIO(document.content), convert_options=csv.ConvertOptions(column_types=types))
    except pa.ArrowException:
        return None
    return table.to_pandas(date_as_object=False)
