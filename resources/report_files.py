"""The report and the workbook on disk, with a stamp that says what they were made from."""

from collections.abc import Sequence

from pydantic import BaseModel, ValidationError

from cpicast.models.errors import InputError
from cpicast.resources.atomic import checksum, sweep_drafts, write_atomically
from cpicast.resources.home import Shelf


class Stamp(BaseModel):
    version: str
    batches: tuple[str, ...]
    page: str
    """The HTML file's checksum. The workbook has none: its user may well save notes in it."""


def write_report(shelf: Shelf, page: bytes, workbook: bytes, version: str, batches: Sequence[str]) -> None:
    with shelf.lock("report"):
        sweep_drafts(shelf.report.parent)
        write_atomically(shelf.report, page)
        try:
            write_atomically(shelf.workbook, workbook)
        except PermissionError:
            raise InputError(f"{shelf.workbook}: cannot be replaced; if it is open in Excel, close it") from None
        stamp = Stamp(version=version, batches=tuple(batches), page=checksum(page))
        write_atomically(shelf.results / "report.json", stamp.model_dump_json().encode())


def report_stamp(shelf: Shelf) -> Stamp | None:
    """None unless a whole report is there."""
    try:
        stamp = Stamp.model_validate_json((shelf.results / "report.json").read_bytes())
        return stamp if checksum(shelf.report.read_bytes()) == stamp.page and shelf.workbook.exists() else None
    except (FileNotFoundError, ValidationError):
        return None
