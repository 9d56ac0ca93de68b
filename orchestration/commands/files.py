"""`cpicast read` and `cpicast init`: looking at one data file."""

import os
import sys
from pathlib import Path

from cpicast.models.data.target.units import parse_unit
from cpicast.models.errors import InputError
from cpicast.resources.csv_output import write_csv
from cpicast.resources.readers import read_file


def read(path: Path) -> None:
    reading = read_file(path)
    frame = reading.frame[[column for column in ("series", "date", "value", "vintage") if column in reading.frame]]
    days = {name: frame[name].to_numpy("datetime64[D]").astype(str) for name in ("date", "vintage") if name in frame}
    write_csv(frame.assign(**days), sys.stdout)
    print(f"{path}: {reading.layout}, {frame['series'].nunique()} series, {len(frame)} values", file=sys.stderr)
    for note in reading.notes:
        print(note, file=sys.stderr)


def init(path: Path, output: Path | None, target: str | None, unit: str | None) -> None:
    from cpicast.models.checks.remarks import reading_of
    from cpicast.resources.atomic import write_atomically
    from cpicast.resources.studies.draft import FileSeries, as_study_of, commented, draft_from

    output = output or path.with_suffix(".toml")
    if output.exists():
        raise InputError(f"{output} exists already; name another file with --output")
    series = FileSeries(read_file(path), str(path))
    target = series.target(target)
    draft = draft_from(series, target, {"unit": parse_unit(unit) or series.unit(target)})
    study = as_study_of(draft.study, path, series.reading)
    for notice in (*series.reading.notes, reading_of(study.dataset(series.histories), target), *draft.doubts):
        print(notice, file=sys.stderr)
    try:
        data = Path(os.path.relpath(path.resolve(), output.resolve().parent))
    except ValueError:  # on another drive
        data = path.resolve()
    write_atomically(output, commented(study, data.as_posix()).encode())
    shown = f'"{output}"' if " " in str(output) else output
    print(f"Wrote {output}. Check its guesses, then: cpicast run {shown}")
