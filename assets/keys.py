"""The keys of a study's assets. One instance serves all the studies of a home, so they start with its name."""

from dagster import AssetKey

from cpicast.assets.incremental.stored_forecasts import FEATURES
from cpicast.models.protocol import Combination, Model
from cpicast.resources.safe_names import safe_name
from cpicast.resources.studies.study import Study


def asset_key(study: Study, *parts: str) -> AssetKey:
    return AssetKey([safe_name(part) for part in (study.name, *parts)])


def model_key(study: Study, name: str, model: Model) -> AssetKey:
    if name == FEATURES:
        return asset_key(study, "features")
    return asset_key(study, "combination" if isinstance(model, Combination) else "forecast", name)
