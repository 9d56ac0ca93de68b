"""What has been taken in, so that an unchanged file is not read again."""

from collections.abc import Sequence
from datetime import date
from itertools import chain
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from cpicast.resources.atomic import write_atomically
from cpicast.resources.stored_notices import StoredNotice

FILES = ""
"""In place of a download's key."""


class Receipt(BaseModel):
    checksums: list[str]
    """Of the files that last arrived under one name."""
    held: list[StoredNotice] = Field(default_factory=list)
    """Sentences on what was held back or refused. They are repeated for as long as the file is offered."""
    notes: list[StoredNotice] = Field(default_factory=list)
    """What the reader had to assume."""
    held_series: list[str] = Field(default_factory=list)


class Ledger(BaseModel):
    receipts: dict[str, Receipt] = Field(default_factory=dict)
    taken: set[str] = Field(default_factory=set)
    """The checksum of every file that went in whole."""
    downloaded: dict[str, date] = Field(default_factory=dict)
    """The day of each key's last download, so that the next need not fetch all history again."""
    brings: dict[str, list[str]] = Field(default_factory=dict)
    """The series that each key has brought, so that a schedule can ask for just those that are due."""
    failed: dict[str, StoredNotice] = Field(default_factory=dict)
    """By key, why its last download failed. Like the next two, it outlasts an intake that does not ask the key."""
    held: dict[str, list[StoredNotice]] = Field(default_factory=dict)
    """By key, sentences on what was held back or refused of its last download. Those of files are under FILES."""
    notes: dict[str, list[StoredNotice]] = Field(default_factory=dict)
    """By key, what its last download had to assume or leave out. Those of files are under FILES."""
    last_batch: str | None = None
    notices: list[StoredNotice] = Field(default_factory=list)
    """What the user should know about the data as they stand: the three above, in one list."""
    captions: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """By series, the texts around it in the file that last brought it. They tell a target's unit."""

    @classmethod
    def read(cls, path: Path) -> "Ledger":
        try:
            return cls.model_validate_json(path.read_bytes())
        except (FileNotFoundError, ValidationError):
            # Without it files are only read again: equal content makes no new vintage.
            return cls()

    def write(self, path: Path) -> None:
        write_atomically(path, self.model_dump_json(indent=1).encode())

    def is_new(self, name: str, checksums: Sequence[str]) -> bool:
        """A name that goes back to earlier content undoes a revision; a copy under a fresh name is no news."""
        if name in self.receipts:
            return self.receipts[name].checksums != list(checksums)
        return not self.taken.issuperset(checksums)

    def keep_in_view(self, keys: Sequence[str]) -> None:
        """Forget the downloads that the study has dropped, and list the notices on the rest."""
        self.failed = {key: self.failed[key] for key in keys if key in self.failed}
        self.held = {key: self.held[key] for key in (*keys, FILES) if self.held.get(key)}
        self.notes = {key: self.notes[key] for key in (*keys, FILES) if self.notes.get(key)}
        self.notices = [*self.failed.values(), *chain(*self.held.values(), *self.notes.values())]
