"""Rolling forecasts by statsforecast's AutoARIMA, AutoETS and AutoTheta, for `accuracy.py` to compare with.

statsforecast pins pandas below 3, so this script runs in an environment of its own and imports nothing of cpicast.
Standard input is JSON: `y` (100 * log m/m), `first` (the month number of y[0]), `origins`, and `search_every`.
Standard output is JSON: twelve forecasts by model and origin.
"""

import json
import sys
import warnings

import numpy as np
from statsforecast.models import ARIMA, AutoARIMA, AutoETS, AutoTheta


def reestimated(search: AutoARIMA, y: np.ndarray) -> np.ndarray:
    """The forecast of the orders that an earlier search chose, with coefficients estimated on `y`."""
    p, q, seasonal_p, seasonal_q, _, d, seasonal_d = search.model_["arma"]
    terms = search.model_["coef"]
    model = ARIMA(
        order=(p, d, q),
        season_length=12,
        seasonal_order=(seasonal_p, seasonal_d, seasonal_q),
        include_mean="intercept" in terms,
        include_drift="drift" in terms,
    )
    try:
        return model.forecast(y, 12)["mean"]
    except (ValueError, RuntimeError, np.linalg.LinAlgError):
        return search.forward(y, 12)["mean"]


def main() -> None:
    warnings.simplefilter("ignore")
    task = json.load(sys.stdin)
    found: dict[str, list[list[float]]] = {"AutoARIMA": [], "AutoETS": [], "AutoTheta": []}
    for position, origin in enumerate(task["origins"]):
        y = np.array(task["y"][: origin - task["first"] + 1])
        if position % task["search_every"] == 0:
            search = AutoARIMA(season_length=12).fit(y)
            found["AutoARIMA"].append(search.predict(12)["mean"].tolist())
        else:
            found["AutoARIMA"].append(reestimated(search, y).tolist())
        for kind in (AutoETS, AutoTheta):
            found[kind.__name__].append(kind(season_length=12).forecast(y, 12)["mean"].tolist())
    json.dump(found, sys.stdout)


if __name__ == "__main__":
    main()
