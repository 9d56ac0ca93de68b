"""What arrives at an intake, and what the intake made of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from cpicast.resources.intake.sources import SourceFile
from cpicast.resources.readers import Reading


@dataclass(frozen=True, eq=False)
class Delivery:
    name: str
    checksum: str
    read: Callable[[], Reading]
    data: bytes | None = None
    """Kept as received."""
    file: SourceFile | None = None


@dataclass(frozen=True)
class Options:
    """What the user has asked of this intake."""

    accept: bool = False
    splice: bool = False
    targets: tuple[str, ...] = ()
    """The names or patterns of `--target`."""
    as_of: date | None = None
    command: str = ""
    """For the wording of remedies, as `studies/remedies.py` explains."""


@dataclass
class Intake:
    added: list[str] = field(default_factory=list)
    """The series that have a new vintage."""
    notices: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    """Why each file that holds nothing for the study was not used. `notices` names these files too."""
    refused: list[str] = field(default_factory=list)
    """Why each file of the inbox could not be opened."""
    downloaded: list[str] = field(default_factory=list)
    held: dict[str, list[str]] = field(default_factory=dict)
    """The series that were held back, by file."""
    failed: dict[str, str] = field(default_factory=dict)
    """Why a download brought nothing, by key."""
    brought: dict[str, list[str]] = field(default_factory=dict)
    """The series in each download, by key."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """What each download had to assume or leave out, by key."""
    other_files: list[str] = field(default_factory=list)
    """Files in the inbox or a folder whose ending is not that of a data file."""
