"""Kill a run at random moments; each rerun must end in the tables of an undisturbed run.

python benchmarks/kills.py [KILLS [SEED]]
"""

import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd

from cpicast.orchestration.api import read_table
from cpicast.resources.atomic import UNFINISHED

# Real data, with models that run in the coordinator and on workers, and a combination above them.
RUN = ["run", "us", "--offline", "--models=combined,elastic_net,seasonal_naive", "--origins=2025-06:", "--jobs=2"]
TABLES = ["forecasts", "failures", "quantiles", "weights", "explanations", "features", "scores", "year_end", "update"]


def start(home: Path) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "cpicast.orchestration", *RUN, "--home", str(home)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def differences(home: Path, undisturbed: Path) -> list[str]:
    found = [f"left {path.name}" for path in home.rglob(f"*{UNFINISHED}")]
    for name in TABLES:
        try:
            tables = (read_table("us", name, home=one) for one in (home, undisturbed))
            pd.testing.assert_frame_equal(*tables, check_exact=True)
        except AssertionError:
            found.append(name)
    issues = read_table("us", "archive", home=home)["issue"].nunique()
    return found + [f"{issues} issues"] * (issues != 1)


def main(kills: int = 20, seed: int = 0) -> int:
    moments, good, number = random.Random(seed), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        undisturbed, began = Path(folder, "undisturbed"), time.monotonic()
        if start(undisturbed).wait():
            sys.exit("the undisturbed run failed")
        seconds = time.monotonic() - began
        while number < kills:
            home, moment = Path(tempfile.mkdtemp(dir=folder)), moments.uniform(0, seconds)
            process = start(home)
            with suppress(subprocess.TimeoutExpired):
                process.wait(moment)
                continue
            process.kill()
            process.wait()
            stored = len(list(home.glob("results/us/models/*/cells-*")))
            status, number = start(home).wait(), number + 1
            problems = [f"exit status {status}"] if status else differences(home, undisturbed)
            good += not problems
            print(
                f"killed at {moment:5.1f} of {seconds:.1f} s with {stored} batches stored: {problems or 'same tables'}",
                flush=True,
            )
    print(f"{good} of {kills} reruns ended in the undisturbed tables")
    return int(good < kills)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
