"""How long a user waits: for the first `cpicast run`, an unchanged rerun, a new Russian month and a backtest in Python.

    python benchmarks/waiting.py --against ../other_checkout

Both checkouts run on this Python's libraries and the same files, in turns, and must fit as many cells. The figures are
medians. CPU time includes the workers'. The Russian month is added to a home that holds the whole backtest.
The backtest in Python is that of `combined` on Sweden's CPI from 2010, without the imports. `--only` picks cases.
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
RUSSIAN_FOLDERS = ("ru/tidy", "ru/raw")
NEWEST_FILES = ("cpi.csv", "ipc_mes_03-2026.xlsx", "ipc_spr_03-2026.xlsx")
CASES = ("default", "russia", "python")
BACKTEST = """
import json, sys, time
import cpicast, pandas as pd
rows = pd.read_csv(sys.argv[1], parse_dates=["date"]).query("country == 'SE' and series == 'cpi' and date >= '1996'")
index = rows.set_index("date")["value"]
# Modules are imported on first use. This sample starts later, so none of its fits serves below.
cpicast.backtest(index["2022":], "combined", origins="2026-04", unit="level")
started, cpu = time.perf_counter(), time.process_time()
cells = len(cpicast.backtest(index, "combined", origins="2010-01:2026-04", unit="level"))
print(json.dumps({"cells": cells, "elapsed": time.perf_counter() - started, "CPU": time.process_time() - cpu}))
"""


class Version:
    """A checkout, laid out and compiled as an installed package is."""

    def __init__(self, checkout: Path, folder: Path) -> None:
        self.folder, package = folder, folder / "cpicast"
        for layer in ("models", "resources", "assets", "orchestration"):
            shutil.copytree(checkout / layer, package / layer, ignore=shutil.ignore_patterns("__pycache__"))
        # The first release has no such file.
        front = checkout / "orchestration/package/__init__.py"
        (package / "__init__.py").write_bytes(front.read_bytes() if front.exists() else b"")
        compileall.compile_dir(package, quiet=1)

    def run(self, study: str, inputs: list[Path], start_from: str | None = None) -> dict[str, float]:
        """In the home named after the study, which is first made a copy of `start_from`, if that is given."""
        if start_from:
            shutil.rmtree(self.folder / study, ignore_errors=True)
            shutil.copytree(self.folder / start_from, self.folder / study)
        command = [sys.executable, "-m", "cpicast.orchestration", "run", study, "--offline", "--json", "--home", study]
        command += [part for path in inputs for part in ("--input", str(path))]
        environment = os.environ | {"PYTHONPATH": str(self.folder)}
        started, before = time.perf_counter(), os.times()
        done = subprocess.run(command, capture_output=True, encoding="utf-8", cwd=self.folder, env=environment)
        elapsed, cpu = time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])
        if done.returncode or json.loads(done.stdout)["failed"]:
            sys.exit(done.stderr)
        return {"cells": json.loads(done.stdout)["computed"], "elapsed": elapsed, "CPU": cpu}

    def backtest(self, panel: Path) -> dict[str, float]:
        command, environment = [sys.executable, "-c", BACKTEST, str(panel)], {"PYTHONPATH": str(self.folder)}
        done = subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | environment)
        if done.returncode:
            sys.exit(done.stderr)
        return dict(json.loads(done.stdout))


def before_the_newest_month(data: Path, folder: Path) -> list[Path]:
    for name in RUSSIAN_FOLDERS:
        shutil.copytree(data / name, folder / "earlier" / name, ignore=shutil.ignore_patterns(*NEWEST_FILES))
    cpi = pd.read_csv(data / "ru/tidy/cpi.csv", dtype=str)
    cpi[cpi["date"] < cpi["date"].max()].to_csv(folder / "cpi.csv", index=False)
    return [folder / "earlier", folder / "cpi.csv"]


def timings(
    versions: dict[str, Version], cases: list[str], data: Path, folder: Path, repeats: int
) -> Iterator[dict[str, Any]]:
    turns = list(versions.items()) * repeats
    for name, version in turns if "default" in cases else ():
        shutil.rmtree(version.folder / "us", ignore_errors=True)
        for case in ("first run", "unchanged rerun"):
            yield {"case": case, "version": name, **version.run("us", [])}
    if not data.is_dir():
        print(f"The cases on real statistics are not measured: there is no folder {data}")
        return
    for name, version in turns if "python" in cases else ():
        yield {"case": "backtest in Python", "version": name, **version.backtest(data / "world/panel.csv")}
    if "russia" not in cases:
        return
    earlier, everything = before_the_newest_month(data, folder), [data / name for name in RUSSIAN_FOLDERS]
    for name, version in versions.items():
        yield {"case": "Russian backtest", "version": name, **version.run("russia", earlier)}
        (version.folder / "russia").rename(version.folder / "backtest")
    for name, version in turns:
        yield {"case": "new Russian month", "version": name, **version.run("russia", everything, "backtest")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path, help="another checkout of cpicast")
    parser.add_argument("--data", type=lambda text: Path(text).resolve(), default=ROOT.parent / "shared" / "data")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    checkouts = {"this": ROOT} | ({"other": options.against} if options.against else {})
    with tempfile.TemporaryDirectory() as folder:
        versions = {name: Version(checkout, Path(folder, name)) for name, checkout in checkouts.items()}
        rows = []
        for row in timings(versions, options.only, options.data, Path(folder), options.repeats):
            print("{case}, {version}: {cells} cells, {elapsed:.1f} s, CPU {CPU:.1f} s".format(**row), file=sys.stderr)
            rows.append(row)
    runs = pd.DataFrame(rows)
    if (runs.groupby("case")["cells"].nunique() > 1).any():
        sys.exit("The runs did not fit as many cells, so their times cannot be compared.")
    table = runs.pivot_table(["elapsed", "CPU"], ["case", "cells"], "version", "median", sort=False)
    for measure in ("elapsed", "CPU") if options.against else ():
        table["ratio", measure] = table[measure, "this"] / table[measure, "other"]
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
