"""Dagster's keys for a study's assets."""

from dagster import AssetKey

from cpicast.assets.incremental.key_paths import asset_path, model_path
from cpicast.models.protocol import Model
from cpicast.resources.studies.study import Study


def asset_key(study: Study, *parts: str) -> AssetKey:
    return AssetKey(asset_path(study, *parts))


def model_key(study: Study, name: str, model: Model) -> AssetKey:
    return AssetKey(model_path(study, name, model))
