"""`combined` on whole baskets: the arithmetic, the gain over each series alone, and the bands of core and services.

.venv/bin/python benchmarks/basket.py [FOLDER ...]

A folder has tree.csv, weights.csv and indices.csv.gz. By default they are the four under ../shared/data/baskets.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import show
from panel import DATA

from cpicast.models.backtest import Backtest
from cpicast.models.components.basket import Basket
from cpicast.models.components.nodes import TAG, Nodes
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Floats, Month, format_months, parse_month
from cpicast.models.data.specs import TargetSpec
from cpicast.models.data.transforms import to_percent, trailing_sum
from cpicast.models.data.vintages import histories
from cpicast.models.registry import build_model
from cpicast.resources.intake.in_memory import open_study

OFFICES_CORE = ("TOT_X_NRG_FOOD", "SA0L1E")
"""The codes of Eurostat's and the BLS's own core."""
CELLS = [("mom", 1), ("mom", 3), ("mom", 6), ("mom", 12), ("yoy", 12)]
MODELS = {name: build_model(name) for name in ("combined", "anchored_gap", "parts_gap", "local_gap")}
CALM_UNTIL = "2019-12"
LARGEST_DISTANCE, WORST_HEADLINE = 0.005, 1.02
GOALS = {
    "headline": {"mom 1": 0.98, "mom 3": 1.0, "mom 6": 1.0, "mom 12": 1.0, "yoy 12": 1.005},
    "core": {"mom 1": 0.93, "mom 3": 0.95},
    "services": {"mom 1": 0.93, "mom 3": 0.95},
}


def opened(folder: Path) -> Dataset:
    tree, weights, indices = (
        json.dumps(str(folder.resolve() / name)) for name in ("tree.csv", "weights.csv", "indices.csv.gz")
    )
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch) / "basket.toml"
        study.write_text(f"inputs = [{indices}]\n[basket]\ntree = {tree}\nweights = {weights}\n", encoding="utf-8")
        return open_study(study)[1]


def arithmetic(folder: Path, nodes: Nodes, first: Month) -> dict[str, float]:
    """Distances in points between the m/m that the items give and the published one."""
    rows = pd.read_csv(folder / "indices.csv.gz", dtype={"code": str})
    levels = rows.assign(month=rows["date"].str[:7]).pivot(index="month", columns="code", values="value")
    levels = levels.reindex(format_months(nodes.snapshot.months))
    published, found = 100 * (levels / levels.shift() - 1), {"items": float(np.count_nonzero(nodes.basket.annual))}
    checks = {"headline": (nodes.names[0], nodes.names[0])}
    if core := next((code for code in OFFICES_CORE if code in published), None):
        checks["core"] = ("core", core)
    for label, (node, code) in checks.items():
        gaps = (published[code] - to_percent(nodes.only([node]).chained[:, 0])).abs()
        recent = gaps[nodes.snapshot.months >= first]
        found |= {
            f"{label}, mean": recent.mean(),
            f"{label}, largest": recent.max(),
            f"{label}, all years": gaps.mean(),
        }
    return found


def alone(changes: Floats, dates: np.ndarray, origins: range) -> pd.DataFrame:
    """The forecasts of `combined` from one series and nothing else."""
    frame = pd.DataFrame({"series": "cpi", "date": pd.to_datetime(dates), "value": to_percent(changes)}).dropna()
    dataset = Dataset(histories(frame), {"cpi": TargetSpec(unit="percent")})
    return Backtest(dataset, MODELS, origins[0]).tables(["combined"], origins)["forecasts"]


def errors(dataset: Dataset, nodes: Nodes, first: Month) -> pd.DataFrame:
    """A row for each node, measure, origin and horizon whose outcome is known."""
    origins, dates, found = range(first, nodes.snapshot.origin), format_months(nodes.snapshot.months), []
    basket = Backtest(dataset, MODELS, first).tables(["combined"], origins)["basket"]
    tags = {tag: tag + TAG if tag + TAG in nodes.tags else tag for tag in ("core", "services")}
    for label, node in {"headline": nodes.names[0], **tags}.items():
        changes = nodes.snapshot.y if label == "headline" else nodes.only([node]).chained[:, 0]
        both = basket[basket["node"] == node].merge(
            alone(changes, dates, origins), on=["origin", "horizon", "date"], suffixes=("", "_alone")
        )
        for measure, outcomes in (("mom", changes), ("yoy", trailing_sum(changes, 12))):
            outcome = both["date"].map(dict(zip(dates, to_percent(outcomes), strict=True)))
            columns = {
                "node": label,
                "measure": measure,
                "error": outcome - both[measure],
                "error_alone": outcome - both[f"{measure}_alone"],
                "inside": outcome.between(both[f"{measure}_q05"], both[f"{measure}_q95"]),
            }
            found.append(both[["origin", "horizon", "date"]].assign(**columns)[outcome.notna()])
    return pd.concat(found)


def by_cell(values: pd.Series) -> pd.DataFrame:
    table = values.unstack(["measure", "horizon"])[CELLS]
    return table.set_axis([f"{measure} {horizon}" for measure, horizon in CELLS], axis=1)


def ratios(rows: pd.DataFrame) -> pd.DataFrame:
    keys = [rows[key] for key in ("node", "basket", "measure", "horizon")]
    squares = (rows[["error", "error_alone"]] ** 2).groupby(keys).mean()
    table = by_cell((squares["error"] / squares["error_alone"]) ** 0.5)
    table["mom, all four"] = np.exp(np.log(table.iloc[:, :4]).mean(axis=1))
    means = np.exp(np.log(table).groupby("node").mean()).assign(basket="geometric mean")
    return pd.concat([table, means.set_index("basket", append=True)]).sort_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--first", type=parse_month, default="2012-01", help="the first origin")
    options, sums, scored = parser.parse_args(), {}, []
    for folder in options.folders or [DATA / "baskets" / name for name in ("EA", "FR", "RU", "US")]:
        dataset = opened(folder)
        target = next(iter(dataset.targets))
        snapshot = dataset.snapshot(target, dataset.origins(target)[-1])
        nodes = Nodes.of(snapshot, Basket.of_items(snapshot))
        sums[folder.name] = arithmetic(folder, nodes, options.first)
        scored.append(errors(dataset, nodes, options.first).assign(basket=folder.name))
    rows = pd.concat(scored, ignore_index=True)
    distances, gains = pd.DataFrame(sums).T, ratios(rows)
    adds_up = (distances.filter(like=", mean").max() <= LARGEST_DISTANCE).all()
    show("The items' chained m/m less the published one, in points, from the first origin", distances, adds_up)
    means = gains.xs("geometric mean", level="basket")
    met = all(means.loc[node, cell] <= bound for node, bounds in GOALS.items() for cell, bound in bounds.items())
    met = met and gains.loc["headline", "mom, all four"].max() <= WORST_HEADLINE
    show("RMSE over that of `combined` on the series alone", gains, met)
    if len(calm := rows[rows["date"] <= CALM_UNTIL]):
        show(f"The same for the months up to {CALM_UNTIL}", ratios(calm))
    tags = rows[rows["node"] != "headline"]
    groups = pd.concat([tags, tags.assign(basket="pooled")]).groupby(["node", "basket", "measure", "horizon"])
    covered = by_cell(groups["inside"].mean())
    pooled = covered.xs("pooled", level="basket").to_numpy()
    show("Share of outcomes inside the 90% band", covered, ((pooled >= 0.85) & (pooled <= 0.95)).all())


if __name__ == "__main__":
    main()
