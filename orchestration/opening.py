"""From the STUDY of a command, and the options that amend it, to a study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cpicast.assets.incremental.selection import Selection, parse_selection
from cpicast.models.data.specs import Unit
from cpicast.models.data.units import parse_unit
from cpicast.models.errors import InputError
from cpicast.models.validation import describe_errors
from cpicast.resources.atomic import write_atomically
from cpicast.resources.stores.home import Home, StudyFolders
from cpicast.resources.studies.files import built_in_names, is_data_file, load_study, read_study, study_text
from cpicast.resources.studies.study import Study


def prepare_study(
    reference: str,
    home: str | Path | None = None,
    target: str | None = None,
    models: str | Sequence[str] | None = None,
    origins: str | None = None,
    horizons: str | Sequence[int] | None = None,
    unit: str | None = None,
    language: str | None = None,
    outcomes: str | None = None,
    year_end_range: str | Sequence[float] | None = None,
    scenarios: Sequence[str | Path] | None = None,
) -> tuple[Study, Home, Selection]:
    """From the options of `cpicast run`."""
    selection, opened = parse_selection(target, models, origins, horizons), Home.open(home)
    study = resolve_study(reference, opened, target, parse_unit(unit))
    study = amended(
        study,
        language=language,
        outcomes=outcomes,
        year_end_range=year_end_range.split(":") if isinstance(year_end_range, str) else year_end_range,
        scenarios=[str(Path(path).resolve()) for path in scenarios] if scenarios else None,
    )
    return study, opened, selection


def resolve_study(reference: str, home: Home, target: str | None = None, unit: Unit | None = None) -> Study:
    """A built-in name, a study file, a data file, or the name of a study that this home has run."""
    if is_data_file(reference):
        from cpicast.resources.studies.draft import draft_study

        return draft_study(Path(reference), target, unit)
    saved = home.folders(reference).saved_study
    if reference not in built_in_names() and not Path(reference).is_file() and saved.is_file():
        study = read_study(saved, beside=False)
    else:
        study = load_study(reference)
    if unit is None:
        return study
    targets = {name: entry.model_dump(exclude_unset=True) | {"unit": unit} for name, entry in study.targets.items()}
    return amended(study, targets=targets)


def amended(study: Study, **changes: Any) -> Study:
    """A value of None leaves the key as it is."""
    given = {key: value for key, value in changes.items() if value is not None}
    try:
        return Study.model_validate(study.model_dump(mode="json", exclude_unset=True) | given)
    except ValidationError as error:
        raise InputError(describe_errors(error, Study)) from None


def with_stored_targets(study: Study, asked: Sequence[str] | None, stored: Sequence[str]) -> Study:
    """`--target` may name any stored series, such as a sub-index, and not only the study's own targets."""
    extra = [name for name in asked or () if name in stored and not study.has_target(name)]
    if not extra:
        return study
    targets = study.model_dump(mode="json", exclude_unset=True)["targets"]
    return amended(study, targets=targets | {name: {} for name in extra})


def save_study(folders: StudyFolders, study: Study) -> None:
    text = study_text(study).encode()
    if not folders.saved_study.is_file() or folders.saved_study.read_bytes() != text:
        with folders.lock("study"):
            write_atomically(folders.saved_study, text)


def stored_folders(reference: str, home: str | Path | None) -> StudyFolders:
    """The folders of a study that has been run, for commands that only read."""
    opened, path = Home.open(home, create=False), Path(reference)
    names = [reference, path.stem]
    if path.suffix.lower() == ".toml" and path.is_file():
        names = [read_study(path).name]
    for name in names:
        if opened.folders(name).saved_study.is_file():
            return opened.folders(name)
    known = ", ".join(sorted(read_study(one).name for one in (opened.root / "studies").glob("*.toml"))) or "none"
    raise InputError(f"{opened.root}: the study {reference} has not been run in this home (those that have: {known})")
