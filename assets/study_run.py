"""A study as one run sees it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import Progress, RollingForecasts
from cpicast.assets.incremental.selection import Selection
from cpicast.models.protocol import Model
from cpicast.resources.intake.taking_in import Intake, take_in
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.vintage_store import StoredVintages, VintageStore
from cpicast.resources.studies.settling import Remedy
from cpicast.resources.studies.study import Study
from cpicast.resources.workers.local import LocalPool, Pool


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
