"""What Dagster's UI and daemon load: the study named by CPICAST_STUDY, in the home named by CPICAST_HOME."""

import os
from dataclasses import replace

from dagster import Definitions, definitions

from cpicast.assets.graph import SeriesAndModels, build_assets
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.selection import published_selection
from cpicast.assets.workbench import Workbench
from cpicast.orchestration.jobs import study_definitions
from cpicast.orchestration.opening import resolve_study
from cpicast.orchestration.runner import open_pool
from cpicast.orchestration.schedule import release_schedule
from cpicast.orchestration.sensor import vintage_sensor
from cpicast.resources.stores.home import Home
from cpicast.resources.studies.study import NoTarget


def build_definitions(bench: Workbench) -> Definitions:
    assets = build_assets(bench, _outline(bench))
    keys = {key for one in assets for key in one.keys}
    return study_definitions(bench, assets, [release_schedule(bench)], [vintage_sensor(bench, keys)])


def _outline(bench: Workbench) -> SeriesAndModels:
    """The whole study, and whatever else earlier runs in this home asked for."""
    try:
        usual = SeriesAndModels.of(LoadedStudy(bench.folders, bench.study))
        shown = SeriesAndModels.of(
            LoadedStudy(bench.folders, bench.study, published_selection(bench.folders, bench.study))
        )
    except NoTarget:
        return SeriesAndModels.without_data(bench.study)
    return replace(
        shown,
        models=usual.models | shown.models,
        first_origin=min(usual.first_origin, shown.first_origin),
        last_origin=max(usual.last_origin, shown.last_origin),
    )


@definitions
def defs() -> Definitions:
    home, setting = Home.open(), os.environ.get
    study = resolve_study(setting("CPICAST_STUDY", "us"), home)
    pool = open_pool(int(setting("CPICAST_JOBS") or 0), setting("CPICAST_CLUSTER"))
    return build_definitions(Workbench(home.folders(study.name), study, pool, offline=bool(setting("CPICAST_OFFLINE"))))
