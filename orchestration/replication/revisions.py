"""How data revisions change forecasts (Algorithm 4 of Dzhunkeev, 2026).

Settings are tuned once, on first vintages, and kept. Every origin is then forecast twice: from the data as they were on
its release day, and from the latest data.
"""

from dataclasses import replace

import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import Progress, RollingForecasts
from cpicast.assets.incremental.stored_forecasts import CellGrid
from cpicast.models.backtest import labelled
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month
from cpicast.models.errors import CannotForecast
from cpicast.models.evaluation.revisions import revised_series, revision_effects
from cpicast.models.evaluation.scores import with_outcomes
from cpicast.models.memo import remembering
from cpicast.models.protocol import Model
from cpicast.orchestration.replication.comparison import Comparison
from cpicast.resources.stores.result_tables import REVISIONS, checked
from cpicast.resources.workers.local import Pool

_SHOWN_SERIES = 25


def compare_vintages(loaded: LoadedStudy, pool: Pool, progress: Progress | None = None) -> list[Comparison]:
    target, study = loaded.target, loaded.study
    first, revised = (replace(loaded.dataset, mode=mode) for mode in ("real-time", "latest"))
    origins = loaded.origins(target)
    series = revised_series(first, revised, target, origins)
    if series.empty:
        note = "No value that these origins can see has been revised. That takes two vintages of a series."
        return [Comparison("What was revised", series, [note])]
    with remembering({}):
        frozen = {name: _frozen(model, first, target, origins[0]) for name, model in loaded.models.items()}
    actuals, grid = (
        loaded.outcomes(target),
        CellGrid([(target, origin) for origin in origins], loaded.horizons),
    )
    forecasts = []
    for mode in ("real-time", "latest"):
        # The study's own run has these results already, unless settings had to be frozen.
        folders = (
            loaded.folders if mode == study.data and frozen == loaded.models else replace(loaded.folders, variant=mode)
        )
        rolling = RollingForecasts(
            LoadedStudy(folders, study.model_copy(update={"data": mode}), loaded.selection, frozen), pool, progress
        )
        rolling.loaded.results.repair()
        cells = []
        for name in frozen:
            rolling.ensure(name, grid)
            cells.append(labelled(rolling.cells(name, grid), name))
        forecasts.append(with_outcomes(pd.concat(cells), actuals))
    effects = pd.concat([revision_effects(forecasts[0], forecasts[1], measure) for measure in ("mom", "yoy")])
    tables = {"revisions": series.assign(target=target), "revision_effects": effects}
    loaded.results.derived.update({name: checked(name, REVISIONS, rows) for name, rows in tables.items()})

    shown = effects[effects["horizon"].isin((1, 3, 6, 12) if len(loaded.horizons) > 4 else loaded.horizons)]
    more = [f"{len(series) - _SHOWN_SERIES} more series are in the table `revisions`."] * (len(series) > _SHOWN_SERIES)
    notes = [
        f"Both are scored against {study.outcomes} outcomes. All horizons are in the table `revision_effects`.",
        "AIC is n ln(MSE). Both have the same settings, so its penalty is left out.",
    ]
    return [
        Comparison("What was revised, in the units that the models see", series.head(_SHOWN_SERIES), more),
        *(
            Comparison(
                f"Forecasts of {title} from first and revised data", rows.drop(columns=["target", "measure"]), notes
            )
            for measure, title in (("mom", "m/m"), ("yoy", "y/y"))
            if len(rows := shown[shown["measure"] == measure])
        ),
    ]


def _frozen(model: Model, first: Dataset, target: str, origin: Month) -> Model:
    try:
        return model.frozen_at(first.snapshot(target, origin, model.reads))
    except CannotForecast:
        return model
