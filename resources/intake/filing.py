"""Laying the readings of one intake over the stored histories, in an order that does not depend on file names."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cpicast.models.checks.breaks import Break
from cpicast.models.data.vintages import histories
from cpicast.models.notices import reason_of
from cpicast.resources.intake.editions import Outdated, Timeline
from cpicast.resources.intake.safeguards import HeldBack, NewBreaks, Safeguards
from cpicast.resources.readers.reading import Reading
from cpicast.resources.stores.vintage_store import Edition, StoredVintages


@dataclass
class Filing:
    added: dict[str, list[Edition]] = field(default_factory=dict)
    held: dict[str, dict[str, str]] = field(default_factory=dict)
    """By file, then by series: why an edition was held back."""
    outdated: dict[str, dict[str, str]] = field(default_factory=dict)
    broken: dict[str, tuple[str, Sequence[Break]]] = field(default_factory=dict)
    """By target, the file whose breaks have kept out its newest edition, with those breaks."""


def file_readings(
    stored: StoredVintages,
    readings: Sequence[tuple[str, Reading]],
    now: np.datetime64,
    safeguards: Safeguards,
) -> Filing:
    """`readings` are named by their files. Of two editions that end together, the later in the sequence prevails."""
    arrivals: dict[str, list[tuple[tuple[bool, np.datetime64], Edition, bool]]] = {}
    for file, reading in readings:
        archive = "vintage" in reading.frame
        moment = now if reading.released is None else np.datetime64(reading.released, "us")
        for series, vintages in histories(reading.frame, reading.changes_only).items():
            for vintage in vintages:
                if not archive and not len(vintage.grid):
                    continue
                order = (False, vintage.released) if archive else (True, vintage.grid[-1])
                dated = vintage if archive else replace(vintage, released=moment)
                edition = Edition(dated, file, archive or reading.released is not None)
                arrivals.setdefault(series, []).append((order, edition, series in reading.partial))
    filing = Filing()
    for series, queue in arrivals.items():
        timeline = Timeline(series, list(stored.editions(series)), safeguards)
        queue.sort(key=lambda arrival: arrival[0])
        for edition, (_, _, partial) in zip(_in_time([arrival[1] for arrival in queue]), queue, strict=True):
            try:
                timeline.place(edition, partial)
                filing.broken.pop(series, None)
            except HeldBack as reason:
                filing.held.setdefault(edition.file, {})[series] = reason_of(reason)
                if isinstance(reason, NewBreaks):
                    filing.broken[series] = (edition.file, reason.breaks)
            except Outdated as reason:
                filing.outdated.setdefault(edition.file, {})[series] = reason_of(reason)
        if timeline.added:
            filing.added[series] = timeline.added
    return filing


def _in_time(editions: Sequence[Edition]) -> list[Edition]:
    """An undated edition that a dated one supersedes came out before it, and must not push that date to today."""
    placed: list[Edition] = []
    for edition in reversed(editions):
        if placed and not edition.dated:
            released = min(edition.vintage.released, placed[-1].vintage.released - np.timedelta64(2, "s"))
            edition = replace(edition, vintage=replace(edition.vintage, released=released))
        placed.append(edition)
    return placed[::-1]
