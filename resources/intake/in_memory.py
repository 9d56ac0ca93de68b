"""A study with its data in memory, without a home: for notebooks, benchmarks and tests."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from cpicast.models.data.dataset import Dataset
from cpicast.resources.intake.filing import file_readings
from cpicast.resources.intake.safeguards import Safeguards
from cpicast.resources.intake.sources import input_files
from cpicast.resources.publishers import bls_package
from cpicast.resources.readers import NotASeriesFile, limits
from cpicast.resources.stores.vintage_store import StoredVintages, pack
from cpicast.resources.studies.countries import reader_for
from cpicast.resources.studies.files import load_study
from cpicast.resources.studies.study import Study


def open_study(reference: str | Path, inputs: Iterable[str | Path] = ()) -> tuple[Study, Dataset]:
    """A built-in study or a study file, with the data in these files and folders. Nothing is downloaded."""
    study = load_study(reference)
    readings = [(bls_package.KEY, bls_package.read_bls_package())] if bls_package.KEY in study.downloads else []
    for file in input_files([*map(study.path, study.inputs), *inputs]):
        if not file.may_hold_data:
            continue
        try:
            readings.append((file.name, reader_for(study)(file.path.name, limits.read_within_limit(file.path))))
        except NotASeriesFile:
            if file.named:
                raise
    readings = [(name, study.respelt(reading)) for name, reading in readings if study.accepts(reading.country)]
    added = file_readings(StoredVintages([], []), readings, np.datetime64("now", "us"), Safeguards(study)).added
    return study, study.dataset(StoredVintages([], [pack(added)] if added else []))
