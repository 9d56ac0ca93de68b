"""What Dagster's UI and daemon load: the study named by CPICAST_STUDY, in the home named by CPICAST_HOME."""

import os
from dataclasses import replace

from dagster import Definitions, definitions

from cpicast.assets.graph import Outline, build_assets
from cpicast.assets.scope import published_scope
from cpicast.assets.session import Session
from cpicast.assets.workbench import Workbench
from cpicast.orchestration.jobs import study_definitions
from cpicast.orchestration.opening import resolve_study
from cpicast.orchestration.runner import open_pool
from cpicast.orchestration.schedule import release_schedule
from cpicast.orchestration.sensor import vintage_sensor
from cpicast.resources.home import Home
from cpicast.resources.study import NoTarget


def build_definitions(bench: Workbench) -> Definitions:
    assets = build_assets(bench, _outline(bench))
    keys = {key for one in assets for key in one.keys}
    return study_definitions(bench, assets, [release_schedule(bench)], [vintage_sensor(bench, keys)])


def _outline(bench: Workbench) -> Outline:
    """The whole study, and whatever else earlier runs in this home asked for."""
    try:
        usual = Outline.of(Session(bench.shelf, bench.study))
        shown = Outline.of(Session(bench.shelf, bench.study, published_scope(bench.shelf, bench.study)))
    except NoTarget:
        return Outline.without_data(bench.study)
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
    return build_definitions(Workbench(home.shelf(study.name), study, pool, offline=bool(setting("CPICAST_OFFLINE"))))
