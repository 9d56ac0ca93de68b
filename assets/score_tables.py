"""The tables of the asset `scores`: outcomes, each model's track record, and the state of the data."""

import pandas as pd

from cpicast.assets.rolling import Rolling
from cpicast.assets.session import Session
from cpicast.models.evaluation.confidence_set import confidence_table
from cpicast.models.evaluation.scores import MEASURES, error_table, score_table, with_outcomes
from cpicast.models.months import format_months
from cpicast.models.quality import series_health


def scored_actuals(session: Session, target: str) -> pd.DataFrame:
    """The outcomes that forecasts are judged by: the latest figures or first releases, up to the study's last date."""
    actuals = session.dataset.actuals(target, first_release=session.study.outcomes == "first-release")
    return actuals.loc[: session.study.last_date]


def score_tables(rolling: Rolling) -> dict[str, pd.DataFrame]:
    session = rolling.session
    parts: dict[str, list[pd.DataFrame]] = {"actuals": [], "scores": []}
    for target, forecasts in session.results.table("forecasts").groupby("target"):
        published = session.dataset.actuals(target)
        months = format_months(published.index.to_numpy())
        parts["actuals"].append(pd.DataFrame({"target": target, "date": months, **published.reset_index(drop=True)}))
        scored = with_outcomes(forecasts, scored_actuals(session, target))
        parts["scores"].append(_point_scores(scored, session.study.benchmark))
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items() if frames}
    return tables | {"series": series_health(session.dataset)}


def _point_scores(scored: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    tables = []
    for measure in MEASURES:
        table = score_table(scored, benchmark, measure)
        if measure != "log_mom" and len(table):
            table = table.merge(confidence_table(error_table(scored, measure)), how="left")
        tables.append(table)
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
