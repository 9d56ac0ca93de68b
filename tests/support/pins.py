"""The figures of `combined` on real data that tests/models/recommended/test_pins.py holds in place.

After a change that is meant to move them, raise the model's `version`, and renew them with

    python tests/support/pins.py

which prints how far each has moved. It refuses to write new figures under the old versions.
"""

import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from baskets import dataset_of, real_basket
from shared_data import shared
from world import countries

from cpicast.models.backtest import Backtest
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import parse_month
from cpicast.models.data.specs import TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.outlook.table import outlook
from cpicast.models.registry import build_model
from cpicast.resources.intake.in_memory import open_study

FILE = Path(__file__).parents[1] / "models" / "recommended" / "pins.json"
TOLERANCE = 1e-5
"""In points. It allows for another CPU's arithmetic and for the file's six decimals."""
RUSSIA = [
    *(f"ru/tidy/{name}.csv" for name in ("cpi", "cpi_weights", "predictors")),
    "ru_weekly/tidy/cpi_weekly.csv",
    "ru_groups/tidy/cpi_groups_nsa.csv",
]


def models():
    """A record of two years keeps the test quick, and runs the same code as a longer one."""
    combined = build_model("combined", {"memory": 24})
    return {"combined": combined, **{name: build_model(name) for name in combined.members}}


def versions():
    return {name: model.version for name, model in models().items()}


def alone(series, unit="level"):
    frame = pd.DataFrame({"series": "cpi", "date": series.index.to_timestamp(), "value": series.to_numpy()})
    return Dataset(histories(frame.dropna()), {"cpi": TargetSpec(unit=unit)})


def quarterly(level):
    return alone(level.groupby(level.index.asfreq("Q")).mean())


def study(name, *files):
    return open_study(name, [shared(file) for file in files])[1]


CASES = {
    "Czechia": (lambda: alone(countries()["CZ"]), "2022-06"),
    "Indonesia, with Eid": (lambda: alone(countries()["ID"]), "2016-03"),
    "Bulgaria, after a hyperinflation": (lambda: alone(countries()["BG"]), "1998-12"),
    "Canada, quarterly": (lambda: quarterly(countries()["CA"]), "2019-09"),
    "Chile, y/y alone": (lambda: alone(100 * countries()["CL"].pct_change(12), "yoy_percent"), "2018-05"),
    "Russia": (lambda: study("russia", *RUSSIA), "2025-05"),
    "Kazakhstan": (lambda: study("kazakhstan", "kz/tidy"), "2025-09"),
    "United States": (lambda: study("us", "us_nowcast/us_gasoline_weekly.csv"), "2024-04"),
    "France, the whole basket": (lambda: dataset_of(real_basket("FR")), "2023-03"),
}


@cache
def figures(case):
    """Lists of numbers by name."""
    make, month = CASES[case]
    dataset, origin = make(), parse_month(month)
    backtest = Backtest(dataset, models(), 0, range(1, 25))
    tables, found = backtest.tables(["combined"], [origin]), {}
    for year, horizons in (("months 1 to 12", "horizon <= 12"), ("months 13 to 24", "horizon > 12")):
        points, bands = (tables[name].query(horizons) for name in ("forecasts", "quantiles"))
        found[f"m/m and y/y, {year}"] = points[["mom", "yoy"]].to_numpy().T
        found[f"90% band of y/y, {year}"] = bands.query("measure == 'yoy' and quantile in (0.05, 0.95)")["value"]
    if dataset.links:
        tags = tables["basket"].query("node in ('core', 'services', 'energy') and horizon in (1, 3, 12, 24)")
        found["tags"] = tags[["mom", "yoy", "yoy_q05", "yoy_q95"]].to_numpy().T
    if len(dataset.news_days(backtest.target, origin)) > 1:
        nowcasts = backtest.nowcasts([origin])["nowcasts"].query("horizon <= 2")
        found["nowcasts"] = nowcasts[["mom", "mom_q05", "mom_q95"]].to_numpy().T
    rows = outlook_of(backtest, origin).query("status != 'published'")
    periods = rows["period"].str[:4] == month[:4]
    for name, chosen in (
        ("outlook, this year", periods & rows["measure"].isin(["average", "q4_on_q4", "qoq"])),
        ("outlook, later years", ~periods & rows["measure"].isin(["average", "q4_on_q4"])),
        ("outlook, adjusted m/m", rows["measure"] == "mom_sa"),
    ):
        found[name] = rows.loc[chosen, ["value", "q05"]].to_numpy().T
    numbers = {name: np.asarray(values, float).ravel() for name, values in found.items()}
    return {name: values[~np.isnan(values)].round(6).tolist() for name, values in numbers.items()}


def outlook_of(backtest, origin):
    model, snapshot = backtest.models["combined"], backtest.dataset.snapshot(backtest.target, origin)
    (record,) = backtest.records(model, [origin])
    return outlook(snapshot, model.both_years(snapshot.only(model.reads), record))


def moved(pinned, current):
    """By name, the largest distance of each list that has moved. It is infinite where the lists differ in length."""
    distances = {
        name: float(np.abs(np.subtract(current[name], pinned[name])).max(initial=0))
        if name in pinned and name in current and len(current[name]) == len(pinned[name])
        else np.inf
        for name in current | pinned
    }
    return {name: distance for name, distance in distances.items() if distance > TOLERANCE}


def renew():
    pinned = json.loads(FILE.read_text()) if FILE.exists() else {"versions": {}, "figures": {}}
    current = {case: figures(case) for case in CASES}
    changes = {case: moved(pinned["figures"][case], current[case]) for case in CASES if case in pinned["figures"]}
    for case, distances in changes.items():
        for name, distance in distances.items():
            print(f"{case}: {name}: moved by up to {distance:.4f}")
    if any(changes.values()) and pinned["versions"] == versions():
        sys.exit("The figures have moved and no version has. Raise the version of the model that you changed.")
    cases = ",\n".join(
        f" {json.dumps(case)}: {{\n" + ",\n".join(f"  {json.dumps(k)}: {v}" for k, v in lists.items()) + "\n }"
        for case, lists in current.items()
    )
    FILE.write_text(f'{{"versions": {json.dumps(versions())}, "figures": {{\n{cases}\n}}}}\n')


if __name__ == "__main__":
    renew()
