"""Building a study's model, including those that need a file: the user's own code and imported forecasts."""

import sys
from typing import TYPE_CHECKING

from cpicast.models.protocol import Model
from cpicast.models.registry import build_model

if TYPE_CHECKING:
    from cpicast.resources.study import Study


def build_for_study(study: "Study", name: str) -> Model:
    settings = dict(study.settings.get(name, {}))
    if ":" in str(settings.get("use", "")) and study.folder and study.folder not in sys.path:
        sys.path.append(study.folder)
    return build_model(name, settings)
