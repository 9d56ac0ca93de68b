"""Amending a paper's study for `cpicast replicate --full`."""

from collections.abc import Mapping
from typing import Any

from cpicast.resources.studies.study import Study

_DAY = 86_400.0


def with_grids(study: Study, settings: Mapping[str, Mapping[str, Any]], **keys: Any) -> Study:
    """`settings`, by model, join those of the study. One origin's search of a whole grid may take hours."""
    merged = study.settings | {name: {**study.settings.get(name, {}), **own} for name, own in settings.items()}
    return study.model_copy(update={"settings": merged, "time_limit": max(study.time_limit, _DAY), **keys})
