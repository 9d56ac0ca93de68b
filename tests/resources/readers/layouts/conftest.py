"""Publishers' files read once, and edited copies of them made in memory."""

import io
from datetime import datetime
from functools import cache

import pytest
import xlsxwriter
from shared_data import shared

from cpicast.resources.readers import read_bytes
from cpicast.resources.readers.document import Document


@pytest.fixture(scope="session")
def published():
    """The reading of a file under the shared data, under a name that gives nothing away."""
    return cache(lambda path: read_bytes("download", shared(path).read_bytes()))


@pytest.fixture(scope="session")
def sheets_of():
    """A fresh copy of a file's rows, by sheet."""
    opened = cache(lambda path: Document(path, shared(path).read_bytes()).sheets)
    return lambda path: {sheet.name: [list(row) for row in sheet.rows] for sheet in opened(path)}


@pytest.fixture(scope="session")
def read_saved():
    """Save rows as a workbook and read it."""

    def read(sheets):
        saved = io.BytesIO()
        options = {"in_memory": True, "default_date_format": "dd.mm.yyyy", "strings_to_formulas": False}
        with xlsxwriter.Workbook(saved, options) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name or None)
                write = {str: sheet.write_string, datetime: sheet.write_datetime}
                for row, cells in enumerate(rows):
                    for column, cell in enumerate(cells):
                        if cell is not None:
                            write.get(type(cell), sheet.write_number)(row, column, cell)
        return read_bytes("edited.xlsx", saved.getvalue())

    return read
