"""Files in, dated series out: a publisher's layout where one is recognised, else the general table reader."""

import io
from pathlib import Path

import pandas as pd

from cpicast.models.errors import InputError
from cpicast.resources.readers import limits
from cpicast.resources.readers.document import Document, NotASeriesFile
from cpicast.resources.readers.reading import Reading
from cpicast.resources.readers.tidy import read_clean_csv

__all__ = ["SUFFIXES", "NotASeriesFile", "Reading", "read_bytes", "read_file"]

SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".json", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz", ".zip"}
)
"""The file endings, in lower case, that are worth trying when a folder is scanned."""


def read_file(path: Path) -> Reading:
    """What a file holds. Raises NotASeriesFile if it holds no dated series, and InputError if it is faulty."""
    try:
        limits.check_size(path.name, path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    return read_bytes(path.name, data)


def read_bytes(name: str, data: bytes) -> Reading:
    """As `read_file`. The name serves for messages only."""
    document = Document(name, data)
    frame = pd.read_parquet(io.BytesIO(data)) if document.kind == "parquet" else read_clean_csv(document)
    if frame is None or set(frame) - {"vintage"} != {"series", "date", "value"}:
        try:
            from cpicast.resources.readers.layouts import read_layout
        except ImportError:
            raise NotASeriesFile(f"{name}: no dated series found.") from None
        if reading := read_layout(document):
            return reading
        raise NotASeriesFile(f"{name}: no dated series found.")
    frame["date"] = pd.to_datetime(frame["date"]).astype("datetime64[ns]")
    if "vintage" in frame:
        frame["vintage"] = (pd.to_datetime(frame["vintage"]) + pd.offsets.MonthEnd(0)).astype("datetime64[ns]")
    return Reading(frame, "tidy", changes_only=bool(frame["value"].isna().any()))
