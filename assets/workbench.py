"""What every asset needs: the study, its home, and the workers."""

from dataclasses import dataclass, field

from dagster import AssetExecutionContext, AssetKey

from cpicast.assets.rolling import Progress, Rolling
from cpicast.assets.scope import SCOPE_TAG, Scope
from cpicast.assets.session import Session
from cpicast.resources.home import Shelf
from cpicast.resources.safe_names import safe_name
from cpicast.resources.study import Study
from cpicast.resources.workers import LocalPool, Pool


@dataclass
class Workbench:
    shelf: Shelf
    study: Study
    pool: Pool = field(default_factory=LocalPool)
    offline: bool = False
    progress: Progress | None = None
    taken_in: bool = False
    """The caller has done the intake, as the command line must in order to know what to run."""
    repaired: list[str] = field(default_factory=list, init=False)
    """Results that were found damaged, and dropped to be rebuilt."""
    _rolling: Rolling | None = field(default=None, init=False)

    def key(self, *parts: str) -> AssetKey:
        """One instance serves all the studies of a home, so keys start with the study's name."""
        return AssetKey([safe_name(part) for part in (self.study.name, *parts)])

    def rolling(self, scope: Scope) -> Rolling:
        """The steps of a run share one view of the data, whatever another process takes in meanwhile."""
        if self._rolling is None or self._rolling.session.scope != scope:
            self._rolling = Rolling(Session(self.shelf, self.study, scope), self.pool, self.progress)
            self.repaired += self._rolling.session.results.repair()
        return self._rolling

    def reopen(self) -> None:
        """After an intake."""
        self._rolling = None

    def rolling_for(self, context: AssetExecutionContext) -> Rolling:
        return self.rolling(Scope.model_validate_json(context.run.tags.get(SCOPE_TAG, "{}")))
