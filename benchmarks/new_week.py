"""How long a new week of prices takes to reach the report of the whole `russia` study, from the command line.

python benchmarks/new_week.py [--data DATA] [--home HOME]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import openpyxl
import pandas as pd
from nowcast import HERE

WEEKS = 3


def weekly_files(data: Path, folder: Path, weeks_before: int) -> list[Path]:
    """Rosstat's workbook of items and the headline prints, as they were some weeks before their last."""
    prints, items = folder / "prints.csv", folder / "items.xlsx"
    table = pd.read_csv(data / "ru_weekly/tidy/cpi_weekly.csv")
    table[: len(table) - weeks_before].to_csv(prints, index=False)
    book = openpyxl.load_workbook(next((data / "ru_weekly/raw").glob("*.xlsx")))
    if weeks_before:
        year = book.worksheets[-1]
        year.delete_cols(year.max_column - weeks_before + 1, weeks_before)
    book.save(items)
    return [prints, items]


def timed_run(home: Path, inputs: list[Path]) -> str:
    command = [Path(sys.executable).with_name("cpicast"), "run", "russia", "--offline", "--home", home]
    started = time.perf_counter()
    printed = subprocess.run([*command, *(f"--input={one}" for one in inputs)], check=True, capture_output=True)
    cells = next(line for line in printed.stdout.decode().splitlines() if line.startswith("Cells"))
    return f"{time.perf_counter() - started:.1f} s. {cells}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=HERE.parents[1] / "shared" / "data")
    parser.add_argument("--home", type=Path, help="a new home, to keep")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        home, monthly = given.home or Path(folder, "home"), [given.data / "ru/tidy", given.data / "ru/raw"]
        print("The whole study:", timed_run(home, monthly + weekly_files(given.data, Path(folder), WEEKS)), flush=True)
        for weeks_before in reversed(range(WEEKS)):
            print("A new week (goal: 15 s):", timed_run(home, weekly_files(given.data, Path(folder), weeks_before)))


if __name__ == "__main__":
    main()
