"""The four nine-month test windows of Tuleuov (2017): its figures 2 and 4."""

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.months import format_month, parse_month
from cpicast.models.evaluation.scores import with_outcomes
from cpicast.orchestration.replication.comparison import Comparison

SPAN = 9
RULES = ("classical", "selective")
# By the window's first month: each rule's score over the first 1, 2, ..., 9 months.
PUBLISHED_RULES = {
    "2014-12": (
        (0.501, 0.578, 0.556, 0.569, 0.523, 0.440, 0.427, 0.375, 0.347),
        (0.422, 0.541, 0.532, 0.547, 0.503, 0.423, 0.412, 0.361, 0.334),
    ),
    "2015-11": (
        (1.232, 1.096, 0.910, 0.859, 0.752, 0.681, 0.637, 0.601, 0.557),
        (1.206, 1.092, 0.917, 0.877, 0.765, 0.691, 0.645, 0.607, 0.563),
    ),
    "2016-02": (
        (0.147, 0.140, 0.130, 0.105, 0.089, 0.101, 0.117, 0.145, 0.152),
        (0.045, 0.092, 0.093, 0.072, 0.059, 0.073, 0.095, 0.126, 0.135),
    ),
    "2016-09": (
        (0.594, 0.543, 0.462, 0.501, 0.508, 0.464, 0.403, 0.362, 0.325),
        (0.392, 0.311, 0.234, 0.303, 0.339, 0.340, 0.297, 0.262, 0.235),
    ),
}
MEMBERS = ("ols", "ltar", "rw_simulated", "bvar")
PUBLISHED_MEMBERS = {
    "2014-12": (0.47, 0.14, 1.13, 0.49),
    "2015-11": (0.41, 0.58, 0.42, 1.08),
    "2016-02": (0.22, 0.18, 0.31, 0.34),
    "2016-09": (0.40, 0.34, 2.55, 0.49),
}
NOT_AN_RMSE = (
    "The paper calls its figures RMSE, but they behave as mean absolute errors: the first window's falls from 0.523 "
    "over five months to 0.440 over six, and an RMSE could fall to 0.477 at best. Both scores are shown."
)


def _errors(scored: pd.DataFrame, model: str, first_month: str) -> np.ndarray:
    """In points of m/m, for the window's nine months; NaN where there is no forecast."""
    rows = scored[(scored["model"] == model) & (scored["origin"] == format_month(parse_month(first_month) - 1))]
    rows = rows.set_index("horizon").reindex(range(1, SPAN + 1))
    return (rows["actual_mom"] - rows["mom"]).to_numpy(float)


def _data_notes(loaded: LoadedStudy) -> list[str]:
    dataset = loaded.dataset
    first = format_month(dataset.origins(loaded.target)[0])
    return [
        f"The paper has 66 sub-indices, 12 exogenous variables and data from 2005-01. Here: {len(dataset.components)} "
        f"components, the predictors {', '.join(dataset.predictors) or '(none)'}, and data from {first}.",
        "Exogenous paths are forecast at each origin. The paper does not say whether it used realised ones.",
    ]


def compare(loaded: LoadedStudy) -> list[Comparison]:
    forecasts = loaded.table("forecasts")
    scored = with_outcomes(forecasts[forecasts["target"] == loaded.target], loaded.dataset.actuals(loaded.target))
    whole, months = [], np.arange(1, SPAN + 1)
    growing: list[tuple[object, ...]] = []
    for first_month, by_rule in PUBLISHED_RULES.items():
        window = f"{first_month} to {format_month(parse_month(first_month) + SPAN - 1)}"
        published = [*(scores[-1] for scores in by_rule), *PUBLISHED_MEMBERS[first_month]]
        for model, figure in zip((*RULES, *MEMBERS), published, strict=True):
            errors = _errors(scored, model, first_month)
            whole.append((window, model, figure, np.sqrt(np.mean(errors**2)), np.abs(errors).mean()))
        for rule, scores in zip(RULES, by_rule, strict=True):
            errors = _errors(scored, rule, first_month)
            growing.append((first_month, rule, "published", *scores))
            growing.append((first_month, rule, "rmse", *np.sqrt(np.cumsum(errors**2) / months)))
            growing.append((first_month, rule, "mae", *np.cumsum(np.abs(errors)) / months))
    return [
        Comparison(
            "Errors of m/m inflation over nine months, in points (figures 2 and 4)",
            pd.DataFrame(whole, columns=["window", "model", "published", "rmse", "mae"]).round(3),
            [NOT_AN_RMSE, *_data_notes(loaded)],
        ),
        Comparison(
            "The two rules over each window's first 1 to 9 months (figure 4)",
            pd.DataFrame(growing, columns=["window", "rule", "score", *map(str, months)]).round(3),
        ),
    ]
