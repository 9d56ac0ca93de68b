"""Fits models/recommended/panel_priors.csv: for each year, the priors that the panel's earlier months suggest.

A country's coefficients depart from the panel's as far as their `prior_sd` allows, so the panel's are a generalised
least-squares mean of the countries'. After writing a new table, raise the `version` of `GapModel` and `Combined`.
"""

import argparse
import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from panel import DATA, daily_oil, dataset, price_levels

from cpicast.models.data.months import HORIZONS, Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.recommended import panel_priors
from cpicast.models.recommended.drivers import driver_terms
from cpicast.models.recommended.members import AnchoredGap, GapModel, LocalGap
from cpicast.models.recommended.panel_priors import LAST_MONTH, OIL_CHANGE, OIL_GROWTH, OIL_QUOTE, TABLE
from cpicast.models.recommended.regression import gap_evidence

FIRST_YEAR = 2002
SPREAD = {LAST_MONTH: 0.2, OIL_CHANGE: 0.01, OIL_QUOTE: 0.01, OIL_GROWTH: 0.02}
"""How far the panel's coefficient may lie from the stated prior. It matters only in the first years."""
LEFT_OUT = {"none": (OIL_CHANGE, OIL_QUOTE, OIL_GROWTH), "monthly": (OIL_QUOTE,), "daily": ()}


def pooled(model: GapModel, snapshots: Sequence[Snapshot], oil: str) -> dict[str, Floats]:
    samples = [
        model.sample(one, [term for term in driver_terms(one) if term.in_panel not in LEFT_OUT[oil]], one.target)
        for one in snapshots
    ]
    first = samples[0].terms
    free = [position for position, term in enumerate(first) if term.in_panel]
    stated, belief = np.array([term.prior for term in first]), np.diag([SPREAD[first[i].in_panel] ** -2 for i in free])
    means = stated.copy()
    # The robust weights depend on the priors, so the step is repeated.
    for _ in range(4):
        curvature, slope = belief, -(means - stated)[free].T @ belief
        for one in samples:
            terms = [replace(term, prior=mean) for term, mean in zip(one.terms, means, strict=True)]
            departure, precision = gap_evidence(one.adjusted, one.trend, one.scale, terms, model.half_life)
            tie = np.diag([term.prior_sd**-2 for term in terms])
            curvature = curvature + (tie - tie @ np.linalg.inv(precision) @ tie)[:, free][:, :, free]
            slope = slope + (departure.T @ tie)[:, free]
        means[free] += np.linalg.solve(curvature, slope[..., None])[..., 0].T
    return {first[position].in_panel: means[position] for position in free}


def rows(data: Path, years: Sequence[int] | None) -> Iterator[list[object]]:
    oil = daily_oil(data)
    datasets = [dataset(levels, oil) for levels in price_levels(data).values()]
    last_year = (min(one.origins("cpi")[-1] for one in datasets) + 1) // 12
    for year in years or range(FIRST_YEAR, last_year + 1):
        snapshots = [one.snapshot("cpi", 12 * year - 1) for one in datasets]
        for model in (AnchoredGap(), LocalGap()):
            for oil_data in LEFT_OUT:
                for term, means in pooled(model, snapshots, oil_data).items():
                    yield [year, model.panel_name, oil_data, term, *(f"{mean:.4f}" for mean in means)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--years", type=int, nargs="+", help="by default, all that follow a complete year of data")
    parser.add_argument("--out", type=Path, default=Path(panel_priors.__file__).with_name(TABLE))
    options = parser.parse_args()
    table = [["year", "member", "oil", "term", *HORIZONS], *rows(options.data, options.years)]
    with options.out.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(table)


if __name__ == "__main__":
    main()
