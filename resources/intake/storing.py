"""Reading what is new among an intake's deliveries, storing what passes the checks, and keeping the ledger."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, cast

import numpy as np

from cpicast.models.checks.editions import unpublishable
from cpicast.models.checks.naming import about, about_series
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.vintages import Vintage, histories
from cpicast.models.errors import InputError
from cpicast.models.memo import digest
from cpicast.models.notices import Notice, joined, reason_of
from cpicast.resources.atomic import sweep_drafts, write_atomically
from cpicast.resources.intake import file_notices, provisional
from cpicast.resources.intake.deliveries import Delivery, Intake, Options
from cpicast.resources.intake.filing import Filing, file_readings
from cpicast.resources.intake.ledger import FILES, Ledger, Receipt, ledger_of
from cpicast.resources.intake.safeguards import Safeguards
from cpicast.resources.publishers.by_country.statistics import is_stand_in, replaces_stand_in
from cpicast.resources.readers import NotASeriesFile, Reading
from cpicast.resources.readers.by_country.flash import is_flash_note
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.decisions import Decisions
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.remedies import stop_at_breaks
from cpicast.resources.studies.study import Study

_MANY_HELD, _SHARE_HELD = 5, 0.2
"""A file of which at least so many series, and such a share of them, are held back, is held back whole."""

Readings = list[tuple[Delivery, Reading]]


def store_deliveries(
    folders: StudyFolders,
    study: Study,
    deliveries: Sequence[Delivery],
    options: Options,
    intake: Intake,
    with_files: bool = True,
) -> None:
    """The caller holds the intake lock. Without `with_files`, what was last said of the files still holds."""
    store, ledger = VintageStore(folders.vintages), ledger_of(folders)
    if ledger.last_batch:
        store.require(ledger.last_batch)
    before = ledger.model_copy(deep=True)
    if ledger.last_batch and not ledger.reviewed:
        # An earlier release did not record that a stand-in is in force.
        _review(store, study, options, ledger, {}, [])
    if readings := _read_what_is_new(study, deliveries, options, ledger):
        intake.added = _store(folders, study, readings, options, ledger)
    intake.held = {one.name: ledger.receipts[one.name].held_series for one in deliveries}
    files = {one.name: ledger.receipts[one.name] for one in deliveries if one.file} if with_files else None
    _review(store, study, options, ledger, files, readings)
    _take_note(ledger, intake, files, options.command)
    ledger.keep_in_view(study.downloads)
    if ledger != before:
        ledger.write(folders.raw / "ledger.json")


def _read_what_is_new(study: Study, deliveries: Sequence[Delivery], options: Options, ledger: Ledger) -> Readings:
    settings = digest([entry.model_dump_json() for entry in study.targets.values()])
    by_name: dict[str, list[Delivery]] = {}
    for delivery in deliveries:
        by_name.setdefault(delivery.name, []).append(delivery)
    fresh = set()
    for name, alike in by_name.items():
        checksums, last = [one.checksum for one in alike], ledger.receipts.get(name)
        # What was held back is judged again if the user asks, or has edited a target's `unit`, `accept` or `splice`.
        again = last and last.held and (options.accept or options.splice or last.settings not in ("", settings))
        # A publisher that is back sends the same file as before it went down.
        is_back = any(replaces_stand_in(name, file) for file in ledger.stand_ins.values())
        if again or is_back or ledger.is_new(name, checksums):
            fresh.add(name)
            ledger.receipts[name] = Receipt(checksums=checksums, settings=settings)
        elif last is None or (last.series is None and alike[0].file):
            # A copy of a file that is stored already, or a file of which an earlier release did not list the series.
            contents = Receipt(checksums=checksums)
            for delivery in alike:
                _read(delivery, study, contents)
            listed = {"series": contents.series, "passed_over": contents.passed_over}
            ledger.receipts[name] = (last or Receipt(checksums=checksums)).model_copy(update=listed)
    found = ((one, _read(one, study, ledger.receipts[one.name])) for one in deliveries if one.name in fresh)
    return [(delivery, reading) for delivery, reading in found if reading]


def _read(delivery: Delivery, study: Study, receipt: Receipt) -> Reading | None:
    file, receipt.series = delivery.file, receipt.series or []
    try:
        reading = delivery.read()
    except InputError as error:
        harmless = isinstance(error, NotASeriesFile)
        if file is None or file.named or (file.strict and not harmless):
            raise
        if file.strict:
            receipt.passed_over.append(reason_of(error))
        else:
            receipt.held.append(file_notices.refused(delivery.name, reason_of(error)))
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
        receipt.passed_over.append(mismatch)
        return None
    reading = study.respelt(reading)
    if fault := _unpublishable_target(study, reading):
        if file is not None and file.strict:
            raise InputError(f"{file.path}, {fault}")
        receipt.held.append(file_notices.refused(delivery.name, joined([delivery.name, fault], ", ")))
        return None
    if file is not None:
        receipt.notes += [note for note in reading.notes if not is_flash_note(note)]
        receipt.series += map(str, reading.frame["series"].unique())
    return reading


def _unpublishable_target(study: Study, reading: Reading) -> str | None:
    """Once stored, such months would make every true edition look like an older one."""
    frame = reading.frame
    recent = frame.loc[frame["date"] >= np.datetime64(date.today(), "M") - 2, "series"].unique()
    for series in filter(study.forecasts, recent):
        newest = histories(frame[frame["series"] == series], reading.changes_only)[series][-1].observations()
        if newest.period in (1, 3) and (reason := unpublishable(newest, date.today())):
            return about_series(series, reason)
    return None


def _dataset(study: Study, series: Mapping[str, Sequence[Vintage]], options: Options) -> Dataset | None:
    """None without a target, or with a fault in the study. The run then stops and says so."""
    try:
        return study.with_targets([name for name in options.targets if name in series]).dataset(series)
    except InputError:
        return None


def _store(folders: StudyFolders, study: Study, given: Readings, options: Options, ledger: Ledger) -> list[str]:
    """The series that have a new vintage."""
    store = VintageStore(folders.vintages)
    stored = store.load()
    # A series that is not stored yet is checked too. An archive of vintages would take too long to unpack twice.
    arriving = [histories(reading.frame) for _, reading in given if "vintage" not in reading.frame]
    dataset = _dataset(study, ChainMap(cast(Any, stored), *cast(Any, arriving)), options)
    decisions = Decisions.read(folders).for_store(stored.batches[0]).targets if stored.batches else {}
    captions = {series: texts for _, reading in given for series, texts in reading.captions.items()} | ledger.captions
    safeguards = Safeguards(study, options, dataset, decisions, captions)
    readings = []
    for delivery, reading in given:
        kept, notes = safeguards.without_future_values(reading, date.today())
        ledger.receipts[delivery.name].notes += notes
        readings.append((delivery, kept))

    now = np.datetime64(datetime.now(UTC).replace(tzinfo=None), "us")
    named = [(delivery.name, reading) for delivery, reading in readings]
    filing = file_readings(stored, named, now, safeguards)
    _stop_at_breaks(filing, readings, options)
    if whole := _held_whole(filing, named):
        rest = file_readings(stored, [one for one in named if one[0] not in whole], now, safeguards)
        filing = replace(rest, held=rest.held | {name: filing.held[name] for name in whole}, broken=filing.broken)
    for name, reasons in filing.held.items():
        can_splice = any(one.spoilt for file, breaks in filing.broken.values() if file == name for one in breaks)
        receipt = ledger.receipts[name]
        series = [str(one) for file, reading in named if file == name for one in reading.frame["series"].unique()]
        receipt.held_series = series if name in whole else list(reasons)
        receipt.held.append(file_notices.held_back(name, reasons, len(receipt.held_series) > len(reasons), can_splice))
    for name, reasons in filing.outdated.items():
        ledger.receipts[name].held.append(file_notices.older_edition(name, reasons))

    sweep_drafts(folders.raw)
    sweep_drafts(folders.vintages)
    used = {edition.file for editions in filing.added.values() for edition in editions}
    for delivery, reading in readings:
        receipt = ledger.receipts[delivery.name]
        # Some replies differ each time they are asked for, if only by a time stamp.
        if delivery.file or delivery.name in used or receipt.held:
            _keep(folders, delivery)
        ledger.captions |= {one: texts for one, texts in reading.captions.items() if one not in receipt.held_series}
    ledger.taken |= {one.checksum for one, _ in readings if not ledger.receipts[one.name].held}
    if filing.added:
        ledger.last_batch = store.append(filing.added)
    return list(filing.added)


def _stop_at_breaks(filing: Filing, readings: Readings, options: Options) -> None:
    """Whoever gave the file is waiting for its forecast, and must not get one from the month before."""
    strict = {delivery.name for delivery, _ in readings if delivery.file and delivery.file.strict}
    for series, (file, breaks) in filing.broken.items():
        if file in strict:
            raise InputError(stop_at_breaks(f"{file}, series {series!r}", breaks, options.command))


def _held_whole(filing: Filing, readings: Sequence[tuple[str, Reading]]) -> set[str]:
    """A file with a break in the target, and one whose columns may have shifted, so that no series can be trusted."""
    shifted = {
        name
        for name, reading in readings
        if len(filing.held.get(name, ())) >= max(_MANY_HELD, _SHARE_HELD * reading.frame["series"].nunique())
    }
    return shifted | {file for file, _ in filing.broken.values()}


def _keep(folders: StudyFolders, delivery: Delivery) -> None:
    name = Path(delivery.name)
    path = folders.raw / f"{delivery.checksum}-{safe_name(name.stem)}.{safe_name(name.suffix.lower()[1:] or 'bin')}"
    if delivery.data is not None and not path.exists():
        write_atomically(path, delivery.data)


def _review(
    store: VintageStore,
    study: Study,
    options: Options,
    ledger: Ledger,
    files: Mapping[str, Receipt] | None,
    readings: Readings,
) -> None:
    """Brings up to date what the ledger says of the stored series. It loads them, so only after a change."""
    offered = {name: receipt.series or [] for name, receipt in (files or {}).items()}
    circumstances = digest(study.model_dump_json(), options.targets, ledger.last_batch, offered)
    if not readings and (files is None or circumstances == ledger.reviewed):
        return
    if (dataset := _dataset(study, stored := store.load(), options)) is None:
        return
    targets = [dataset.source(name) for name in dataset.targets]
    own = [reading for one, reading in readings if not is_stand_in(one.name)]
    ledger.stand_ins = provisional.stand_ins(stored, targets)
    ledger.flash_estimates = provisional.flash_estimates(ledger.flash_estimates, own, stored, targets)
    if files is not None:
        ledger.unused = file_notices.unused_and_lost(offered, dict.fromkeys(dataset.series), stored)
        ledger.reviewed = circumstances


def _take_note(ledger: Ledger, intake: Intake, files: Mapping[str, Receipt] | None, command: str) -> None:
    """Of what each download, and the files together, have brought or failed to."""
    by_key = {key: [name for name in intake.held if name.startswith(f"{key}/")] for key in intake.downloaded}
    if files is not None:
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
        if key != FILES:
            ledger.notes[key] += intake.notes[key]
            ledger.brings[key] = sorted({*ledger.brings.get(key, ()), *intake.brought[key]})
            # A download that was held back must come whole again, and not as the window since today.
            if not any(intake.held[name] for name in names):
                ledger.downloaded[key] = date.today()
    if files is not None:
        reasons = {name: joined(receipt.passed_over) for name, receipt in files.items() if receipt.passed_over}
        intake.passed_over = list(reasons.values())
        ledger.held[FILES] = [*intake.refused, *ledger.held[FILES]]
        ledger.notes[FILES] += [*ledger.unused, *file_notices.passed_over(reasons, intake.other_files)]
    ledger.failed |= intake.failed
    intake.notices = ledger.notices(command, [*intake.failed, *by_key])
