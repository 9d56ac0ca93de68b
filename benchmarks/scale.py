"""Time and memory of a whole run at ten times the usual series, origins and targets, and Dagster's share of the time.

    python benchmarks/scale.py

The models are cheap on purpose, so that the machinery around them is what is measured. Each case runs on generated
data in a process of its own. Work is cells times the values in a snapshot: a fit reads all of its snapshot.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

USUAL = {"series": 12, "origins": 48, "targets": 1}
# The same sample in every case, so that one thing grows at a time.
MONTHS = 660
STUDY = """
first_origin = "{first}"
models = ["seasonal_naive", "ols_ar1_pred", "inverse_mse"]
[targets."cpi_*"]
unit = "percent"
[predictors."x_*"]
transform = "none"
[settings.inverse_mse]
members = ["seasonal_naive", "ols_ar1_pred"]
"""


class Clock:
    """CPU seconds spent inside some functions, less those in others that they call."""

    def __init__(self) -> None:
        self.seconds = {"dagster": 0.0, "ours": 0.0}
        self._stack, self._since = ["ours"], time.process_time()

    def _switch(self) -> None:
        now = time.process_time()
        self.seconds[self._stack[-1]] += now - self._since
        self._since = now

    def charge(self, owner: Any, name: str, account: str) -> None:
        function: Callable[..., Any] = getattr(owner, name)

        def timed(*args: Any, **kwargs: Any) -> Any:
            self._switch()
            self._stack.append(account)
            try:
                return function(*args, **kwargs)
            finally:
                self._switch()
                self._stack.pop()

        setattr(owner, name, timed)


def measure(series: int, origins: int, targets: int) -> dict[str, float]:
    from cpicast.assets import forecasts, summaries, vintage
    from cpicast.assets.incremental.rolling_forecasts import RollingForecasts
    from cpicast.assets.report import building
    from cpicast.orchestration import api, jobs

    rng, months = np.random.default_rng(0), pd.period_range(end="2025-12", periods=MONTHS, freq="M")
    names = [f"cpi_{n:03d}" for n in range(targets)] + [f"x_{n:03d}" for n in range(series)]
    frame = pd.DataFrame(rng.normal(0.4, 0.3, (MONTHS, len(names))), months.astype(str), names)
    with tempfile.TemporaryDirectory() as folder:
        data, study = Path(folder, "data.csv"), Path(folder, "scale.toml")
        frame.to_csv(data, index_label="date")
        study.write_text(STUDY.format(first=months[-origins]))
        clock = Clock()
        clock.charge(jobs, "bring_up_to_date", "dagster")
        for owner, name in [
            (jobs, "find_outdated"),
            (RollingForecasts, "ensure"),
            (RollingForecasts, "cells"),
            (forecasts, "_partitions"),
            (forecasts, "newest_page"),
            (vintage, "series_health"),
            (summaries, "score_tables"),
            (summaries, "explanation_tables"),
            (summaries, "issue_forecast"),
            (building, "build_report"),
        ]:
            clock.charge(owner, name, "ours")
        clock.charge(api, "run_study", "ours")
        cells = api.run_study(study, inputs=[data], home=Path(folder, "home")).computed
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"cells": cells, "work": cells * (series + 1), "MB": memory, **clock.seconds}


def main() -> None:
    rows = {}
    for name in ("usual", *USUAL):
        case = {key: 10 * size if key == name else size for key, size in USUAL.items()}
        output = subprocess.check_output([sys.executable, __file__, json.dumps(case)])
        rows[name if name == "usual" else f"10 x {name}"] = case | json.loads(output)
    table = pd.DataFrame(rows).T
    table["CPU-s"] = table["dagster"] + table["ours"]
    table["Dagster %"] = 100 * table.pop("dagster") / table["CPU-s"]
    for column, name in (("work", "x work"), ("CPU-s", "x time"), ("MB", "x memory")):
        table[name] = table[column] / table.loc["usual", column]
    print(table.drop(columns=["ours", "work"]).round(1).to_string())


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(**json.loads(sys.argv[1]))))
    else:
        main()
