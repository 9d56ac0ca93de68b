"""`combined` after high inflation has ended: y/y at 12 and 24 months against no change, and its 90% band.

.venv/bin/python benchmarks/stabilisations.py
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import show
from panel import DATA

from cpicast.models.backtest import Backtest
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import LAST_HORIZON, parse_month
from cpicast.models.data.specs import TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.evaluation.scores import with_outcomes
from cpicast.models.registry import build_model

GOAL, WITH_A_GOAL = 1.25, ("BG 1998-06", "HR 1994-12")
EPISODES = [
    ("BG", "1998-06", "2001-05"),
    ("HR", "1994-12", "1996-11"),
    ("LT", "1995-01", "1999-12"),
    ("LV", "1994-01", "1998-12"),
    ("SI", "1994-01", "1997-12"),
    ("CZ", "1992-06", "1995-05"),
    ("ID", "1999-09", "2002-08"),
    ("RS", "1997-01", "1999-12"),
    ("RS", "2002-06", "2005-05"),
    ("RU", "1996-01", "1997-07"),
    ("RU", "2000-01", "2004-12"),
    ("CL", "1993-01", "1998-12"),
    ("CO", "1999-01", "2003-12"),
    ("GR", "1994-01", "1999-12"),
]
"""A country, and its first and last origin."""
SIMULATED = {
    "overnight from 30% a month": ([0, 48, 49, 140], [8, 30, 0.4, 0.4]),
    "a fall, then a long tail": ([0, 48, 50, 62, 74, 110, 140], [15, 40, 2.5, 1.5, 0.8, 0.3, 0.4]),
    "a spike, then 2% a month": ([0, 30, 46, 48, 54, 64, 140], [3, 4, 10, 22, 4.5, 2.2, 1.2]),
    "gradual from 5% a month": ([0, 48, 60, 80, 140], [5, 4.5, 2.2, 0.8, 0.6]),
    "a crisis between calm years": ([0, 36, 38, 48, 51, 140], [0.4, 0.4, 5, 4, 0.4, 0.4]),
}
"""Months, and the levels of inflation through which it passes at them. Each starts to fall after month 48."""


def simulated(months: list[int], levels: list[float], seed: int) -> pd.Series:
    """A price level from 2000. Its season and its persistent noise grow with inflation."""
    rng, steps = np.random.default_rng(seed), np.arange(months[-1])
    level = np.exp(np.interp(steps, months, np.log(levels)))
    noise = np.convolve(rng.standard_t(5, len(steps)), 0.5 ** np.arange(8))[: len(steps)]
    changes = level + (0.2 + 0.12 * level) * (noise + np.cos(np.pi * steps / 6))
    return pd.Series(100 * np.exp(changes.cumsum() / 100), pd.date_range("2000-01", periods=len(steps), freq="MS"))


def cases(data: Path) -> Iterator[tuple[str, pd.Series, str, str]]:
    """A name, a price level, and the first and last origin."""
    panel = pd.read_csv(data / "world/panel.csv", parse_dates=["date"]).query("series == 'cpi'")
    levels = {country: rows.set_index("date")["value"] for country, rows in panel.groupby("country")}
    russia = pd.read_csv(data / "ru/tidy/cpi.csv", parse_dates=["date"]).query("series == 'cpi_all'")
    levels["RU"] = (russia.set_index("date")["value"] / 100).cumprod()
    for country, first, last in EPISODES:
        yield f"{country} {first}", levels[country], first, last
    for seed, (name, shape) in enumerate(SIMULATED.items()):
        yield name, simulated(*shape, seed), "2005-03", "2008-02"


def scores(level: pd.Series, first: str, last: str) -> dict[str, float]:
    frame = pd.DataFrame({"series": "cpi", "date": level.index, "value": level.to_numpy()})
    dataset = Dataset(histories(frame), {"cpi": TargetSpec(unit="level")})
    models = {name: build_model(name) for name in ("combined", *build_model("combined").members)}
    origins = range(parse_month(first), parse_month(last) + 1)
    tables = Backtest(dataset, models, origins[0], range(1, LAST_HORIZON + 1)).tables(["combined"], origins)
    actuals, found = dataset.actuals("cpi"), {}
    for horizon in (12, LAST_HORIZON):
        rows = with_outcomes(tables["forecasts"].query("horizon == @horizon"), actuals)
        outcome, no_change = rows["actual_yoy"].to_numpy(), actuals["yoy"][list(origins)].to_numpy()
        bands = tables["quantiles"].query("horizon == @horizon and measure == 'yoy'")
        low, high = (bands.loc[np.isclose(bands["quantile"], share), "value"].to_numpy() for share in (0.05, 0.95))
        rmse = np.sqrt(np.mean((rows["yoy"].to_numpy() - outcome) ** 2))
        found[f"rmse {horizon}"] = rmse
        found[f"to no change {horizon}"] = rmse / np.sqrt(np.mean((no_change - outcome) ** 2))
        found[f"inside {horizon}"] = np.mean((low <= outcome) & (outcome <= high))
        found[f"width {horizon}"] = np.median(high - low)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=DATA)
    table = pd.DataFrame({name: scores(*case) for name, *case in cases(parser.parse_args().data)}).T
    met = (table.loc[list(WITH_A_GOAL), "to no change 12"] <= GOAL).all()
    show(f"y/y in points; the goal is at most {GOAL} of no change at 12 months in Bulgaria and Croatia", table, met)


if __name__ == "__main__":
    main()
