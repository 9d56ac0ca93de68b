"""`cpicast read` and `cpicast init`: looking at one data file, and writing a study for it or for a country."""

import os
import sys
from pathlib import Path

from cpicast.models.data.target.units import parse_unit
from cpicast.models.errors import InputError
from cpicast.resources.csv_output import write_csv
from cpicast.resources.readers import Layout, read_file


def read(path: Path, layout: Layout | None) -> None:
    reading = read_file(path, layout)
    frame = reading.frame[[column for column in ("series", "date", "value", "vintage") if column in reading.frame]]
    days = {name: frame[name].to_numpy("datetime64[D]").astype(str) for name in ("date", "vintage") if name in frame}
    write_csv(frame.assign(**days), sys.stdout)
    print(f"{path}: {reading.layout}, {frame['series'].nunique()} series, {len(frame)} values", file=sys.stderr)
    for note in reading.notes:
        print(note, file=sys.stderr)


def init(path: Path, output: Path | None, target: str | None, unit: str | None, layout: Layout | None) -> None:
    from cpicast.resources.atomic import write_atomically
    from cpicast.resources.studies.countries import country_study_text, study_name

    country = None if path.is_file() else country_study_text(str(path), named=False)
    if country and (target or unit or layout):
        raise InputError("--target, --unit and a layout are for a data file; in a country's study, edit `targets`")
    output = output or (Path(f"{study_name(str(path))}.toml") if country else path.with_suffix(".toml"))
    if output.exists():
        raise InputError(f"{output} exists already; name another file with --output")
    write_atomically(output, (country or _drafted(path, output, target, unit, layout)).encode())
    shown = f'"{output}"' if " " in str(output) else output
    print(f"Wrote {output}. {'Edit it' if country else 'Check its guesses'}, then: cpicast run {shown}")


def _drafted(path: Path, output: Path, target: str | None, unit: str | None, layout: Layout | None) -> str:
    from cpicast.models.checks.remarks import reading_of
    from cpicast.resources.studies.draft import FileSeries, as_study_of, commented, draft_from

    series = FileSeries(read_file(path, layout), str(path))
    entries = {name: {"unit": parse_unit(unit) or series.unit(name)} for name in series.targets(target)}
    target = next(iter(entries))
    draft = draft_from(series, target, entries.pop(target), further=entries)
    study = as_study_of(draft.study, path, series.reading, layout)
    for notice in (*series.reading.notes, reading_of(study.dataset(series.histories), target), *draft.doubts):
        print(notice, file=sys.stderr)
    try:
        data = Path(os.path.relpath(path.resolve(), output.resolve().parent))
    except ValueError:  # on another drive
        data = path.resolve()
    return commented(study, data.as_posix())
