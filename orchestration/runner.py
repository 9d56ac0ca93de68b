"""One run of a study: take the data in, find what is outdated, and materialize it on the home's instance."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cpicast.assets.graph import SeriesAndModels, build_assets
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import Progress
from cpicast.assets.incremental.selection import Selection
from cpicast.assets.incremental.stored_forecasts import CellGrid
from cpicast.assets.workbench import Workbench
from cpicast.models.errors import CannotForecast, InputError
from cpicast.orchestration.jobs import command_running, execute, study_definitions
from cpicast.orchestration.opening import save_study, with_stored_targets
from cpicast.orchestration.outdated_assets import make_plan
from cpicast.resources.instance import database_faults, open_instance
from cpicast.resources.intake.taking_in import Intake, take_in
from cpicast.resources.stores.home import Home
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.scenarios import read_scenarios
from cpicast.resources.studies.study import NoTarget, Study
from cpicast.resources.workers.cluster import ClusterPool
from cpicast.resources.workers.local import LocalPool, Pool


@dataclass(frozen=True)
class RunResult:
    """The counts are of target, model, origin and horizon cells."""

    computed: int
    reused: int
    skipped: int
    """No forecast, for a reason in the data such as too short a sample."""
    failed: int
    """The model raised, hung or gave nonsense. The next run tries again."""
    report: Path
    workbook: Path
    notices: list[str]
    loaded: LoadedStudy

    def table(self, name: str) -> pd.DataFrame:
        """A result table, such as `forecasts`, `quantiles` or `scores`."""
        return self.loaded.results.existing_table(name)


def open_pool(jobs: int | None, cluster: str | None) -> Pool:
    """Workers start, or the cluster is contacted, when the first fit needs them."""
    return ClusterPool(cluster) if cluster else LocalPool(jobs)


def run(
    study: Study,
    home: Home,
    selection: Selection,
    pool: Pool,
    inputs: Sequence[str | Path] = (),
    offline: bool = False,
    accept: bool = False,
    progress: Progress | None = None,
) -> RunResult:
    # Faults in the study show before anything is downloaded or stored.
    study.build_models(selection.models)
    if study.scenarios:
        read_scenarios(map(study.path, study.scenarios))
    folders = home.folders(study.name)
    with database_faults(home), open_instance(home) as instance, command_running(folders, instance), closing(pool):
        intake = take_in(folders, study, inputs, offline, accept)
        _refuse_held_target(study, intake)
        if selection.targets:
            study = with_stored_targets(study, selection.targets, list(VintageStore(folders.vintages).load()))
        bench = Workbench(folders, study, pool, progress=progress, taken_in=True)
        try:
            rolling = bench.rolling(selection)
        except NoTarget as error:
            raise _explained(error, intake, bool(inputs or study.inputs), offline) from None
        plan = make_plan(bench, selection, instance)
        save_study(folders, study)
        if plan.assets:
            definitions = study_definitions(bench, build_assets(bench, SeriesAndModels.of(rolling.loaded)))
            for part in plan.split():
                execute(definitions, instance, bench, part, selection)
        counts = rolling.counts(CellGrid.of(rolling.loaded))
    notices = intake.notices + (
        [f"Damaged results were rebuilt: {', '.join(bench.repaired)}"] if bench.repaired else []
    )
    return RunResult(**counts, report=folders.report, workbook=folders.workbook, notices=notices, loaded=rolling.loaded)


def _refuse_held_target(study: Study, intake: Intake) -> None:
    """A study that names its own files describes them, and may not fit the older vintage that would stand."""
    sources = {entry.source or name for name, entry in study.targets.items()}
    for file in study.inputs:
        if sources & set(intake.held.get(Path(file).name, ())):
            raise InputError("\n".join(intake.notices))


def _explained(error: NoTarget, intake: Intake, given_files: bool, offline: bool) -> Exception:
    advice = "Pass files with --input or put them in the inbox" + (", or run without --offline" if offline else "")
    message = "\n".join([f"{error}. {advice}.", *intake.notices[:5], *intake.passed_over[:5]])
    return InputError(message) if given_files else CannotForecast(message)
