"""Dzhunkeev (2026), figures 3.3.2 to 3.3.4: the predictors by their Shapley values and by their gain in the trees.

A forecast from the block matrix follows from the target's own window, so no predictor has a share in it. The figures
need a column per series, and each ensemble is fitted once more on such a table.
"""

from collections.abc import Mapping, Sequence

import pandas as pd

from cpicast.models.backtest import Backtest
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month
from cpicast.models.evaluation.importance import importance
from cpicast.models.learning.learner import Learner
from cpicast.models.protocol import Model
from cpicast.orchestration.replication.comparison import Comparison

PAPERS_ENSEMBLE, PAPERS_NETWORK = "gradient_boosting", "ann"
# The figures give no numbers. The text names these for gradient boosting, in this order of groups.
PUBLISHED_ORDER = (
    ("cpi_all",),
    ("fao_food", "brent", "gas_eu"),
    ("kep_RETAIL_SALES_FOOD_yoy", "kep_RETAIL_SALES_NONFOOD_yoy"),
    ("ea_hicp", "eur_rub_avg"),
)
_TREES = 100


def _on_table(model: Learner) -> Learner:
    """The same trees on the other inputs. Their number is fixed, since the shares settle long before the forecasts."""
    own = {name: getattr(model, name)[0] for name in model.tunable} | {"trees": _TREES}
    return type(model).model_validate(own | {"inputs": "dzhunkeev", "limit_outliers": model.limit_outliers})


def _shares(explanations: pd.DataFrame) -> pd.DataFrame:
    """Of y/y one month ahead, in which the base effect has no part: by series, a column per model."""
    rows = explanations[(explanations["horizon"] == 1) & (explanations["feature"] != "base_effect")]
    return importance(rows, "series").pivot(index="series", columns="model", values="share")


def drivers(
    dataset: Dataset, target: str, models: Mapping[str, Model], origins: Sequence[Month], explanations: pd.DataFrame
) -> list[Comparison]:
    """`explanations` are the study's own at these origins, of which the network's are shown."""
    ensembles = {
        name: _on_table(one) for name, one in models.items() if isinstance(one, Learner) and "trees" in one.tunable
    }
    if not ensembles or not origins:
        return []
    tables = Backtest(dataset, ensembles, origins[0], (1,), target).tables(list(ensembles), origins)
    if "explanations" not in tables:
        return []
    table = _shares(tables["explanations"])
    table = table.sort_values(PAPERS_ENSEMBLE if PAPERS_ENSEMBLE in table else table.columns[0], ascending=False)
    notes = [
        "Each column is the share of a series in the mean absolute Shapley value of the y/y forecasts one month ahead. "
        f"The ensembles have {_TREES} trees here, and a column per series in place of the block matrix.",
        "`paper` is the order in which the text names the series for gradient boosting; its figures give no numbers.",
    ]
    fits = tables.get("fit_importance")
    if fits is not None and len(fits := fits[fits["model"] == PAPERS_ENSEMBLE]):
        gain = fits[fits["origin"] == fits["origin"].max()].set_index("series")["total_gain"]
        table["gain"] = gain / gain.sum()
        notes.append(f"`gain` is the share in the total gain of gradient boosting as fitted in {fits['origin'].max()}.")
    if len(explanations) and len(network := explanations[explanations["model"] == PAPERS_NETWORK]):
        table = table.join(_shares(network))
    places = {name: str(place) for place, names in enumerate(PUBLISHED_ORDER, start=1) for name in names}
    table.insert(0, "paper", [places.get(name, "") for name in table.index])
    table = table.rename_axis(index="series", columns=None).reset_index()
    return [Comparison("What drives the forecasts (figures 3.3.2 to 3.3.4)", table, notes)]
