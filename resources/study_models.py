"""Building a study's model, including those that need a file: the user's own code and imported forecasts."""

import sys
from typing import TYPE_CHECKING

from pydantic import ValidationError

from cpicast.models.errors import InputError
from cpicast.models.protocol import Model
from cpicast.models.registry import build_model
from cpicast.models.specs import Settings
from cpicast.models.validation import describe_errors

if TYPE_CHECKING:
    from cpicast.resources.study import Study


class _ImportSettings(Settings):
    use: str
    file: str
    model: str | None = None


def build_for_study(study: "Study", name: str) -> Model:
    settings = study.settings.get(name, {})
    if settings.get("use") == "imported":
        from cpicast.resources.imported_forecasts import read_imported

        try:
            source = _ImportSettings(**settings)
        except ValidationError as error:
            raise InputError(describe_errors(error, _ImportSettings, prefix=f"settings.{name}")) from None
        return read_imported(study.path(source.file), source.model)
    if ":" in str(settings.get("use", "")) and study.folder and study.folder not in sys.path:
        sys.path.append(study.folder)
    return build_model(name, settings)
