"""Building a study's models, including those that need a file: the user's own code and imported forecasts."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cpicast.models.data.specs import Settings
from cpicast.models.errors import InputError
from cpicast.models.protocol import Combination, Model
from cpicast.models.registry import build_model
from cpicast.models.validation import describe_errors


class _ImportSettings(Settings):
    use: str
    file: str
    model: str | None = None


def build_with_members(
    names: Iterable[str], settings: Mapping[str, Mapping[str, Any]], folder: str | None, ready: Mapping[str, Model]
) -> dict[str, Model]:
    """A member comes before its combination. Models that are `ready` are taken as they are."""
    built: dict[str, Model] = {}

    def add(name: str, above: tuple[str, ...]) -> None:
        if name in above:
            raise InputError(f"settings.{name}.members: {' > '.join([*above, name])} contains itself")
        if name not in built:
            model = ready[name] if name in ready else _build(name, settings.get(name, {}), folder)
            for member in model.members if isinstance(model, Combination) else ():
                add(member, (*above, name))
            built[name] = model

    for name in names:
        add(name, ())
    return built


def notes_on_imported(name: str, settings: Mapping[str, Any], folder: str | None) -> list[str]:
    """What was not used of the file of a model with `use = "imported"`."""
    return _imported(name, settings, folder)[1]


def _imported(name: str, settings: Mapping[str, Any], folder: str | None) -> tuple[Model, list[str]]:
    from cpicast.resources.studies.tables.imported_forecasts import read_imported

    try:
        source = _ImportSettings(**settings)
    except ValidationError as error:
        raise InputError(describe_errors(error, _ImportSettings, prefix=f"settings.{name}")) from None
    return read_imported(Path(folder or ".") / Path(source.file).expanduser(), source.model)


def _build(name: str, settings: Mapping[str, Any], folder: str | None) -> Model:
    if settings.get("use") == "imported":
        return _imported(name, settings, folder)[0]
    if ":" in str(settings.get("use", "")) and folder and folder not in sys.path:
        sys.path.append(folder)
    return build_model(name, settings)
