"""One origin of the central banks' systems on a synthetic basket, and the rouble's pass-through on real data.

python benchmarks/components.py [--pass-through [DATA_FOLDER]]
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpicast.models.components.exogenous import baseline_levels
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.months import HORIZONS, format_month, parse_month
from cpicast.models.data.snapshot import Component, Predictor, Snapshot
from cpicast.models.data.specs import PredictorSpec
from cpicast.models.data.transforms import to_percent
from cpicast.models.registry import build_model
from cpicast.resources.intake.in_memory import open_study

MONTHS, ORIGIN, EXOGENOUS = 150, parse_month("2017-06"), 12
SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


def synthetic(components: int, groups: int) -> Snapshot:
    """Adjusted components that follow their own past and last month's exogenous variables."""
    rng = np.random.default_rng(0)
    x = rng.normal(0, 3, (MONTHS, EXOGENOUS))
    effects, y = rng.normal(0, 0.02, (EXOGENOUS, components)), np.zeros((MONTHS, components))
    for month in range(1, MONTHS):
        y[month] = 0.3 + 0.4 * y[month - 1] + x[month - 1] @ effects + rng.normal(0, 0.3, components)
    weights = dict.fromkeys(range(ORIGIN // 12 - 13, ORIGIN // 12 + 1), 100 / components)
    parts = {
        f"part_{one}": Component(ComponentSpec(group=f"group_{one % groups}", adjusted=True), column, weights)
        for one, column in enumerate(y.T)
    }
    predictors = {
        f"x_{one}": Predictor(PredictorSpec(), column, np.exp(column.cumsum() / 100)) for one, column in enumerate(x.T)
    }
    return Snapshot("all", ORIGIN, y.mean(axis=1), predictors, parts, adjusted=True)


def speed() -> None:
    print("model       components  groups  CPU seconds")
    for name in ("selective", "two_stage"):
        for components, groups in ((66, 13), (660, 130)):
            snapshot = synthetic(components, groups)
            model = build_model(name, {"exogenous": list(snapshot.predictors)})
            started = time.process_time()
            forecast = model.forecast(snapshot, HORIZONS)
            seconds = time.process_time() - started
            assert np.isfinite(list(forecast.mean.values())).all()
            print(f"{name:<12}{components:>10}{groups:>8}{seconds:>13.2f}", flush=True)


def pass_through(data: Path) -> None:
    _, dataset = open_study(
        "russia", [data / "ru" / "tidy" / f"{one}.csv" for one in ("cpi", "cpi_weights", "predictors")]
    )
    print("Per cent added to the price level by a dollar 10% dearer, after 1, 3, 6 and 12 months")
    for origin in (parse_month("2021-12"), dataset.origins("cpi_all")[-1]):
        snapshot = dataset.snapshot("cpi_all", origin)
        weaker = replace(snapshot, scenario={"usd_rub_avg": 1.1 * baseline_levels(snapshot, "usd_rub_avg")})
        for name in ("pass_through", "two_stage", "selective"):
            before, after = (build_model(name).forecast(one, HORIZONS).mean for one in (snapshot, weaker))
            added = to_percent(np.cumsum([after[horizon] - before[horizon] for horizon in HORIZONS]))
            print(format_month(origin), f"{name:<13}", *(f"{added[horizon - 1]:5.2f}" for horizon in (1, 3, 6, 12)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pass-through", nargs="?", const=SHARED, type=Path, metavar="DATA_FOLDER")
    folder = parser.parse_args().pass_through
    if folder:
        pass_through(folder)
    else:
        speed()
