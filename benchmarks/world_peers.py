"""Rolling forecasts by AutoETS, Chronos-2 or another release of cpicast, for `world.py` to compare with.

It runs in the peer's environment. The argument names the peer. Standard input is JSON: `levels` by month, the first of
the `origins`, and perhaps `oil` by day with its `declaration`, for each country. Standard output is JSON: by
country, twelve forecasts of 100 * log m/m for each origin from the first to the last but one.
"""

import json
import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

Task = dict[str, Any]


def samples(task: Task) -> list[np.ndarray]:
    months, levels = zip(*task["levels"].items(), strict=True)
    y = 100 * np.diff(np.log(levels))
    return [y[:end] for end in range(months.index(task["first_origin"]), len(y))]


def auto_ets(task: Task) -> list[np.ndarray]:
    from statsforecast.models import AutoETS

    return [AutoETS(season_length=12).forecast(y, 12)["mean"] for y in samples(task)]


def chronos(task: Task) -> list[np.ndarray]:
    from chronos import Chronos2Pipeline

    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")
    # Learning across a batch stays off, as by default: later origins in it would show the earlier ones their future.
    _, medians = pipeline.predict_quantiles(samples(task), prediction_length=12, quantile_levels=[0.5], batch_size=32)
    return [one[0].numpy() for one in medians]


def release(task: Task) -> list[np.ndarray]:
    from cpicast.orchestration.api import backtest

    columns = {"cpi": task["levels"], **({"oil": task["oil"]} if "oil" in task else {})}
    data = pd.DataFrame({name: pd.Series(one).rename(index=pd.Timestamp) for name, one in columns.items()})
    predictors = {"oil": task["declaration"]} if "oil" in task else {}
    origins = f"{task['first_origin']}:{list(task['levels'])[-2]}"
    table = backtest(data, ["combined"], origins=origins, target="cpi", unit="level", predictors=predictors)
    return list(100 * np.log1p(table.pivot(index="origin", columns="horizon", values="mom").to_numpy() / 100))


def main() -> None:
    warnings.simplefilter("ignore")
    forecast = {"AutoETS": auto_ets, "Chronos-2": chronos, "release": release}[sys.argv[1]]
    tasks = json.load(sys.stdin)
    json.dump({country: np.array(forecast(task)).tolist() for country, task in tasks.items()}, sys.stdout)


if __name__ == "__main__":
    main()
