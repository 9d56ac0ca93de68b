"""The speed of the learners' rolling backtest: against mlforecast, and on one worker against two.

    python -m venv ../peer && ../peer/bin/pip install mlforecast lightgbm
    .venv/bin/python benchmarks/learning.py peer ../peer/bin/python
    .venv/bin/python benchmarks/learning.py workers

Both use the offline US data. `workers` measures wall time, so it needs two idle cores.
"""

import argparse
import io
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from cpicast.models.backtest import Backtest
from cpicast.models.data.months import parse_month
from cpicast.models.data.transforms import from_percent
from cpicast.models.registry import build_model
from cpicast.resources.instance import open_instance
from cpicast.resources.intake.in_memory import open_study
from cpicast.resources.stores.home import Home

ORIGINS = range(parse_month("2020-01"), parse_month("2023-12") + 1)
LAGS = 12
OURS = {"trees": 100, "leaves": 5, "leaf_size": 10, "learning_rate": 0.05, "feature_share": 1, "bins": 64}
PEERS = {"n_estimators": 100, "num_leaves": 5, "min_child_samples": 10, "learning_rate": 0.05, "max_bin": 64}
PEERS |= {"n_jobs": 1, "deterministic": True, "force_col_wise": True, "verbosity": -1}

STUDY = """
start = "1990-01"
first_origin = "2016-01"
last_origin = "2023-12"
horizons = [1, 2, 3]
benchmark = "naive"
models = ["naive", "lightgbm"]
downloads = ["bls_package"]
[targets.cpi_all]
unit = "level"
[predictors]
cpi_core = {}
cpi_food = {}
cpi_energy = {}
cpi_gasoline = {}
cpi_shelter = {}
[settings.lightgbm]
inputs = "razin"
refit_every = 1
trees = 700
learning_rate = 0.01
"""


def against_peer(python: str) -> None:
    """The same LightGBM on the same twelve lags at the same origins, in CPU seconds after a warm-up origin."""
    _, dataset = open_study("us")
    y = dataset.snapshot("cpi_all", ORIGINS[-1] + 12).y
    print("strategy   refit   cpicast   mlforecast   ratio   largest difference of a forecast")
    for strategy in ("recursive", "direct"):
        for refit_every in (1, 12):
            form = {"strategy": strategy, "refit_every": refit_every}
            layout = {"inputs": "windows", "window": LAGS, "rate": "mom", "predictors": False, "explain": False}
            backtest = Backtest(dataset, {"ours": build_model("lightgbm", OURS | layout | form)}, ORIGINS[0])
            backtest.tables(["ours"], [ORIGINS[0] - 1])
            start = time.process_time()
            ours = from_percent(backtest.tables(["ours"], ORIGINS)["forecasts"]["mom"].to_numpy())
            seconds = time.process_time() - start
            task = {"y": y.tolist(), "origins": len(ORIGINS), "lags": LAGS, "parameters": PEERS} | form
            command = [python, "-P", str(Path(__file__).with_name("learning_peer.py"))]
            done = subprocess.run(command, input=json.dumps(task), stdout=subprocess.PIPE, text=True, check=True)
            peer = json.loads(done.stdout)
            gap = np.abs(ours - np.ravel(peer["forecasts"])).max()
            print(
                f"{strategy:10} {refit_every:5} {seconds:8.2f}s {peer['seconds']:11.2f}s "
                f"{seconds / peer['seconds']:7.2f}   {gap:.1e}"
            )


def on_workers() -> None:
    """Commands in empty homes. The backtest is the model's step, with its workers' start-up, storing and logging."""
    seconds, backtests, tables = {}, {}, {}
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "workers.toml"
        study.write_text(STUDY, encoding="utf-8")
        for jobs in (1, 2):
            home = ["--home", str(Path(folder) / f"home{jobs}")]
            start = time.perf_counter()
            cpicast("run", str(study), "--offline", "--jobs", str(jobs), *home)
            seconds[jobs] = time.perf_counter() - start
            tables[jobs] = pd.read_csv(io.StringIO(cpicast("export", str(study), "forecasts", *home)))
            with open_instance(Home.open(home[1])) as instance:
                steps = instance.get_run_step_stats(instance.get_runs()[0].run_id)
            (backtests[jobs],) = (one.end_time - one.start_time for one in steps if one.step_key.endswith("lightgbm"))
            print(f"--jobs {jobs}: backtest {backtests[jobs]:.1f} s, whole command {seconds[jobs]:.1f} s")
    print(f"backtest {backtests[1] / backtests[2]:.2f} times as fast, whole command {seconds[1] / seconds[2]:.2f}")
    print(f"the same {len(tables[1])} forecasts: {tables[1].equals(tables[2])}")


def cpicast(*arguments: str) -> str:
    done = subprocess.run([sys.executable, "-m", "cpicast.orchestration", *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("peer").add_argument("python", help="the interpreter of an environment that has mlforecast")
    commands.add_parser("workers")
    arguments = parser.parse_args()
    if arguments.command == "peer":
        against_peer(arguments.python)
    else:
        on_workers()


if __name__ == "__main__":
    main()
