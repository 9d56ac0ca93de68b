"""Loading the 320 vintages of FRED-MD into an empty home, and cutting snapshots from them.

python benchmarks/vintages.py [DATA]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from cpicast.resources.intake.taking_in import take_in
from cpicast.resources.stores.home import Home
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.files import load_study


def main(data: Path) -> None:
    study = load_study("us_realtime")
    # Every series is a predictor here, which is the most that a snapshot can be asked to hold.
    whole = study.model_validate(study.model_dump(mode="json") | {"predictors": {"*": {}}, "components": {}})
    with tempfile.TemporaryDirectory() as folder:
        folders, start = Home.open(folder).folders(study.name), time.process_time()
        take_in(folders, study, [data / "us/tidy/fred_md_vintages.parquet"], offline=True)
        size = sum(path.stat().st_size for path in folders.vintages.iterdir()) / 1e6
        print(f"taking in: {time.process_time() - start:.1f} CPU-s, {size:.1f} MB stored")
        for name, variant in ((study.name, study), ("every series", whole)):
            start = time.process_time()
            dataset = variant.dataset(VintageStore(folders.vintages).load())
            origins = [origin for origin in dataset.origins("cpi_all") if origin >= (study.first_origin or 0)]
            dataset.snapshot("cpi_all", origins[0])
            opening, times = time.process_time() - start, []
            for origin in origins[1:]:
                start = time.process_time()
                dataset.snapshot("cpi_all", origin)
                times.append(1000 * (time.process_time() - start))
            print(
                f"{name}, {len(dataset.predictors)} predictors: opening the store {opening:.1f} CPU-s; "
                f"{len(times)} snapshots, median {np.median(times):.1f} ms, slowest {max(times):.1f} ms"
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared" / "data")
