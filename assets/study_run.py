"""The Dagster resources: the home, the worker pool, and the study as one run sees it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from dagster import (
    AssetExecutionContext,
    ConfigurableResource,
    Field,
    InitResourceContext,
    ResourceDefinition,
    resource,
)
from pydantic import Field as Setting

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import Progress, RollingForecasts
from cpicast.assets.incremental.selection import SELECTION_TAG, Selection
from cpicast.models.protocol import Model
from cpicast.resources.intake.taking_in import Intake, take_in
from cpicast.resources.stores.home import Home, StudyFolders
from cpicast.resources.stores.vintage_store import StoredVintages, VintageStore
from cpicast.resources.studies.settling import Remedy
from cpicast.resources.studies.study import Study
from cpicast.resources.workers.local import LocalPool, Pool
from cpicast.resources.workers.opening import open_pool

RESOURCES = {"study"}
"""What every asset requires. That resource in turn requires `home` and `workers`."""


@dataclass
class StudyRun:
    """The data are taken in once and loaded once. Steps share that view, whatever arrives meanwhile."""

    folders: StudyFolders
    study: Study
    selection: Selection = field(default_factory=Selection)
    pool: Pool = field(default_factory=LocalPool)
    offline: bool = False
    accept: bool = False
    splice: bool = False
    progress: Progress | None = None
    notices: list[str] = field(default_factory=list)
    """On how the study was made."""
    intake: Intake | None = field(default=None, init=False)
    repaired: list[str] = field(default_factory=list, init=False)
    """Results that were found damaged, and dropped to be rebuilt."""

    @cached_property
    def models(self) -> Mapping[str, Model]:
        return self.study.build_models(self.selection.models)

    def take_in(self, inputs: Iterable[str | Path] = ()) -> Intake:
        self.intake = take_in(self.folders, self.study, inputs, self.offline, self.accept)
        self.__dict__.pop("rolling", None)
        return self.intake

    @cached_property
    def rolling(self) -> RollingForecasts:
        loaded = LoadedStudy(self.folders, self.study, self.selection, self.models, Remedy(self.accept, self.splice))
        loaded.decisions.write(self.folders)
        loaded.settlement.check()
        self.repaired += loaded.results.repair()
        return RollingForecasts(loaded, self.pool, self.progress)

    @property
    def vintages(self) -> StoredVintages:
        """For the raw series, which can be stored before there is a target to load the study for."""
        return (
            self.rolling.loaded.vintages if "rolling" in self.__dict__ else VintageStore(self.folders.vintages).load()
        )

    @cached_property
    def settled(self) -> RollingForecasts:
        """For the steps after the forecasts, which must see no outdated cell."""
        self.rolling.stored.withdraw_outdated()
        return self.rolling


def study_run(context: AssetExecutionContext) -> StudyRun:
    return context.resources.study


class HomeResource(ConfigurableResource):
    """The folder of the inbox, vintages, results and reports."""

    path: str

    def create_resource(self, context: InitResourceContext) -> Any:
        return Home.open(self.path)


class WorkersResource(ConfigurableResource):
    """Where models are fitted. The numbers do not depend on it."""

    jobs: int = Setting(0, description="Worker processes on this machine; 0 is one per core.")
    cluster: str = Setting("", description="The address of a Dask scheduler, to fit there instead.")

    @contextmanager
    def yield_for_execution(self, context: InitResourceContext) -> Iterator[Any]:
        with closing(open_pool(self.jobs, self.cluster)) as pool:
            yield pool


def study_resource(study: Study, offline: bool) -> ResourceDefinition:
    @resource(
        config_schema={
            "offline": Field(bool, default_value=offline, description="Download nothing."),
            "accept": Field(bool, default_value=False, description="Take held-back files, and breaks, as true."),
            "splice": Field(bool, default_value=False, description="Bridge a break in the target."),
        },
        required_resource_keys={"home", "workers"},
        description=f"The study {study.name}, taken in and loaded once for all the steps of a run.",
    )
    def opened(context: InitResourceContext) -> StudyRun:
        tags = context.run.tags if context.run else {}
        selection = Selection.model_validate_json(tags.get(SELECTION_TAG, "{}"))
        folders = context.resources.home.folders(study.name)
        return StudyRun(folders, study, selection, context.resources.workers, **context.resource_config)

    return opened
