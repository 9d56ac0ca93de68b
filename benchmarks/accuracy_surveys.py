"""`combined` beside professional forecasters, on the questions that they were asked."""

from pathlib import Path

import numpy as np
import pandas as pd

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import format_month, parse_month
from cpicast.models.data.transforms import from_percent
from cpicast.models.evaluation.diebold_mariano import fixed_smoothing_test


def compared(ours: list[float], theirs: list[float], overlap: int) -> dict[str, float]:
    errors = np.array([ours, theirs])
    errors = errors[:, ~np.isnan(errors).any(axis=0)]
    rmse, mae = np.sqrt((errors**2).mean(axis=1)), np.abs(errors).mean(axis=1)
    return {
        "n": errors.shape[1],
        "rmse": rmse[0],
        "survey_rmse": rmse[1],
        "mae": mae[0],
        "survey_mae": mae[1],
        "dm_p": fixed_smoothing_test(errors[0], errors[1], overlap).p_two_sided,
    }


def bank_of_russia(file: Path, forecasts: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """December on December of the survey's own year.

    The file gives a round's month and not its days. The analysts certainly knew the CPI of two months before and may
    have known that of the month before, so the two rows bracket their information.
    """
    survey = pd.read_csv(file).query("indicator == 'cpi_dec_dec' and statistic == 'Median'")
    survey = survey[survey["survey_month"].str[:4].astype(int) == survey["target_year"]]
    ours, outcomes = forecasts.set_index(["origin", "date"])["yoy"], dataset.actuals("cpi_all")["yoy"]
    rows = {}
    for behind in (2, 1):
        own, theirs = [], []
        for month, year, median in survey[["survey_month", "target_year", "value"]].itertuples(index=False):
            outcome = outcomes.get(parse_month(f"{year}-12"), np.nan)
            own.append(outcome - ours.get((format_month(parse_month(month) - behind), f"{year}-12"), np.nan))
            theirs.append(outcome - median)
        rows[f"CPI to {behind} month(s) before the round"] = compared(own, theirs, overlap=8)
    return pd.DataFrame(rows).T


def quarterly_rates(changes: np.ndarray) -> np.ndarray:
    """Annualised growth of the quarterly mean index, from log changes that start with a quarter's first month."""
    means = np.exp(np.cumsum(changes) / 100).reshape(-1, 3).mean(axis=1)
    return 100 * ((means[1:] / means[:-1]) ** 4 - 1)


def professional_forecasters(file: Path, forecasts: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """The survey's quarter and the next three, against the newest vintage.

    Answers are due early in a quarter's second month, usually before the CPI of its first month is out. The rows
    with that CPI give `combined` what the panel may at most have had.
    """
    survey = pd.read_csv(file).query("variable == 'cpi' and 1 <= horizon_q <= 4")
    medians = survey.pivot(index=["survey_year", "survey_quarter"], columns="horizon_q", values="value_annualized_pct")
    paths = forecasts.pivot(index="origin", columns="horizon", values="mom")
    published = dataset.actuals("cpi_all")["mom"]
    rows = {}
    for known, label in ((0, "CPI to the quarter before"), (1, "and the quarter's first month")):
        own, theirs = [], []
        for (year, quarter), median in medians.iterrows():
            first = 12 * year + 3 * (quarter - 1)
            origin = first - 1 + known
            if format_month(origin) in paths.index:
                past = dataset.snapshot("cpi_all", origin, lambda name, spec: False).y[-3 - known :]
                path = np.concatenate([past, from_percent(paths.loc[format_month(origin)].to_numpy())])[:15]
                outcome = quarterly_rates(from_percent(published.reindex(range(first - 3, first + 12)).to_numpy()))
                own.append(outcome - quarterly_rates(path))
                theirs.append(outcome - median.to_numpy())
        for ahead in range(4):
            rows[label, ahead] = compared([e[ahead] for e in own], [e[ahead] for e in theirs], overlap=ahead + 1)
    return pd.DataFrame(rows).T.rename_axis(["combined knows", "quarters ahead"])
