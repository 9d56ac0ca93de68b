"""What a study's assets are called. One instance serves all the studies of a home, so they start with its name."""

from cpicast.models.protocol import Combination, Model
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.results import FEATURES
from cpicast.resources.studies.study import Study

KeyPath = tuple[str, ...]


def asset_path(study: Study, *parts: str) -> KeyPath:
    return tuple(safe_name(part) for part in (study.name, *parts))


def model_path(study: Study, name: str, model: Model) -> KeyPath:
    if name == FEATURES:
        return asset_path(study, "features")
    return asset_path(study, "combination" if isinstance(model, Combination) else "forecast", name)
