"""Putting the newest origin's forecasts into the archive, and making an issued forecast again from it."""

from datetime import UTC, datetime
from importlib import metadata

import pandas as pd

from cpicast.assets.incremental.rolling_forecasts import RollingForecasts
from cpicast.models.backtest import Backtest
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import format_month, parse_month
from cpicast.resources.stores.archive import Archive, Issue
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.files import parse_study, study_text
from cpicast.resources.studies.study import Study

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "statsmodels", "xgboost", "xgboost-cpu", "lightgbm", "torch")


def issue_forecast(rolling: RollingForecasts) -> str | None:
    """The id of the issue. None where the run was a backtest that stopped short of the newest month."""
    loaded = rolling.loaded
    newest = {target: format_month(loaded.dataset.origins(target)[-1]) for target in loaded.targets}
    forecasts = loaded.table("forecasts")
    forecasts = forecasts[forecasts["origin"] == forecasts["target"].map(newest)]
    if forecasts.empty:
        return None
    recommended = loaded.recommended(list(forecasts["model"].unique()))
    quantiles = loaded.results.table("quantiles", [recommended])
    quantiles = quantiles[quantiles["origin"] == quantiles["target"].map(newest)]
    target, origin = forecasts.iloc[0][["target", "origin"]]
    issue = Issue(
        issued=datetime.now(UTC).isoformat(timespec="microseconds"),
        version=metadata.version("cpicast"),
        libraries={name: version for name in _LIBRARIES if (version := _installed(name))},
        study=study_text(loaded.study),
        batches=list(loaded.vintages.batches),
        recommended=recommended,
        fingerprints={
            name: rolling.stored.fingerprint(name, (target, parse_month(origin)))
            for name in forecasts["model"].unique()
        },
        forecasts=forecasts.astype(object).where(forecasts.notna(), None).to_dict("records"),
        quantiles=quantiles.to_dict("records"),
    )
    with loaded.folders.lock("archive"):
        return Archive(loaded.folders.archive).add(issue)


def _installed(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def as_issued(folders: StudyFolders, issue: Issue) -> tuple[Study, Dataset]:
    """The study and the data as they were on the day of an issue."""
    study = parse_study(issue.study, f"the issue of {issue.issued}")
    return study, study.dataset(VintageStore(folders.vintages).load(issue.batches))


def reproduce(folders: StudyFolders, issue: Issue, models: tuple[str, ...] | None = None) -> pd.DataFrame:
    """The issued cells, by default the recommended model's, beside `mom_again` and `yoy_again`, fitted afresh."""
    study, dataset = as_issued(folders, issue)
    names, issued = models or (issue.recommended,), issue.table()
    built, again = study.build_models(names), []
    issued = issued[issued["model"].isin(names)]
    for (target, origin), cells in issued.groupby(["target", "origin"]):
        horizons = sorted({*study.horizons, *cells["horizon"]})
        backtest = Backtest(dataset, built, study.first_origin or 0, horizons, target)
        again.append(backtest.tables(names, [parse_month(origin)])["forecasts"].drop(columns="note"))
    keys = ["target", "model", "origin", "horizon", "date"]
    return issued.merge(pd.concat(again), on=keys, how="left", suffixes=("", "_again")) if again else issued
