"""Razin et al. (2025): our errors for a region beside table 1 and appendix A, and what drives XGBoost."""

import glob
from collections.abc import Mapping, Sequence

import pandas as pd

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.models.data.months import format_month, parse_month
from cpicast.models.errors import InputError
from cpicast.models.evaluation.importance import fit_importance_by, importance
from cpicast.models.evaluation.scores import error_table, score_table, with_outcomes
from cpicast.orchestration.replication.comparison import Comparison
from cpicast.orchestration.replication.full_grids import with_grids
from cpicast.resources.studies.study import PredictorEntry, Study, TargetEntry

FIRST_ORIGIN, LAST_DATE = "2014-12", "2022-06"
HEADLINE = " Все товары и услуги"
"""In Rosstat's exports from EMISS a series is named by its region and its group, and this is the whole basket."""
HORIZONS = (1, 3, 6, 12)

# Table 1, for Stavropol, 2015-01 to 2022-06, at 1, 3, 6 and 12 months.
PUBLISHED_RMSE = {
    "xgboost": (0.85, 0.72, 0.71, 0.75),
    "random_forest": (0.83, 0.74, 0.77, 0.78),
    "elastic_net": (1.06, 0.85, 0.97, 0.91),
    "gradient_boosting": (0.82, 0.78, 0.81, 0.89),
    "auto_arima": (0.92, 0.93, 0.96, 1.01),
    "dma": (1.07, 0.94, 0.79, 0.77),
    "dms": (1.11, 1.05, 0.85, 0.83),
    "bma": (0.87, 0.85, 0.82, 0.78),
    "bms": (0.87, 0.89, 0.83, 0.80),
    "dma_no_components": (1.02, 0.89, 0.85, 0.78),
    "dms_no_components": (1.18, 0.96, 1.03, 0.80),
    "bma_no_components": (0.88, 0.78, 0.81, 0.78),
    "bms_no_components": (0.90, 0.80, 0.81, 0.81),
    "bayes_ar2": (0.85, 0.81, 1.00, 0.79),
    "tvp_ar2_ff": (0.90, 0.89, 1.01, 0.78),
    "dma_ar2": (0.90, 0.80, 0.90, 0.78),
    "ucsv": (0.86, 0.81, 0.72, 0.80),
    "tvp_ks": (0.90, 0.89, 0.84, 1.01),
    "tvp_ks_no_components": (0.99, 0.86, 0.91, 0.85),
}
PUBLISHED_MAE = {
    "xgboost": (0.44, 0.42, 0.40, 0.41),
    "random_forest": (0.47, 0.46, 0.50, 0.46),
    "elastic_net": (0.60, 0.56, 0.61, 0.55),
    "gradient_boosting": (0.48, 0.47, 0.48, 0.53),
    "auto_arima": (0.55, 0.59, 0.66, 0.66),
    "dma": (0.54, 0.57, 0.47, 0.44),
    "dms": (0.57, 0.62, 0.52, 0.49),
    "bma": (0.48, 0.56, 0.52, 0.48),
    "bms": (0.49, 0.58, 0.54, 0.48),
    "dma_no_components": (0.57, 0.51, 0.51, 0.45),
    "dms_no_components": (0.65, 0.52, 0.60, 0.46),
    "bma_no_components": (0.49, 0.47, 0.48, 0.46),
    "bms_no_components": (0.50, 0.49, 0.48, 0.47),
    "bayes_ar2": (0.49, 0.52, 0.75, 0.47),
    "tvp_ar2_ff": (0.49, 0.52, 0.53, 0.44),
    "dma_ar2": (0.49, 0.47, 0.47, 0.43),
    "ucsv": (0.48, 0.52, 0.41, 0.46),
    "tvp_ks": (0.53, 0.58, 0.53, 0.74),
    "tvp_ks_no_components": (0.58, 0.54, 0.57, 0.57),
}
# Appendix A: Diebold-Mariano p-values against XGBoost, to three decimals.
PUBLISHED_P = {
    "random_forest": (0.724, 0.805, 0.081, 0.320),
    "elastic_net": (0.205, 0.009, 0.002, 0.106),
    "gradient_boosting": (0.557, 0.196, 0.381, 0.090),
    "auto_arima": (0.376, 0.065, 0.053, 0.003),
    "dma": (0.354, 0.115, 0.047, 0.526),
    "dms": (0.343, 0.096, 0.029, 0.111),
    "bma": (0.704, 0.056, 0.004, 0.000),
    "bms": (0.636, 0.093, 0.002, 0.000),
    "dma_no_components": (0.272, 0.107, 0.135, 0.495),
    "dms_no_components": (0.051, 0.057, 0.057, 0.064),
    "bma_no_components": (0.634, 0.046, 0.017, 0.123),
    "bms_no_components": (0.566, 0.011, 0.012, 0.049),
    "bayes_ar2": (0.969, 0.056, 0.001, 0.188),
    "tvp_ar2_ff": (0.494, 0.133, 0.225, 0.497),
    "dma_ar2": (0.441, 0.172, 0.237, 0.597),
    "ucsv": (0.887, 0.223, 0.850, 0.491),
    "tvp_ks": (0.672, 0.055, 0.000, 0.108),
    "tvp_ks_no_components": (0.179, 0.073, 0.015, 0.092),
}

# Section 4.1.6. With early stopping, at most 600 trees is a part of at most 800, so the 84 points need 42 searches.
_XGBOOST_GRID = {
    "base_score": [0.35, 0.4, 0.45],
    "depth": [2, 3],
    "learning_rate": [0.017, 0.014, 0.012, 0.01, 0.008, 0.006, 0.003],
    "trees": [800, 600],
}
# Once, at the first origin, on every whole year before it.
_TUNING = {"retune_every": 1, "last_tuning": FIRST_ORIGIN, "folds": 12, "fold_months": 12}
_LEARNERS = ("xgboost", "random_forest", "elastic_net", "gradient_boosting")


def for_targets(study: Study, targets: Sequence[str]) -> Study:
    """A region's headline from EMISS gets that region's own unadjusted groups in place of the national ones."""
    if not any(name.endswith(HEADLINE) for name in targets):
        return study
    target, region = targets[0], targets[0].removesuffix(HEADLINE)
    if len(targets) > 1 or glob.has_magic(region):
        raise InputError(f"--target {','.join(targets)}: each region has its own components, so name one at a time")
    groups = PredictorEntry(
        unit="previous_100", role="consumer_prices", group="components", lag_days=0, exclude=(target,)
    )
    others = {name: entry for name, entry in study.predictors.items() if entry.role != "consumer_prices"}
    own = {"target": target, "targets": {target: TargetEntry(unit="previous_100")}}
    return study.model_copy(update=own | {"predictors": {f"{region} *": groups} | others})


def in_full(study: Study) -> Study:
    """The paper's 90 origins and its grid. The Bank's regional series begin too late, so the country is the default."""
    settings: dict[str, dict[str, object]] = {name: {**_TUNING, "skip_horizons": True} for name in _LEARNERS}
    settings["xgboost"] |= _XGBOOST_GRID
    settings |= {name: {"screen_until": FIRST_ORIGIN} for name, own in study.settings.items() if "screen_until" in own}
    target = "cpi_all" if (study.target or "").startswith("reg_mom_") else study.target
    return with_grids(study, settings, first_origin=parse_month(FIRST_ORIGIN), target=target)


def compare(loaded: LoadedStudy) -> list[Comparison]:
    def own(name: str) -> pd.DataFrame:
        table = loaded.table(name)
        return table[table["target"] == loaded.target] if "target" in table else table

    forecasts = own("forecasts")
    scored = with_outcomes(forecasts[forecasts["date"] <= LAST_DATE], loaded.dataset.actuals(loaded.target))
    first = format_month(loaded.dataset.origins(loaded.target)[0])
    groups = [spec for spec in loaded.dataset.predictors.values() if spec.role == "consumer_prices"]
    whose = "of its own" if loaded.target.endswith(HEADLINE) else "national"
    data_note = (
        f"The paper has Stavropol from 2002, with 453 of its components, and tests on 2015-01 to {LAST_DATE}. We have "
        f"{loaded.target} from {first}, with {len(groups)} {whose} groups as components, and test on "
        f"{scored['date'].min()} to {scored['date'].max()}, from {scored['origin'].nunique()} origins. Only the "
        "ranking can be compared."
    )
    if any(spec.adjusted for spec in groups):
        data_note += " The national groups were seasonally adjusted with later data, which is a little hindsight."
    return [*accuracy(scored, data_note), *drivers(own("explanations"), own("fit_importance"))]


def _beside(scores: pd.DataFrame, column: str, published: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    models = [*published, "seasonal_naive"]
    ours = scores.pivot(index="model", columns="horizon", values=column).reindex(index=models, columns=HORIZONS)
    theirs = pd.DataFrame(published, index=HORIZONS).T.reindex(models)
    table = pd.DataFrame({"model": models})
    for horizon in HORIZONS:
        table[f"h={horizon}"] = ours[horizon].astype(float).to_numpy()
        table[f"paper {horizon}"] = theirs[horizon].to_numpy()
    return table


def _ranking_note(table: pd.DataFrame) -> str:
    parts = []
    for horizon in HORIZONS:
        pair = table.set_index("model")[[f"h={horizon}", f"paper {horizon}"]].dropna()
        if "xgboost" in pair.index and len(pair) > 2:
            ours, theirs = pair.rank(method="min").loc["xgboost"].astype(int)
            agreement = pair.corr(method="spearman").iloc[0, 1]
            parts.append(f"h={horizon}: {ours} of {len(pair)} (paper {theirs}), rank correlation {agreement:.2f}")
    return f"XGBoost's place, and how far our ranking agrees with the paper's. {'; '.join(parts) or 'Too few models'}."


def _worst_month_note(scored: pd.DataFrame) -> str:
    errors = error_table(scored[(scored["model"] == "xgboost") & (scored["horizon"] == 1)]).set_index("origin")["error"]
    if errors.empty:
        return "XGBoost has no forecast one month ahead."
    squares = errors**2
    return (
        f"Of XGBoost's {len(squares)} forecasts one month ahead, that from {squares.idxmax()} alone makes "
        f"{squares.max() / squares.sum():.0%} of the squared error."
    )


def accuracy(scored: pd.DataFrame, data_note: str) -> list[Comparison]:
    scores = score_table(scored, "xgboost", "mom", test="harvey")
    rmse, mae = _beside(scores, "rmse", PUBLISHED_RMSE), _beside(scores, "mae", PUBLISHED_MAE)
    tests = scores[scores["model"].isin(PUBLISHED_P) & scores["dm_p"].notna()]
    significant = tests[tests["dm_p"] < 0.1]
    published = sum(p < 0.1 for row in PUBLISHED_P.values() for p in row)
    hindsight = (
        "Three things in the paper see later months: its derivatives are central differences, which hold the month "
        "after the origin; its high-inflation flag uses the whole sample's percentile; and eDMA's forecast over a grid "
        "of forgetting factors has seen its own outcome. Ours use only the past."
    )
    return [
        Comparison(
            "RMSE of m/m (table 1)", rmse, [data_note, _ranking_note(rmse), _worst_month_note(scored), hindsight]
        ),
        Comparison("MAE of m/m (table 1)", mae, [_ranking_note(mae)]),
        Comparison(
            "Diebold-Mariano p-values against XGBoost (appendix A)",
            _beside(scores, "dm_p", PUBLISHED_P),
            [
                f"At 10%, XGBoost is better in {(significant['dm'] > 0).sum()} and worse in "
                f"{(significant['dm'] < 0).sum()} of our {len(tests)} tests; {published} of the paper's "
                f"{len(PUBLISHED_P) * len(HORIZONS)} are significant."
            ],
        ),
    ]


def drivers(explanations: pd.DataFrame, fits: pd.DataFrame) -> list[Comparison]:
    if not all("model" in table and (table["model"] == "xgboost").any() for table in (explanations, fits)):
        return []
    explanations, fits = (
        one[(one["model"] == "xgboost") & one["horizon"].isin(HORIZONS)] for one in (explanations, fits)
    )
    last = fits["origin"].max()
    table = fit_importance_by(fits[fits["origin"] == last]).merge(importance(explanations, "group"))
    table = table.rename(columns={"mean_abs_shapley": "global SHAP", "per_feature": "local SHAP"})
    table[["global SHAP", "local SHAP"]] *= 100
    table = table.sort_values(["horizon", "global SHAP"], ascending=[True, False], ignore_index=True)
    return [
        Comparison(
            "XGBoost's groups of features, each as the mean of its features (sections 5.2 to 5.4)",
            table[["horizon", "group", "features", "total_gain", "global SHAP", "local SHAP"]],
            [
                f"Total gain and global SHAP describe the training sample of {last}; local SHAP is the mean over the "
                "forecasts. Both are in hundredths of a point. The paper shows these in charts only."
            ],
        )
    ]
