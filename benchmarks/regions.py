"""All 85 regions as one study, on local workers and on a Dask cluster of worker processes: are the numbers the same?

python benchmarks/regions.py [DATA]
"""

import sys
import tempfile
import time
from pathlib import Path

from distributed import LocalCluster

from cpicast.orchestration.api import run_study

# The members of `combined` are so cheap that they stay on the coordinator, so a model that travels is added.
OPTIONS = {"offline": True, "models": ["combined", "seasonal_naive", "elastic_net"], "origins": "2026-02:"}
TABLES = ("forecasts", "quantiles", "weights", "explanations", "failures")


def main(data: Path) -> int:
    inputs, results = [data / "ru/tidy" / name for name in ("cpi.csv", "cpi_regions.csv", "predictors.csv")], {}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with tempfile.TemporaryDirectory() as folder, cluster:
        for name, where in {"local": {"jobs": 2}, "cluster": {"cluster": cluster.scheduler_address}}.items():
            start = time.perf_counter()
            run = results[name] = run_study(
                "russia_regions", inputs=inputs, home=Path(folder, name), **OPTIONS, **where
            )
            counts = f"{len(run.loaded.targets)} targets, {run.computed} cells, {run.failed} failed"
            print(f"{name}: {counts}, {time.perf_counter() - start:.0f} s", flush=True)
        same = {table: results["local"].table(table).equals(results["cluster"].table(table)) for table in TABLES}
    print(f"identical: {same}")
    return int(not all(same.values()))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared" / "data"))
