"""Putting the newest origin's forecasts into the archive, and making an issued forecast again from it."""

from datetime import UTC, datetime
from importlib import metadata

import pandas as pd

from cpicast.assets.rolling import Rolling
from cpicast.models.backtest import Backtest
from cpicast.models.dataset import Dataset
from cpicast.models.months import format_month, parse_month
from cpicast.resources.archive import Archive, Issue
from cpicast.resources.home import Shelf
from cpicast.resources.study import Study
from cpicast.resources.study_files import parse_study, study_text
from cpicast.resources.vintage_store import VintageStore

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "statsmodels", "xgboost", "xgboost-cpu", "lightgbm", "torch")


def issue_forecast(rolling: Rolling) -> str | None:
    """The id of the issue. None where the run was a backtest that stopped short of the newest month."""
    session = rolling.session
    newest = {target: format_month(session.dataset.origins(target)[-1]) for target in session.targets}
    forecasts = session.table("forecasts")
    forecasts = forecasts[forecasts["origin"] == forecasts["target"].map(newest)]
    if forecasts.empty:
        return None
    recommended = session.recommended(list(forecasts["model"].unique()))
    quantiles = session.results.table("quantiles", [recommended])
    quantiles = quantiles[quantiles["origin"] == quantiles["target"].map(newest)]
    target, origin = forecasts.iloc[0][["target", "origin"]]
    issue = Issue(
        issued=datetime.now(UTC).isoformat(timespec="microseconds"),
        version=metadata.version("cpicast"),
        libraries={name: version for name in _LIBRARIES if (version := _installed(name))},
        study=study_text(session.study),
        batches=list(session.vintages.batches),
        recommended=recommended,
        fingerprints={
            name: rolling.staleness.fingerprint(name, (target, parse_month(origin)))
            for name in forecasts["model"].unique()
        },
        forecasts=forecasts.astype(object).where(forecasts.notna(), None).to_dict("records"),
        quantiles=quantiles.to_dict("records"),
    )
    with session.shelf.lock("archive"):
        return Archive(session.shelf.archive).add(issue)


def _installed(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def as_issued(shelf: Shelf, issue: Issue) -> tuple[Study, Dataset]:
    """The study and the data as they were on the day of an issue."""
    study = parse_study(issue.study, f"the issue of {issue.issued}")
    return study, study.dataset(VintageStore(shelf.vintages).load(issue.batches))


def reproduce(shelf: Shelf, issue: Issue, models: tuple[str, ...] | None = None) -> pd.DataFrame:
    """The issued cells, by default the recommended model's, beside `mom_again` and `yoy_again`, fitted afresh."""
    study, dataset = as_issued(shelf, issue)
    names, issued = models or (issue.recommended,), issue.table()
    built, again = study.build_models(names), []
    issued = issued[issued["model"].isin(names)]
    for (target, origin), cells in issued.groupby(["target", "origin"]):
        horizons = sorted({*study.horizons, *cells["horizon"]})
        backtest = Backtest(dataset, built, study.first_origin or 0, horizons, target)
        again.append(backtest.tables(names, [parse_month(origin)])["forecasts"].drop(columns="note"))
    keys = ["target", "model", "origin", "horizon", "date"]
    return issued.merge(pd.concat(again), on=keys, how="left", suffixes=("", "_again")) if again else issued
