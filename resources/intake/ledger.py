"""What has been taken in, so that an unchanged file is not read again."""

from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from cpicast.resources.atomic import write_atomically
from cpicast.resources.intake.file_notices import with_remedy
from cpicast.resources.intake.provisional import rests_on_a_stand_in
from cpicast.resources.stored_notices import StoredNotice
from cpicast.resources.stores.home import StudyFolders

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
    series: list[str] | None = None
    """Those that a file holds. None in the receipts of earlier releases."""
    passed_over: list[StoredNotice] = Field(default_factory=list)
    """Why a file holds nothing for the study."""
    settings: str = ""
    """A digest of the targets' settings, under which it was checked."""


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
    stand_ins: dict[str, str] = Field(default_factory=dict)
    """By series, the file of the stand-in that it rests on."""
    flash_estimates: dict[str, StoredNotice] = Field(default_factory=dict)
    """By series, the note that its newest month is one."""
    unused: list[StoredNotice] = Field(default_factory=list)
    """On the series that files hold and the study does not use, and those that they no longer hold."""
    reviewed: str = ""
    """A digest of the study, the store and the files for which `unused` was found."""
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
        """Forget the downloads that the study has dropped."""
        self.failed = {key: self.failed[key] for key in keys if key in self.failed}
        self.held = {key: self.held[key] for key in (*keys, FILES) if self.held.get(key)}
        self.notes = {key: self.notes[key] for key in (*keys, FILES) if self.notes.get(key)}

    def held_back(self, command: str = "", keys: Collection[str] | None = None) -> list[str]:
        """Each with its remedy. By default, of all the keys and the files."""
        findings = (finding for key, found in self.held.items() if keys is None or key in keys for finding in found)
        return [with_remedy(finding, command) for finding in findings]

    def notices(self, command: str = "", keys: Collection[str] | None = None) -> list[str]:
        """What the user should know about the data as they stand. What a target rests on is said for any `keys`."""
        failed = [why for key, why in self.failed.items() if keys is None or key in keys]
        notes = [note for key, found in self.notes.items() if keys is None or key in keys for note in found]
        provisional = [*map(rests_on_a_stand_in, self.stand_ins), *self.flash_estimates.values()]
        return [*failed, *self.held_back(command, keys), *provisional, *notes]


def ledger_of(folders: StudyFolders) -> Ledger:
    """A study whose vintages were moved away starts afresh."""
    return Ledger.read(folders.raw / "ledger.json") if folders.vintages.exists() else Ledger()
