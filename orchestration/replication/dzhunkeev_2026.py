"""Dzhunkeev (2026): our y/y errors beside tables 3.3.1 to 3.3.5, and what picking models afterwards is worth."""

import numpy as np
import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.months import HORIZONS, format_month, parse_month
from cpicast.models.evaluation.confidence_set import confidence_table
from cpicast.models.evaluation.scores import error_table, score_table, with_outcomes
from cpicast.orchestration.replication.comparison import Comparison
from cpicast.orchestration.replication.dzhunkeev_choices import (
    SHOWN,
    combination_weights,
    prior_tightness,
    tuned_settings,
)
from cpicast.orchestration.replication.dzhunkeev_drivers import drivers
from cpicast.orchestration.replication.full_grids import with_grids
from cpicast.resources.studies.study import Study

FIRST_DATE, LAST_DATE = "2019-08", "2023-04"

# Table 3.3.2: RMSE relative to AR(1) at 1 to 12 months.
PUBLISHED_RATIOS = {
    "adaboost": (1.23, 1.09, 1.08, 1.08, 1.04, 1.03, 1.02, 0.99, 0.97, 0.95, 0.94, 0.94),
    "bagging": (1.22, 1.20, 1.17, 1.13, 1.17, 1.09, 1.10, 1.12, 1.03, 1.03, 1.03, 1.00),
    "catboost": (1.34, 1.33, 1.36, 1.23, 1.20, 1.26, 1.11, 1.05, 1.08, 1.14, 1.05, 0.99),
    "gradient_boosting": (1.06, 1.05, 1.03, 1.01, 1.01, 0.98, 0.97, 0.97, 0.96, 0.94, 0.94, 0.93),
    "lightgbm": (1.22, 1.18, 1.16, 1.16, 1.11, 1.08, 1.04, 1.01, 1.04, 1.04, 0.97, 0.90),
    "random_forest": (1.19, 1.18, 1.12, 1.12, 1.14, 1.10, 1.10, 1.05, 1.06, 1.03, 1.02, 0.98),
    "xgboost": (1.26, 1.26, 1.11, 1.11, 1.10, 1.14, 1.09, 1.02, 1.06, 0.96, 1.00, 0.95),
    "ann": (0.72, 0.88, 0.88, 1.12, 1.04, 0.83, 0.95, 0.90, 0.79, 0.96, 1.08, 0.85),
    "cnn": (0.94, 0.94, 0.98, 0.98, 1.06, 0.87, 0.88, 0.77, 0.81, 0.96, 1.11, 0.89),
    "rnn": (0.98, 1.00, 1.01, 0.97, 0.97, 0.98, 1.03, 0.92, 0.85, 0.98, 0.97, 0.90),
    "lstm": (0.99, 0.94, 1.00, 1.11, 1.11, 0.98, 0.97, 0.97, 0.89, 1.04, 1.17, 0.83),
    "gru": (1.05, 0.74, 1.06, 1.15, 1.19, 0.97, 0.96, 0.88, 0.81, 1.04, 1.26, 0.87),
    "clara_sa": (1.17, 1.14, 1.09, 1.06, 1.06, 1.06, 1.00, 0.97, 0.98, 0.96, 0.93, 0.91),
    "clara_bg": (1.17, 1.13, 1.08, 1.06, 1.05, 1.05, 1.00, 0.97, 0.97, 0.96, 0.93, 0.90),
    "carlson_sa": (0.84, 0.85, 0.95, 1.04, 1.03, 0.87, 0.89, 0.77, 0.74, 0.93, 1.08, 0.82),
    "carlson_bg": (0.79, 0.82, 0.94, 1.02, 1.01, 0.86, 0.89, 0.76, 0.74, 0.93, 1.06, 0.82),
    "clara_carlson_sa": (0.98, 0.97, 1.01, 1.03, 1.03, 0.96, 0.94, 0.84, 0.83, 0.94, 0.99, 0.85),
    "clara_carlson_bg": (0.88, 0.91, 0.99, 1.02, 1.02, 0.93, 0.93, 0.81, 0.80, 0.93, 0.97, 0.85),
    "mcs_sa": (0.72, 0.74, 0.87, 0.97, 0.97, 0.83, 0.87, 0.77, 0.79, 0.90, 0.94, 0.82),
    "mcs_bg": (0.72, 0.74, 0.87, 0.97, 0.97, 0.83, 0.87, 0.77, 0.79, 0.90, 0.94, 0.82),
    "bvar_glp": (1.16, 1.43, 1.52, 1.94, 1.42, 1.39, 1.31, 1.49, 1.51, 1.63, 1.40, 1.53),
    "phillips_m2": (2.00, 1.95, 1.91, 1.87, 1.85, 1.84, 1.85, 1.86, 1.86, 1.85, 1.83, 1.81),
    "phillips_oil": (2.00, 1.94, 1.90, 1.86, 1.84, 1.84, 1.84, 1.85, 1.85, 1.85, 1.83, 1.81),
}
# Table 3.3.1, at the horizons SHOWN.
PUBLISHED_AIC = {
    "ar1": (160.3, 168.1, 174.6, 178.7),
    "adaboost": (177.0, 174.5, 176.7, 173.9),
    "bagging": (176.1, 180.8, 181.8, 178.6),
    "catboost": (183.6, 192.6, 192.8, 178.0),
    "gradient_boosting": (165.1, 170.8, 173.0, 173.0),
    "lightgbm": (176.2, 180.1, 180.8, 169.9),
    "random_forest": (173.9, 177.3, 182.4, 177.3),
    "xgboost": (178.6, 176.8, 185.3, 174.8),
    "ann": (133.8, 157.7, 160.0, 165.7),
    "cnn": (154.9, 166.4, 163.7, 169.8),
    "rnn": (158.8, 168.7, 173.2, 170.1),
    "lstm": (159.8, 168.3, 172.8, 163.7),
    "gru": (164.1, 172.7, 171.8, 168.0),
    "clara_sa": (173.0, 175.0, 179.4, 170.9),
    "clara_bg": (172.8, 174.3, 178.8, 170.7),
    "carlson_sa": (146.5, 163.8, 163.6, 163.0),
    "carlson_bg": (141.7, 163.1, 162.3, 162.8),
    "clara_carlson_sa": (158.7, 168.8, 171.1, 165.9),
    "clara_carlson_bg": (150.3, 167.3, 168.5, 165.4),
    "mcs_sa": (133.8, 157.7, 160.0, 163.7),
    "mcs_bg": (133.8, 157.7, 160.0, 163.7),
    "bvar_glp": (172.4, 201.5, 200.8, 212.6),
    "phillips_m2": (215.9, 219.7, 223.6, 226.3),
    "phillips_oil": (215.7, 219.4, 223.3, 226.2),
}
# The factor model has a row in table 3.3.5 only: RMSE relative to the Phillips curve with oil.
PUBLISHED_DFM = (0.3, 0.3, 0.3, 0.3, 0.3, 0.7, 0.3, 0.5, 0.9, 0.6, 0.6, 0.8)
BENCHMARKS = ("bvar_glp", "phillips_m2", "phillips_oil")
LEARNERS = [name for name in PUBLISHED_RATIOS if name not in BENCHMARKS and not name.endswith(("_sa", "_bg"))]
NETWORKS = ("ann", "cnn", "rnn", "lstm", "gru")

# Tables 3.2.1 and 3.2.2. The paper names no learning rate, so it is that of Adam's authors.
_TREE_GRID = {"trees": [200, 400, 600, 800, 1000]}
_NETWORK_GRID = {
    "units": [64, 128, 256, 512, 1024],
    "activation": ["linear", "relu", "tanh"],
    "output_activation": ["linear", "relu", "tanh"],
    "epochs": 500,
    "patience": 0,
    "learning_rate": 0.001,
    "last_tuning": "2018-01",
}


def in_full(study: Study) -> Study:
    """The paper's grids. The networks' is searched once, before the first origin."""
    return with_grids(study, {name: _NETWORK_GRID if name in NETWORKS else _TREE_GRID for name in LEARNERS})


def compare(loaded: LoadedStudy) -> list[Comparison]:
    def own(name: str) -> pd.DataFrame:
        table = loaded.table(name)
        return table[table["target"] == loaded.target] if "target" in table else table

    def tested(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["date"].between(FIRST_DATE, LAST_DATE)] if "date" in table else table

    scored = with_outcomes(tested(own("forecasts")), loaded.dataset.actuals(loaded.target))
    months = range(parse_month(FIRST_DATE), parse_month(LAST_DATE) + 1)
    origins = [origin for origin in loaded.origins(loaded.target) if origin + 1 in months]
    return [
        *comparisons(scored, _absent_note(loaded)),
        *tuned_settings(own("tuning")),
        *combination_weights(own("weights")),
        *prior_tightness(own("diagnostics")),
        *drivers(loaded.dataset, loaded.target, loaded.models, origins, tested(own("explanations"))),
    ]


def _absent_note(loaded: LoadedStudy) -> str:
    absent = loaded.study.absent(loaded.dataset.histories)
    ends = {
        name: format_month(int(loaded.dataset.latest(spec.source or name).months[-1]))
        for name, spec in loaded.dataset.predictors.items()
    }
    ended = [f"{name} ({month})" for name, month in ends.items() if month < "2023-01"]
    return (
        f"Predictors that the data lack: {', '.join(absent) or 'none'}. That end early and are then left out: "
        f"{', '.join(ended) or 'none'}. The unemployment rate stands in for the number registered, and the budget's "
        "revenue is not split into oil and other."
    )


def comparisons(scored: pd.DataFrame, data_note: str) -> list[Comparison]:
    """`scored` holds the forecasts of the test months with their outcomes."""
    scores = score_table(scored, "ar1", "yoy", test="harvey")
    published = pd.DataFrame(PUBLISHED_RATIOS, index=HORIZONS).T
    ratios = _wide(scores, "rmse_ratio")
    return [
        Comparison(
            f"RMSE of y/y relative to AR(1), {FIRST_DATE} to {LAST_DATE} (table 3.3.2)",
            _two_rows_each(ratios.reindex([*published.index, "dfm", "seasonal_naive"]), published),
            [
                data_note,
                "Our networks predict the change of y/y, and the paper's its level. Only `--full` has its whole grids.",
                "Every forecast of ours starts from its own origin, with a refit each January.",
                _significance_note(scores),
            ],
        ),
        _against_benchmarks(scored, published),
        _information_criterion(scored),
        _hindsight(scores, ratios, published),
    ]


def _wide(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.pivot(index="model", columns="horizon", values=column).reindex(columns=HORIZONS).astype(float)


def _two_rows_each(ours: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for model in ours.index:
        rows.append((model, "ours", *ours.loc[model]))
        if model in published.index:
            rows.append((model, "paper", *published.loc[model]))
    return pd.DataFrame(rows, columns=["model", "source", *(f"h={horizon}" for horizon in ours.columns)])


def _significance_note(scores: pd.DataFrame) -> str:
    own = scores[scores["model"].isin(PUBLISHED_RATIOS) & ~scores["model"].isin(BENCHMARKS)]
    significant = own[own["dm_p"] < 0.1]
    return (
        f"Of {len(own)} pairs of a learner or combination and a horizon, {(own['rmse_ratio'] < 1).sum()} beat AR(1). "
        f"At 10% by the Diebold-Mariano test, {(significant['dm'] < 0).sum()} are better and "
        f"{(significant['dm'] > 0).sum()} worse."
    )


def _against_benchmarks(scored: pd.DataFrame, published: pd.DataFrame) -> Comparison:
    published = pd.concat([published, pd.DataFrame(1.0, index=["ar1"], columns=HORIZONS)])
    tables = []
    for benchmark in BENCHMARKS:
        theirs = published / published.loc[benchmark]
        if benchmark == "phillips_oil":
            theirs.loc["dfm"] = PUBLISHED_DFM
        ours = _wide(score_table(scored, benchmark, "yoy"), "rmse_ratio").reindex([*published.index, "dfm"])
        both = (
            ours[list(SHOWN)].map("{:.2f}".format)
            + " / "
            + theirs.reindex(ours.index)[list(SHOWN)].map("{:.2f}".format)
        )
        both = both.replace("nan", "-", regex=True).drop(benchmark).add_prefix("h=")
        tables.append(both.rename_axis(index="model", columns=None).reset_index().assign(against=benchmark))
    table = pd.concat(tables, ignore_index=True)
    return Comparison(
        "RMSE relative to the other benchmarks, ours / the paper's (tables 3.3.3 to 3.3.5)",
        table[["against", *table.columns[:-1]]],
        ["The paper's figures are quotients of its table 3.3.2, but for dfm, which it has in table 3.3.5 only."],
    )


def _information_criterion(scored: pd.DataFrame) -> Comparison:
    sets = confidence_table(error_table(scored, "yoy"))
    aic, p_values = (_wide(sets, column).reindex(list(PUBLISHED_AIC)) for column in ("aic", "mcs_p_range"))
    published = pd.DataFrame(PUBLISHED_AIC, index=SHOWN).T
    table = pd.DataFrame({"model": aic.index})
    for horizon in SHOWN:
        table[f"h={horizon}"] = (aic[horizon] - aic.loc["ar1", horizon]).to_numpy()
        table[f"paper {horizon}"] = (published[horizon] - published.loc["ar1", horizon]).to_numpy()
        table[f"MCS p {horizon}"] = p_values[horizon].to_numpy()
    return Comparison(
        "AIC less that of AR(1) (table 3.3.1), and our p-values of the model confidence set by the range statistic",
        table,
        ["AIC is n ln(MSE) + 2k. The paper's differences fit n = 40 and one k for all models, so k drops out here."],
    )


def _hindsight(scores: pd.DataFrame, ratios: pd.DataFrame, published: pd.DataFrame) -> Comparison:
    rmse = _wide(scores, "rmse").reindex(["ar1"]).iloc[0]
    rows = {
        "paper: mcs_bg, members picked on the test months": published.loc["mcs_bg"],
        "ours: the best learner, picked on the test months": ratios.reindex(LEARNERS).min(),
        "ours: mcs_bg, members picked at each origin": ratios.reindex(["mcs_bg"]).iloc[0],
        "ours: RMSE of AR(1), in points": rmse,
    }
    table = pd.DataFrame(rows).T.add_prefix("h=").rename_axis(index="forecast", columns=None).reset_index()
    honest = ratios.reindex(["mcs_bg"]).iloc[0].dropna()
    ours = f" Formed from errors known at the origin, it beats AR(1) at {(honest < 1).sum()} of {len(honest)} horizons."
    # With AIC = n ln(MSE) + 2k, a difference of AIC is a ratio of RMSE.
    implied = np.exp((PUBLISHED_AIC["ar1"][-1] - PUBLISHED_AIC["ar1"][0]) / (2 * 40))
    return Comparison(
        "What needs hindsight: RMSE relative to AR(1)",
        table,
        [
            "The paper's confidence set is formed on the test months themselves, so its row is in effect the best "
            "model of each horizon, and beats AR(1) at all twelve. Nobody could have issued those forecasts."
            + (ours if len(honest) else ""),
            f"The paper's AIC implies that its AR(1) errs only {implied:.2f} times as much at twelve months as at "
            f"one; ours errs {rmse[12] / rmse[1]:.1f} times as much. Its benchmark is therefore unlikely to start "
            "from the latest y/y rate, and its ratios at short horizons are against a much weaker AR(1) than ours.",
        ],
    )
