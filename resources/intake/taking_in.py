"""Taking files and downloads into a study's vintage store."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

import numpy as np

from cpicast.models.checks.editions import unpublishable
from cpicast.models.checks.naming import about, with_detail
from cpicast.models.data.vintages import histories
from cpicast.models.errors import InputError
from cpicast.models.notices import Notice, joined, reason_of
from cpicast.models.phrases import first_few
from cpicast.resources.atomic import checksum, sweep_drafts, write_atomically
from cpicast.resources.intake.filing import Filing, file_readings
from cpicast.resources.intake.ledger import FILES, Ledger, Receipt
from cpicast.resources.intake.sources import SourceFile, input_files, is_candidate
from cpicast.resources.publishers import bls_package
from cpicast.resources.readers import NotASeriesFile, Reading, limits
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.countries import reader_for
from cpicast.resources.studies.study import Study

_MANY_HELD, _SHARE_HELD = 5, 0.2
"""A file of which at least so many series, and such a share of them, are held back, is held back whole."""


@dataclass(frozen=True, eq=False)
class Delivery:
    name: str
    checksum: str
    read: Callable[[], Reading]
    data: bytes | None = None
    """Kept as received."""
    file: SourceFile | None = None


@dataclass
class Intake:
    added: list[str] = field(default_factory=list)
    """The series that have a new vintage."""
    notices: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    downloaded: list[str] = field(default_factory=list)
    held: dict[str, list[str]] = field(default_factory=dict)
    """The series that were held back, by file."""
    failed: dict[str, str] = field(default_factory=dict)
    """Why a download brought nothing, by key."""
    brought: dict[str, list[str]] = field(default_factory=dict)
    """The series in each download, by key."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """What each download had to assume or leave out, by key."""


def inbox_files(folders: StudyFolders) -> list[SourceFile]:
    """Files at the top of the inbox feed every study; those in a study's folder feed that study alone."""
    paths = [path for path in [*folders.home.inbox.glob("*"), *folders.inbox.rglob("*")] if is_candidate(path)]
    # Of two files that end in the same month, the one that arrived later is the revision.
    paths.sort(key=lambda path: (path.stat().st_mtime_ns, path))
    return [SourceFile(path, path.relative_to(folders.home.root).as_posix(), strict=False) for path in paths]


def last_notices(folders: StudyFolders) -> list[str]:
    return ledger_of(folders).notices


def stored_captions(folders: StudyFolders) -> dict[str, tuple[str, ...]]:
    return ledger_of(folders).captions


def ledger_of(folders: StudyFolders) -> Ledger:
    """A study whose vintages were moved away starts afresh."""
    return Ledger.read(folders.raw / "ledger.json") if folders.vintages.exists() else Ledger()


def take_in(
    folders: StudyFolders,
    study: Study,
    inputs: Iterable[str | Path] = (),
    offline: bool = False,
    accept: bool = False,
    inbox: Sequence[SourceFile] | None = None,
) -> Intake:
    """Downloads, the inbox, the study's own inputs and these, in rising precedence. A faulty input stores nothing."""
    intake = Intake()
    given = input_files([*map(study.path, study.inputs), *inputs])
    deliveries: list[Delivery] = []
    for key in study.downloads:
        if key == bls_package.KEY or not offline:
            deliveries += fetch(folders, key, intake)
    for file in [*(inbox_files(folders) if inbox is None else inbox), *given]:
        try:
            deliveries.append(_from_file(file, study))
        except InputError as error:
            if file.strict:
                raise
            intake.notices.append(_refused(reason_of(error)))
    with folders.lock("intake"):
        store_deliveries(folders, study, deliveries, accept, intake)
    return intake


def fetch(folders: StudyFolders, key: str, intake: Intake) -> list[Delivery]:
    """What one of a study's `downloads` brings. A publisher that is down leaves a notice."""
    if key == bls_package.KEY:
        return [Delivery(key, bls_package.stamp(), bls_package.read_bls_package)]
    from cpicast.resources.publishers import PublisherError, download

    ledger = ledger_of(folders)
    # A home of version 0.1 has the tenge from 2021 only, and no record of what its keys bring.
    since = None if key == "nbk_usd" and key not in ledger.brings else ledger.downloaded.get(key)
    try:
        got = download(key, since=since, folder=folders.home.root / "publishers")
    except PublisherError as error:
        intake.failed[key] = joined(
            [reason_of(error), Notice("last_vintage_stands", "Its last stored vintage, if any, stands")],
            " " if str(error).endswith(".") else ". ",
        )
        return []
    intake.downloaded.append(key)
    # They hold even if the file is last time's, since they may tell of a newer one that could not be read.
    intake.notes[key] = [about(f"{key}/{one.name}", note) for one in got for note in one.reading.notes]
    intake.brought[key] = sorted({str(series) for one in got for series in one.reading.frame["series"].unique()})
    return [Delivery(f"{key}/{one.name}", checksum(one.data), partial(_same, one.reading), one.data) for one in got]


def _same(reading: Reading) -> Reading:
    return reading


def _from_file(file: SourceFile, study: Study) -> Delivery:
    data = limits.read_within_limit(file.path)
    return Delivery(file.name, checksum(data), partial(reader_for(study), str(file.path), data), data, file)


def store_deliveries(
    folders: StudyFolders,
    study: Study,
    deliveries: Sequence[Delivery],
    accept: bool,
    intake: Intake,
    with_files: bool = True,
) -> None:
    """The caller holds the intake lock. Without `with_files`, what was last said of the files still holds."""
    store, ledger = VintageStore(folders.vintages), ledger_of(folders)
    if ledger.last_batch:
        store.require(ledger.last_batch)
    before = ledger.model_copy(deep=True)
    checksums: dict[str, list[str]] = {}
    for delivery in deliveries:
        checksums.setdefault(delivery.name, []).append(delivery.checksum)
    fresh = {name for name, sums in checksums.items() if ledger.is_new(name, sums)}
    fresh |= {name for name in checksums if accept and name in ledger.receipts and ledger.receipts[name].held}
    for name, sums in checksums.items():
        if name in fresh or name not in ledger.receipts:
            ledger.receipts[name] = Receipt(checksums=sums)

    readings = []
    for delivery in deliveries:
        if delivery.name in fresh and (reading := _read(delivery, study, ledger.receipts[delivery.name], intake)):
            readings.append((delivery, reading))
    if readings:
        filing, whole = _file(store, study, readings, accept)
        for name, reasons in filing.held.items():
            what = (
                Notice("held_back_whole", "Held back, with all the rest of {file}", file=name)
                if name in whole
                else Notice("held_back_from", "Held back from {file}", file=name)
            )
            ledger.receipts[name].held_series = list(reasons)
            ledger.receipts[name].held.append(
                Notice(
                    "accept_takes_it",
                    "{what}: {reasons}. --accept takes it anyway",
                    what=what,
                    reasons=_listed(reasons),
                )
            )
        for name, reasons in filing.outdated.items():
            ledger.receipts[name].held.append(
                Notice(
                    "older_edition",
                    "Older edition in {file}: {reasons}. --accept takes it anyway",
                    file=name,
                    reasons=_listed(reasons),
                )
            )
        sweep_drafts(folders.raw)
        sweep_drafts(folders.vintages)
        used = {edition.file for editions in filing.added.values() for edition in editions}
        for delivery, reading in readings:
            # Some replies differ each time they are asked for, if only by a time stamp.
            if delivery.file or delivery.name in used or ledger.receipts[delivery.name].held:
                _keep(folders, delivery)
            if delivery.name in whole:
                ledger.receipts[delivery.name].held_series = list(map(str, reading.frame["series"].unique()))
            held = ledger.receipts[delivery.name].held_series
            ledger.captions |= {series: texts for series, texts in reading.captions.items() if series not in held}
        ledger.taken |= {one.checksum for one, _ in readings if not ledger.receipts[one.name].held}
        if filing.added:
            ledger.last_batch = store.append(filing.added)
        intake.added = list(filing.added)
    intake.held = {name: ledger.receipts[name].held_series for name in checksums}
    _take_note(ledger, intake, with_files)
    ledger.keep_in_view(study.downloads)
    if ledger != before:
        ledger.write(folders.raw / "ledger.json")


def _file(
    store: VintageStore, study: Study, readings: Sequence[tuple[Delivery, Reading]], accept: bool
) -> tuple[Filing, set[str]]:
    """And the files that are held back whole. Where columns have shifted, the series that look right are wrong too."""
    now, stored = np.datetime64(datetime.now(UTC).replace(tzinfo=None), "us"), store.load()
    named = [(one.name, reading) for one, reading in readings]
    filing = file_readings(stored, named, now, accept, study.forecasts)
    whole = {
        name: filing.held[name]
        for name, reading in named
        if len(filing.held.get(name, ())) >= max(_MANY_HELD, _SHARE_HELD * reading.frame["series"].nunique())
    }
    if whole:
        filing = file_readings(stored, [one for one in named if one[0] not in whole], now, accept, study.forecasts)
        filing.held |= whole
    return filing, set(whole)


def _take_note(ledger: Ledger, intake: Intake, with_files: bool) -> None:
    """Of what each download, and the files together, have brought or failed to."""
    refused, intake.notices = intake.notices, []
    by_key = {key: [name for name in intake.held if name.startswith(f"{key}/")] for key in intake.downloaded}
    if with_files:
        by_key[FILES] = [name for name in intake.held if not any(name in names for names in by_key.values())]
        # What a download failed to bring may have come as a file.
        for key in [key for key in (*ledger.failed, *ledger.held) if key != FILES]:
            if not set(intake.added).isdisjoint(ledger.brings.get(key, intake.added)):
                ledger.failed.pop(key, None)
                ledger.held.pop(key, None)
    for key, names in by_key.items():
        ledger.failed.pop(key, None)
        ledger.held[key] = [sentence for name in names for sentence in ledger.receipts[name].held]
        ledger.notes[key] = [about(name, note) for name in names for note in ledger.receipts[name].notes]
        if key == FILES:
            ledger.held[key] = [*refused, *ledger.held[key]]
            continue
        ledger.notes[key] = intake.notes[key]
        ledger.brings[key] = sorted({*ledger.brings.get(key, ()), *intake.brought[key]})
        # A download that was held back must come whole again, and not as the window since today.
        if not any(intake.held[name] for name in names):
            ledger.downloaded[key] = date.today()
    ledger.failed |= intake.failed
    intake.notices += intake.failed.values()
    intake.notices += [sentence for said in (ledger.held, ledger.notes) for key in by_key for sentence in said[key]]


def _read(delivery: Delivery, study: Study, receipt: Receipt, intake: Intake) -> Reading | None:
    file = delivery.file
    try:
        reading = delivery.read()
    except InputError as error:
        harmless = isinstance(error, NotASeriesFile)
        if file is None or file.named or (file.strict and not harmless):
            raise
        if file.strict:
            intake.passed_over.append(reason_of(error))
        else:
            receipt.held.append(_refused(reason_of(error)))
        return None
    if not study.accepts(reading.country):
        mismatch = Notice(
            "file_of_another_country",
            "{file}: its data are of {country}, the study's of {study}",
            file=delivery.name,
            country=str(reading.country).upper(),
            study=study.country,
        )
        if file is not None and file.named:
            raise InputError(mismatch)
        intake.passed_over.append(mismatch)
        return None
    receipt.notes += reading.notes if file is not None and (file.named or not file.strict) else ()
    reading = study.respelt(reading)
    if fault := _unpublishable_target(study, reading):
        if file is not None and file.strict:
            raise InputError(f"{file.path}, {fault}")
        receipt.held.append(_refused(joined([delivery.name, fault], ", ")))
        return None
    return reading


def _unpublishable_target(study: Study, reading: Reading) -> str | None:
    """Once stored, such months would make every true edition look like an older one."""
    frame = reading.frame
    recent = frame.loc[frame["date"] >= np.datetime64(date.today(), "M") - 2, "series"].unique()
    for series in filter(study.forecasts, recent):
        newest = histories(frame[frame["series"] == series], reading.changes_only)[series][-1].observations()
        if newest.period in (1, 3) and (reason := unpublishable(newest, date.today())):
            return Notice("about_series", "series {series!r}: {finding}", series=series, finding=reason)
    return None


def _keep(folders: StudyFolders, delivery: Delivery) -> None:
    name = Path(delivery.name)
    path = folders.raw / f"{delivery.checksum}-{safe_name(name.stem)}.{safe_name(name.suffix.lower()[1:] or 'bin')}"
    if delivery.data is not None and not path.exists():
        write_atomically(path, delivery.data)


def _listed(reasons: dict[str, str]) -> str:
    return first_few((with_detail(series, reason) for series, reason in reasons.items()), 3, "; ")


def _refused(reason: str) -> str:
    return Notice("file_refused", "Refused: {reason}", reason=reason)
