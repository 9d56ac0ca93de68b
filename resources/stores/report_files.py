"""The report and the workbook on disk, with a stamp that says what they were made from."""

from collections.abc import Sequence

from pydantic import BaseModel, ValidationError

from cpicast.models.errors import InputError
from cpicast.resources.atomic import checksum, sweep_drafts, write_atomically
from cpicast.resources.stores.home import StudyFolders


class Stamp(BaseModel):
    version: str
    batches: tuple[str, ...]
    intake: str = ""
    """The version of the notices on files and downloads."""
    page: str
    """The HTML file's checksum. The workbook has none: its user may well save notes in it."""


def write_report(
    folders: StudyFolders, page: bytes, workbook: bytes, version: str, batches: Sequence[str], intake: str = ""
) -> None:
    with folders.lock("report"):
        sweep_drafts(folders.report.parent)
        write_atomically(folders.report, page)
        try:
            write_atomically(folders.workbook, workbook)
        except PermissionError:
            raise InputError(f"{folders.workbook}: cannot be replaced; if it is open in Excel, close it") from None
        stamp = Stamp(version=version, batches=tuple(batches), intake=intake, page=checksum(page))
        write_atomically(folders.results / "report.json", stamp.model_dump_json().encode())


def report_stamp(folders: StudyFolders) -> Stamp | None:
    """None unless a whole report is there."""
    try:
        stamp = Stamp.model_validate_json((folders.results / "report.json").read_bytes())
        return stamp if checksum(folders.report.read_bytes()) == stamp.page and folders.workbook.exists() else None
    except (FileNotFoundError, ValidationError):
        return None
