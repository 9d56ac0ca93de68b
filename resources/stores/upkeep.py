"""What a home remembers between runs, beside its results, in order to tell whether any work is left to do."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, ValidationError

from cpicast.models.data.months import Month
from cpicast.resources.atomic import write_atomically
from cpicast.resources.stores.home import StudyFolders


class StudySpan(BaseModel):
    """The cells that a study asks for."""

    models: list[str]
    """With their members."""
    horizons: list[int]
    first_origins: dict[str, Month]
    """By target. Unless the study sets one, it moves on with the data."""
    last_origin: Month | None = None


class LastCommand(BaseModel):
    """The terms on which a command made the results. They can differ from those of a running daemon."""

    study: str
    """The checksum of its text."""
    targets: list[str]
    as_of: str | None
    batches: list[str]
    files: list[str]
    """Those that people edit, such as the judgements."""
    state_of_files: str


class Upkeep(BaseModel):
    span: StudySpan | None = None
    """As of the last run. None in a home of version 0.1, and before the first run."""
    complete_to: Month | None = None
    """From the months after this one, every model that the home shows is still to be forecast."""
    wants_whole_study: bool = False
    """The home was begun from the UI or by the sensor, so no command has asked for less than the whole study."""
    command: LastCommand | None = None
    """None once the UI or the sensor has started a run."""

    @classmethod
    def read(cls, folders: StudyFolders) -> "Upkeep":
        try:
            return cls.model_validate_json(folders.upkeep.read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()


@contextmanager
def changing_upkeep(folders: StudyFolders) -> Iterator[Upkeep]:
    with folders.lock("upkeep"):
        upkeep = Upkeep.read(folders)
        before = upkeep.model_copy(deep=True)
        yield upkeep
        if upkeep != before:
            write_atomically(folders.upkeep, upkeep.model_dump_json().encode())
