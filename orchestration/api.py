"""cpicast from Python. docs/python.md has examples."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cpicast.models.errors import CannotForecast, InputError
from cpicast.orchestration.frames import backtest, forecast, score
from cpicast.orchestration.opening import prepare_study, stored_folders
from cpicast.resources.stores.queries import query
from cpicast.resources.stores.results import Results

if TYPE_CHECKING:
    from cpicast.orchestration.runner import RunResult

__all__ = ["CannotForecast", "InputError", "backtest", "forecast", "read_table", "run_study", "score", "sql"]


def run_study(
    study: str | Path = "us",
    *,
    inputs: Sequence[str | Path] = (),
    offline: bool = False,
    home: str | Path | None = None,
    target: str | None = None,
    models: Sequence[str] | None = None,
    origins: str | None = None,
    horizons: Sequence[int] | None = None,
    jobs: int | None = None,
    unit: str | None = None,
    language: str | None = None,
    outcomes: str | None = None,
    year_end_range: tuple[float, float] | None = None,
    scenarios: Sequence[str | Path] = (),
    accept: bool = False,
    cluster: str | None = None,
) -> "RunResult":
    """What `cpicast run` does, with its options. The result has the counts, the report's path and `table(name)`."""
    from cpicast.orchestration.runner import open_pool, run

    prepared = prepare_study(
        str(study), home, target, models, origins, horizons, unit, language, outcomes, year_end_range, scenarios
    )
    return run(
        *prepared, open_pool(jobs, cluster), [inputs] if isinstance(inputs, str | Path) else inputs, offline, accept
    )


def read_table(study: str | Path, table: str, *, home: str | Path | None = None) -> pd.DataFrame:
    """A stored result table, such as `forecasts`, `quantiles` or `scores`."""
    return Results(stored_folders(str(study), home)).existing_table(table)


def sql(
    study: str | Path, statement: str, parameters: Sequence[object] = (), *, home: str | Path | None = None
) -> pd.DataFrame:
    """One SELECT over the stored result tables. Each `?` takes the next of `parameters`."""
    return query(Results(stored_folders(str(study), home)), statement, list(parameters))
