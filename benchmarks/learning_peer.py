"""mlforecast's cross-validation, for `learning.py` to compare with.

mlforecast pins pandas below 3, so this script runs in an environment of its own and imports nothing of cpicast.
Standard input is JSON: `y`, `origins` (a count), `lags`, `refit_every`, `strategy` and LightGBM's `parameters`.
Standard output is JSON: `seconds` of CPU time, and twelve `forecasts` for each origin.
"""

import json
import sys
import time

import pandas as pd
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.target_transforms import LocalStandardScaler


def main() -> None:
    task = json.load(sys.stdin)
    frame = pd.DataFrame({"unique_id": "cpi", "ds": range(len(task["y"])), "y": task["y"]})
    model = LGBMRegressor(**task["parameters"])
    peer = MLForecast(
        {"model": model}, freq=1, lags=range(task["lags"], 0, -1), target_transforms=[LocalStandardScaler()]
    )

    def validate(origins: int) -> pd.DataFrame:
        direct = 12 if task["strategy"] == "direct" else None
        refit = task["refit_every"] == 1 or task["refit_every"]
        return peer.cross_validation(frame, origins, h=12, step_size=1, refit=refit, max_horizon=direct)

    validate(1)
    start = time.process_time()
    forecasts = validate(task["origins"])["model"].to_numpy().reshape(-1, 12)
    json.dump({"seconds": time.process_time() - start, "forecasts": forecasts.tolist()}, sys.stdout)


if __name__ == "__main__":
    main()
