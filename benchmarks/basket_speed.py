"""The time and memory of a whole basket, beside those of its headline alone.

    python benchmarks/basket_speed.py [items] [euro_area]

Each case is a command in a process of its own. `items` has 300 generated items over 25 years, and `euro_area` the
euro area's basket from ../shared/data. CPU time and memory include the workers'.
"""

import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

EURO_AREA = Path(__file__).resolve().parents[2] / "shared" / "data" / "baskets" / "EA"
ITEMS, ORIGINS = 300, 13
MONTHS = pd.period_range("2000-12", "2025-12", freq="M")
TAGS = ["food", "energy", *["core goods", "core services"] * 5]
BASKET = '[basket]\ntree = {tree}\nweights = {weights}\n[targets.TOTAL]\nunit = "level"\n'


def generate(folder: Path) -> pd.DataFrame:
    """Writes a tree and weights, and returns the indices of the headline and its items, which add up to it."""
    rng = np.random.default_rng(0)
    items = [f"{number % len(TAGS) + 1:02}{number:03}" for number in range(ITEMS)]
    nodes = [("TOTAL", "", ""), *((f"{number:02}", "TOTAL", tags) for number, tags in enumerate(TAGS, 1))]
    nodes += [(item, item[:2], "") for item in items]
    pd.DataFrame(nodes, columns=["code", "parent", "tags"]).to_csv(folder / "tree.csv", index=False)
    years = MONTHS[1:].year.unique()
    weights = pd.DataFrame(rng.gamma(2, size=ITEMS) * rng.uniform(0.9, 1.1, (len(years), ITEMS)), years, items)
    weights.rename_axis("year").melt(var_name="code", value_name="weight", ignore_index=False).to_csv(
        folder / "weights.csv"
    )
    season = rng.normal(0, 0.005, (12, ITEMS))[MONTHS.month - 1]
    changes = rng.normal(0.002, 0.002, (len(MONTHS), 1)) + season + rng.normal(0, 0.006, (len(MONTHS), ITEMS))
    levels = pd.DataFrame(100 * np.exp(changes.cumsum(axis=0)), MONTHS, items)
    headline = pd.Series(100.0, MONTHS)
    for year in years:
        december, months = pd.Period(f"{year - 1}-12"), MONTHS.year == year
        shares = weights.loc[year] / weights.loc[year].sum()
        headline[months] = headline[december] * (levels[months] / levels.loc[december]) @ shares
    wide = pd.concat([headline.rename("TOTAL"), levels], axis=1).round(3).rename_axis("date")
    return wide.melt(var_name="code", ignore_index=False).reset_index()


def run(study: Path, indices: pd.DataFrame, *options: str) -> dict[str, float]:
    indices.to_csv(data := study.with_suffix(".csv"), index=False)
    command = [sys.executable, "-m", "cpicast.orchestration", "run", str(study), "--input", str(data), "--offline"]
    command += ["--home", str(study.with_suffix(".home")), "--json", *options]
    started, seconds, memory = time.perf_counter(), dict[int, float](), 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        main_process = psutil.Popen(command, stdout=output, stderr=log)
        while main_process.poll() is None:
            with suppress(psutil.Error):
                family = [main_process, *main_process.children(recursive=True)]
                seconds |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
                memory = max(memory, sum(one.memory_info().rss for one in family))
            time.sleep(0.1)
        elapsed = time.perf_counter() - started
        output.seek(0)
        log.seek(0)
        if main_process.returncode:
            raise SystemExit(log.read())
        cells = json.load(output)["computed"]
    return {"CPU s": sum(seconds.values()), "elapsed s": elapsed, "MB": memory / 2**20, "cells computed": cells}


def study_file(path: Path, basket: Path | None, first_origin: pd.Period | None = None) -> Path:
    text = f'first_origin = "{first_origin}"\n' if first_origin else ""
    if basket is None:
        text += '[targets.TOTAL]\nunit = "level"\n'
    else:
        text += BASKET.format(**{name: json.dumps(str(basket / f"{name}.csv")) for name in ("tree", "weights")})
    path.write_text(text, encoding="utf-8")
    return path


def generated_items(folder: Path) -> None:
    indices, first = generate(folder), MONTHS[-ORIGINS]
    alone, study = study_file(folder / "alone.toml", None, first), study_file(folder / "items.toml", folder, first)
    rows = {"the CPI alone": run(alone, indices[indices["code"] == "TOTAL"], "--jobs", "1")}
    rows[f"{ITEMS} items"] = run(study, indices, "--jobs", "1")
    rows["unchanged"] = run(study, indices, "--jobs", "1")
    indices.loc[(indices["code"] == "01000") & (indices["date"] == MONTHS[-2]), "value"] *= 1.01
    rows["an item revised in the last month but one"] = run(study, indices, "--jobs", "1")
    table = pd.DataFrame(rows).T
    print(table.round(1).to_string())
    ratio = table["CPU s"].iloc[1] / table["CPU s"].iloc[0]
    print(f"{ITEMS} items take {ratio:.2f} times the CPU time of the CPI alone\n", flush=True)


def euro_area(folder: Path) -> None:
    indices = pd.read_csv(EURO_AREA / "indices.csv.gz", dtype={"code": str})
    # The newest month is a flash estimate, which has few items.
    before, newest = sorted(indices["date"].unique())[-3:-1]
    study = study_file(folder / "euro_area.toml", EURO_AREA)
    rows = {"the euro area, first run": run(study, indices[indices["date"] <= before])}
    rows["a new month"] = run(study, indices[indices["date"] <= newest])
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    cases = {"items": generated_items, "euro_area": euro_area}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or cases:
            cases[name](Path(scratch))
