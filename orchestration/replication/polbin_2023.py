"""Polbin and Shumilov (2023): the table of errors relative to the seasonal naive forecast."""

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.months import format_month
from cpicast.models.evaluation.scores import error_table, score_table, with_outcomes
from cpicast.orchestration.replication.comparison import Comparison

BENCHMARK = "seasonal_naive"
HORIZONS = (1, 3, 6, 12)
PUBLISHED = {
    # MSFE at the four horizons, then MAFE.
    "naive": (0.953, 1.631, 1.726, 1.000, 0.798, 1.186, 1.252, 1.000),
    "seasonal_naive": (1.000, 1.000, 1.000, 1.000, 1.000, 1.000, 1.000, 1.000),
    "ols_ar1": (0.774, 0.942, 0.887, 0.869, 0.749, 1.007, 1.009, 1.003),
    "ols_ar3": (0.875, 0.906, 0.877, 0.872, 0.791, 1.008, 0.999, 1.002),
    "ols_ar6": (0.881, 0.903, 0.858, 0.876, 0.813, 1.003, 0.978, 1.011),
    "ols_ar12": (0.914, 0.921, 0.892, 0.892, 0.854, 1.015, 1.010, 1.019),
    "tvp_ar1": (0.723, 0.842, 0.880, 1.123, 0.689, 0.856, 0.939, 1.035),
    "tvp_ar3": (0.726, 0.834, 0.856, 1.262, 0.689, 0.852, 0.913, 1.120),
    "tvp_ar6": (0.739, 0.836, 0.875, 1.117, 0.692, 0.826, 0.941, 1.065),
    "tvp_ar12": (0.781, 0.870, 0.881, 1.220, 0.715, 0.884, 0.931, 1.132),
    "ols_ar1_pred": (0.793, 0.852, 0.870, 0.838, 0.663, 0.930, 0.988, 0.951),
    "ols_ar3_pred": (0.873, 0.824, 0.874, 0.851, 0.685, 0.956, 0.982, 0.963),
    "ols_ar6_pred": (0.900, 0.841, 0.883, 0.883, 0.717, 0.979, 1.000, 1.004),
    "ols_ar12_pred": (0.946, 0.871, 0.921, 0.920, 0.766, 1.013, 1.035, 1.027),
    "tvp_ar1_pred": (0.750, 0.832, 0.890, 0.956, 0.667, 0.846, 0.946, 1.002),
    "tvp_ar3_pred": (0.720, 0.821, 0.883, 0.967, 0.656, 0.837, 0.936, 1.000),
    "tvp_ar6_pred": (0.629, 0.843, 0.921, 0.961, 0.631, 0.824, 0.971, 0.988),
    "tvp_ar12_pred": (0.690, 0.873, 0.898, 0.945, 0.649, 0.855, 0.956, 0.990),
}
PUBLISHED_COUNTS = (144, 142, 139, 133)
_KEYS = ["model", "origin", "horizon"]


def compare(loaded: LoadedStudy) -> list[Comparison]:
    forecasts = loaded.table("forecasts")
    forecasts = forecasts[forecasts["horizon"].isin(HORIZONS)]
    if loaded.study.last_date is not None:
        forecasts = forecasts[forecasts["date"] <= format_month(loaded.study.last_date)]
    scored = with_outcomes(forecasts, loaded.dataset.actuals(loaded.target))
    scores = score_table(scored, BENCHMARK, "log_mom")
    comparisons = [
        Comparison("MSFE relative to seasonal_naive", beside_published(scores, "msfe_ratio"), _notes(loaded, scores)),
        Comparison("MAFE relative to seasonal_naive", beside_published(scores, "mae_ratio")),
    ]
    diagnostics = loaded.table("diagnostics")
    if len(diagnostics):
        noise = monte_carlo_errors(error_table(scored, "log_mom"), diagnostics)
        note = (
            "`draws` is the mean length of a chain. A chain that never left one of several modes understates its error."
        )
        comparisons.append(Comparison("Monte Carlo standard errors of the MSFE ratios", noise, [note]))
    return comparisons


def beside_published(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    """All of the paper's rows. Ours are empty for a model or horizon that was not run."""
    ours = scores.set_index(["model", "horizon"])[column]
    offset = 0 if column == "msfe_ratio" else len(HORIZONS)
    table: dict[str, list[object]] = {"model": list(PUBLISHED)}
    for position, horizon in enumerate(HORIZONS):
        table[f"h={horizon}"] = [round(ours.get((model, horizon), np.nan), 3) for model in PUBLISHED]
        table[f"paper h={horizon}"] = [row[offset + position] for row in PUBLISHED.values()]
    return pd.DataFrame(table)


def monte_carlo_errors(errors: pd.DataFrame, diagnostics: pd.DataFrame) -> pd.DataFrame:
    """Noise of sd m in a forecast with error e gives its squared error the variance 4 e^2 m^2, to first order."""
    wide = diagnostics.pivot(index=_KEYS, columns="statistic", values="value").reindex(columns=["mc_error", "draws"])
    cells = errors.merge(wide.dropna().reset_index(), on=_KEYS)
    base = errors.loc[errors["model"] == BENCHMARK, ["origin", "horizon", "error"]]
    cells = cells.merge(base, on=["origin", "horizon"], suffixes=("", "_base"))
    cells = cells.assign(variance=(2 * cells["error"] * cells["mc_error"]) ** 2, base=cells["error_base"] ** 2)
    sums = cells.groupby(["model", "horizon"])[["variance", "base"]].sum()
    table = (np.sqrt(sums["variance"]) / sums["base"]).unstack().add_prefix("h=").round(3)
    table["draws"] = cells.groupby("model")["draws"].mean().round().astype(int)
    return table.loc[[model for model in PUBLISHED if model in table.index]].rename_axis(columns=None).reset_index()


def _notes(loaded: LoadedStudy, scores: pd.DataFrame) -> list[str]:
    counts = scores[scores["model"] == BENCHMARK].set_index("horizon")["n"].reindex(HORIZONS, fill_value=0)
    notes = [f"Forecasts scored: {_listed(counts.tolist())}. The paper has {_listed(list(PUBLISHED_COUNTS))}."]
    dataset = loaded.dataset
    if missing := [name for name in loaded.study.predictors if name not in dataset.predictors]:
        notes.append(
            f"The files lack {', '.join(missing)}, so the `_pred` rows rest on fewer predictors than the paper's."
        )
    ends = {name: int(dataset.latest(spec.source or name).months[-1]) for name, spec in dataset.predictors.items()}
    last = loaded.origins(loaded.target)[-1]
    if early := [f"{name} ({format_month(end)})" for name, end in ends.items() if end < last]:
        notes.append(f"These end early and are left out from the fourth month after: {', '.join(early)}.")
    notes.append(
        "As in the paper, predictors are dated at the origin, although some are published after its CPI. "
        "The best row of a column can only be picked afterwards."
    )
    return notes


def _listed(counts: list[int]) -> str:
    return ", ".join(map(str, counts))
