"""What `combined` loses when the CPI comes as y/y alone or by quarter, on every fourth country of the panel."""

import numpy as np
import pandas as pd
from accuracy import Run, show
from panel import DATA, price_levels

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import parse_month
from cpicast.models.data.specs import TargetSpec, TargetUnit
from cpicast.models.data.vintages import histories
from cpicast.models.evaluation.density import density_scores


def run(values: pd.Series, unit: TargetUnit) -> Run:
    stored = histories(values.dropna().reset_index().assign(series="cpi_all"))
    return Run.of(Dataset(stored, {"cpi_all": TargetSpec(unit=unit)}), parse_month("2012-01"), ["combined", "ols_ar1"])


def coverage(one: Run) -> float:
    scores = density_scores(one.quantiles, one.dataset.actuals("cpi_all"), pooled=True)
    return float(scores.set_index("measure").loc["yoy", "coverage_90"])


def main() -> None:
    ratios, covered = {}, {}
    for country, rows in list(price_levels(DATA).items())[::4]:
        level = rows.set_index("date")["value"][:"2026-03"]
        index, annual = run(level, "level"), run((100 * level.pct_change(12)).round(1), "yoy_percent")
        quarterly = run(level["1996":].resample("QS").mean(), "level")
        of_annual, of_index = (one.score("horizon > 0", "ols_ar1", "rmse", "yoy") for one in (annual, index))
        ratios[country] = pd.concat(
            {
                "y/y alone, to the index": (of_annual / of_index)[[1, 3, 12]],
                "quarterly, to ols_ar1": quarterly.score("horizon > 0", "ols_ar1", "rmse_ratio", "yoy")[[3, 12]],
            }
        )
        covered[country] = {"y/y alone": coverage(annual), "quarterly": coverage(quarterly)}
    table = pd.DataFrame(ratios)
    show("RMSE of y/y, origins from 2012", table.assign(mean=np.exp(np.log(table).mean(axis=1))))
    show("Outcomes in the 90% band of y/y", pd.DataFrame(covered))


if __name__ == "__main__":
    main()
