"""How the papers' models forecast after a shock: RMSE of m/m relative to `ols_ar1`, at one month and at six.

python benchmarks/after_a_shock.py [--models dma,ltar] [--world] [--data DATA_FOLDER]
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cpicast.models.backtest import Backtest
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month, format_month, parse_month
from cpicast.models.data.specs import PredictorSpec, TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.evaluation.scores import with_outcomes
from cpicast.models.protocol import Model
from cpicast.models.registry import build_model
from cpicast.resources.intake.in_memory import open_study

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
BENCHMARK, HORIZONS, GOAL = "ols_ar1", (1, 6), 1.25
MODELS = "xgboost,lightgbm,ann,cnn,rnn,lstm,gru,dma,dms,bma,ucsv,tvp_ar1,ltar,two_stage,selective"
RUSSIA = range(parse_month("2021-12"), parse_month("2024-11") + 1)
COUNTRIES, MONTHS = 10, 6
UNGUARDED = {"limit_outliers": False, "forgetting_per": "month"}


def scores(dataset: Dataset, models: Mapping[str, Model], origins: Sequence[Month]) -> Iterator[dict[str, object]]:
    """A row per model, as soon as it is fitted."""
    backtest = Backtest(dataset, {**models, BENCHMARK: build_model(BENCHMARK)}, origins[0], HORIZONS)

    def errors(name: str) -> pd.DataFrame:
        rows = with_outcomes(backtest.tables([name], origins)["forecasts"], dataset.actuals(backtest.target))
        return rows.assign(square=(rows["mom"] - rows["actual_mom"]) ** 2)

    base = errors(BENCHMARK).groupby("horizon")["square"].mean()
    for name in models:
        rows = errors(name)
        ratios = np.sqrt(rows.groupby("horizon")["square"].mean() / base)
        missing = len(origins) * len(HORIZONS) - len(rows)
        yield {
            "model": name,
            **{f"h={h}": ratios[h] for h in HORIZONS},
            "missing": missing,
            "highest": rows["mom"].max(),
        }


def russia(data: Path, names: Sequence[str]) -> None:
    study, dataset = open_study("russia", [data / "ru" / "tidy", data / "ru" / "raw"])
    print(f"russia, origins {format_month(RUSSIA[0])} to {format_month(RUSSIA[-1])}; the goal is at most {GOAL}")
    print("model        h=1   h=6  missing  highest m/m")
    for row in scores(dataset, study.build_models(names), RUSSIA):
        verdict = "met" if row["h=1"] <= GOAL and row["h=6"] <= GOAL and not row["missing"] else "MISSED"
        print("{model:<10}{h=1:6.2f}{h=6:6.2f}{missing:9}{highest:13.1f} ".format_map(row), verdict, flush=True)


def largest_shocks(data: Path) -> list[tuple[float, str, Month, Dataset]]:
    """A shock is a rise of m/m on a year before, in sd of five years of those. One per country, from 2006 to 2024."""
    shocks = []
    for country, frame in pd.read_csv(data / "world" / "panel.csv", parse_dates=["date"]).groupby("country"):
        rate = {"fx_usd_gem": PredictorSpec(role="exchange_rate")}
        series = histories(frame.drop(columns="country"))
        dataset = Dataset(series, {"cpi": TargetSpec(unit="level")}, rate, start=parse_month("2000-01"))
        snapshot = dataset.snapshot("cpi", parse_month("2024-12"))
        rises = pd.Series(snapshot.y, snapshot.months).diff(12)
        sizes = rises / rises.rolling(60).std().shift()
        shocks.append((sizes.max(), str(country), int(sizes.idxmax()), dataset))
    return sorted(shocks, key=lambda shock: -shock[0])[:COUNTRIES]


def world(data: Path, names: Sequence[str]) -> None:
    models = {}
    for name in names:
        fields = type(build_model(name)).model_fields
        # A headline and an exchange rate give few features, and each doubles the work.
        small = {"screened": 8} if "screened" in fields else {}
        models[name] = build_model(name, small)
        if off := {setting: value for setting, value in UNGUARDED.items() if setting in fields}:
            models[f"{name}, unguarded"] = build_model(name, small | off)
    shocks = largest_shocks(data)
    print(f"{MONTHS} origins from each of:", ", ".join(f"{one[1]} {format_month(one[2])}" for one in shocks))
    rows = pd.DataFrame(
        row for _, _, month, dataset in shocks for row in scores(dataset, models, range(month, month + MONTHS))
    ).groupby("model", sort=False)
    ratios = rows[[f"h={horizon}" for horizon in HORIZONS]]
    summary = {"geometric mean": ratios.agg(lambda one: np.exp(np.log(one).mean())), "worst": ratios.max()}
    print(pd.concat(summary | {"cells": rows[["missing"]].sum()}, axis=1).round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", default=MODELS)
    parser.add_argument("--world", action="store_true", help="the largest shocks of 27 other countries")
    parser.add_argument("--data", type=Path, default=SHARED)
    options = parser.parse_args()
    (world if options.world else russia)(options.data, options.models.split(","))
