"""The study of a data file that is run month after month in one home."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpicast.models.checks.editions import agreement, drifts_apart
from cpicast.models.data.specs import TargetUnit
from cpicast.models.data.target.series import Target
from cpicast.models.data.vintages import Observations, Vintage
from cpicast.models.errors import InputError
from cpicast.models.notices import joined, reason_of
from cpicast.models.phrases import first_few
from cpicast.resources.readers import Layout, read_file
from cpicast.resources.stores.decisions import Decisions, TargetDecisions
from cpicast.resources.stores.home import Home, StudyFolders
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.draft import Draft, FileSeries, as_study_of, draft_from
from cpicast.resources.studies.files import read_study
from cpicast.resources.studies.study import Study

_SAME_SERIES = 0.9


class _Stored(NamedTuple):
    """An earlier run's target."""

    observations: Observations
    unit: TargetUnit | None


def draft_in_home(
    path: Path, home: Home, asked: str | None, unit: TargetUnit | None, accept: bool, layout: Layout | None = None
) -> Draft:
    """What earlier runs have guessed stands. Only what is new in the file is guessed now."""
    folders = home.folders(path.stem)
    decisions, before = Decisions.read(folders), _last_run(folders)
    kept = before.layout_of(path.name) if before is not None and layout is None else None
    reminders = (
        [f"{path}: the earlier layout still holds: {kept.as_options()}. To change it, state it anew"] if kept else []
    )
    try:
        reading = read_file(path, layout or kept)
    except InputError as error:
        raise InputError(joined([reason_of(error), *reminders], "\n")) from None
    series = FileSeries(reading if before is None else before.respelt(reading), str(path))
    stored = VintageStore(folders.vintages).load()
    sources = {} if before is None else {name: entry.source or name for name, entry in before.targets.items()}
    old = {
        name: _Stored(stored[source][-1].observations(), decisions.targets.get(name, TargetDecisions()).unit)
        for name, source in sources.items()
        if source in stored
    }

    source, doubts = _source(series, asked, old, sources)
    doubts += reminders
    # Under its old name a renamed target keeps its results and its issued forecasts.
    target = next((name for name, one in sources.items() if one == source), source)
    if source not in sources.values() and (was := _renamed(series, source, old, sources)):
        target = was
        doubts.append(f"{path}: {source!r} is taken as the next edition of {sources[was]!r}, whose values it continues")
    elif before is not None and not accept:
        _refuse_another_file(path, before, series, source, stored.get(source), asked is not None)

    entry: dict[str, str] = {} if target == source else {"source": source}
    if unit or not (target in decisions.targets and decisions.targets[target].unit):
        entry["unit"] = unit or series.unit(source)
    further = {name: {"unit": unit or "auto"} for name in series.targets(asked)[1:]} if asked else {}
    draft = draft_from(series, target, entry, decisions.predictors, further)
    study = as_study_of(draft.study, path, reading, layout or kept)
    if gone := [name for name in (before.predictors if before else ()) if name not in series.newest]:
        doubts.append(f"{path}: no longer in the file, and left out: {first_few(gone, 8)}")
    decisions.predictors |= study.model_dump(mode="json", exclude_unset=True)["predictors"]
    decisions.write(folders)
    return replace(draft, study=study, doubts=[*doubts, *draft.doubts])


def _last_run(folders: StudyFolders) -> Study | None:
    return (
        read_study(folders.saved_study, beside=False)
        if folders.saved_study.is_file() and folders.vintages.exists()
        else None
    )


def _source(
    series: FileSeries, asked: str | None, old: Mapping[str, _Stored], sources: Mapping[str, str]
) -> tuple[str, list[str]]:
    """The headline or, where the names show none, the series that was chosen before."""
    try:
        return series.targets(asked)[0], []
    except InputError:
        same = [name for name in series.newest if name in sources.values() or _renamed(series, name, old, sources)]
        if asked is not None or len(same) != 1:
            raise
    return same[0], [f"{series.place}: the target is {same[0]!r}, as in the last run"]


def _renamed(series: FileSeries, source: str, old: Mapping[str, _Stored], sources: Mapping[str, str]) -> str | None:
    """The earlier target that is gone from the file, and whose history this series has."""
    gone = (name for name in old if sources[name] not in series.newest)
    return next((name for name in gone if _continues(series.newest[source], old[name])), None)


def _continues(new: Observations, old: _Stored) -> bool:
    """Two indices may move together and still drift apart, as a CPI with and without housing does."""
    if not _is_same(old.observations, new):
        return False
    if old.unit is None or new.period not in (1, 3) or new.period != old.observations.period:
        return True
    return not drifts_apart(Target(old.observations, old.unit, new.period), Target(new, old.unit, new.period), True)


def _is_same(old: Observations, new: Observations) -> bool:
    found = agreement(old, new)
    return (
        found >= _SAME_SERIES
        if found is not None
        else old.same_as(Observations(new.dates[: len(old)], new.values[: len(old)]))
    )


def _refuse_another_file(
    path: Path, before: Study, series: FileSeries, source: str, history: Sequence[Vintage] | None, asked: bool
) -> None:
    """A file may move. But a study is named after its file's stem, which another region's file may share."""
    is_same_file = [before.path(one).resolve() for one in before.inputs] == [path.resolve()]
    if history is not None and (is_same_file or _is_same(history[-1].observations(), series.newest[source])):
        return
    targets = {entry.source or name for name, entry in before.targets.items()}
    if is_same_file and (asked or targets & set(series.newest)):
        return
    owner = before.path(before.inputs[0]) if before.inputs else f"the study {before.name}"
    what = (
        f"no longer holds {', '.join(sorted(targets))}, but other data"
        if is_same_file
        else f"holds other data than {owner}, to which the name {path.stem!r} belongs in this home"
    )
    raise InputError(
        f"{path}: this file {what}. Give it another name or another --home, or pass --accept to go on with it"
    )
