"""What Dagster's UI and daemon load: a study in the home named by CPICAST_HOME."""

import os
from dataclasses import replace

from dagster import Definitions, definitions

from cpicast.assets.dagster_resources import WorkersResource, study_resource
from cpicast.assets.graph import SeriesAndModels, build_assets
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.selection import published_selection
from cpicast.models.data.specs import NOWCAST_ROLES
from cpicast.models.errors import CannotForecast, InputError
from cpicast.orchestration.daemon.downloading import download_job
from cpicast.orchestration.daemon.live_runs import AttendedHome
from cpicast.orchestration.jobs import study_definitions
from cpicast.orchestration.report_server import report_address
from cpicast.orchestration.schedule import prices_schedule, release_schedule
from cpicast.orchestration.sensor import vintage_sensor
from cpicast.resources.stores.home import Home, StudyFolders
from cpicast.resources.studies.finding import resolve_study
from cpicast.resources.studies.study import Study


def build_definitions(home: Home, study: Study, offline: bool = False, jobs: int = 0, cluster: str = "") -> Definitions:
    folders = home.folders(study.name)
    assets = build_assets(study, series_and_models(folders, study), report_address(folders))
    resources = {
        "home": AttendedHome(path=str(home.root)),
        "workers": WorkersResource(jobs=jobs, cluster=cluster),
        "study": study_resource(study, offline),
    }
    keys = {key for one in assets for key in one.keys}
    schedules = [release_schedule(folders, study, offline)]
    if any(entry.role in NOWCAST_ROLES for entry in study.predictors.values()):
        schedules.append(prices_schedule(folders, study, offline))
    sensors = [vintage_sensor(folders, study, keys, offline)]
    return study_definitions(study, assets, resources, schedules, sensors, [download_job(study)])


def series_and_models(folders: StudyFolders, study: Study) -> SeriesAndModels:
    """The whole study, and whatever else earlier runs in this home asked for."""
    try:
        loaded = LoadedStudy(folders, study)
        usual = SeriesAndModels.of(loaded)
        loaded.results.repair()
        shown = SeriesAndModels.of(
            LoadedStudy(folders, study, published_selection(folders, study), loaded.built_models)
        )
    except (InputError, CannotForecast):
        # The sensor must load even so: it says what is wrong with the data, and takes in the file that mends it.
        return SeriesAndModels.without_data(study)
    return replace(shown, models=usual.models | shown.models, origins=usual.origins | shown.origins)


def definitions_of(reference: str) -> Definitions:
    """Of a study as a command names it. All else comes from the environment."""
    home, setting = Home.open(), os.environ.get
    offline, jobs = bool(setting("CPICAST_OFFLINE")), int(setting("CPICAST_JOBS") or 0)
    return build_definitions(home, resolve_study(reference, home)[0], offline, jobs, setting("CPICAST_CLUSTER", ""))


@definitions
def defs() -> Definitions:
    return definitions_of(os.environ.get("CPICAST_STUDY", "us"))
