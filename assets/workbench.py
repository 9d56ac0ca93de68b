"""What every asset needs: the study, its home, and the workers."""

from dataclasses import dataclass, field

from dagster import AssetExecutionContext, AssetKey

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import Progress, RollingForecasts
from cpicast.assets.incremental.selection import SELECTION_TAG, Selection
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.studies.study import Study
from cpicast.resources.workers.local import LocalPool, Pool


@dataclass
class Workbench:
    folders: StudyFolders
    study: Study
    pool: Pool = field(default_factory=LocalPool)
    offline: bool = False
    progress: Progress | None = None
    taken_in: bool = False
    """The caller has done the intake, as the command line must in order to know what to run."""
    repaired: list[str] = field(default_factory=list, init=False)
    """Results that were found damaged, and dropped to be rebuilt."""
    _rolling: RollingForecasts | None = field(default=None, init=False)

    def key(self, *parts: str) -> AssetKey:
        """One instance serves all the studies of a home, so keys start with the study's name."""
        return AssetKey([safe_name(part) for part in (self.study.name, *parts)])

    def rolling(self, selection: Selection) -> RollingForecasts:
        """The steps of a run share one view of the data, whatever another process takes in meanwhile."""
        if self._rolling is None or self._rolling.loaded.selection != selection:
            self._rolling = RollingForecasts(LoadedStudy(self.folders, self.study, selection), self.pool, self.progress)
            self.repaired += self._rolling.loaded.results.repair()
        return self._rolling

    def reopen(self) -> None:
        """After an intake."""
        self._rolling = None

    def rolling_for(self, context: AssetExecutionContext) -> RollingForecasts:
        return self.rolling(Selection.model_validate_json(context.run.tags.get(SELECTION_TAG, "{}")))
