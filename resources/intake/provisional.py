"""Targets that rest on a figure which is to be replaced: a flash estimate, or a stand-in for their publisher."""

from collections.abc import Iterable, Mapping, Sequence

from cpicast.models.data.months import format_month
from cpicast.models.notices import Notice
from cpicast.resources.publishers.by_country.statistics import is_stand_in
from cpicast.resources.readers import Reading
from cpicast.resources.readers.by_country.flash import is_flash_note
from cpicast.resources.stores.vintage_store import StoredVintages


def stand_ins(stored: StoredVintages, targets: Iterable[str]) -> dict[str, str]:
    """By series, the file of the stand-in that brought its newest edition."""
    return {series: file for series in targets if is_stand_in(file := stored.editions(series)[-1].file)}


def rests_on_a_stand_in(series: str) -> str:
    return Notice(
        "rests_on_a_stand_in",
        "{series} is the IMF's edition, which stands in until the usual publisher answers. It may be another index",
        series=series,
    )


def flash_estimates(
    earlier: Mapping[str, str], readings: Sequence[Reading], stored: StoredVintages, targets: Iterable[str]
) -> dict[str, str]:
    """By series, the note that its newest month is a flash estimate.

    The final figure often equals the estimate and so makes no new vintage. Only a reading without the flag shows it.
    """
    found: dict[str, str] = {}
    for series in targets:
        newest = stored[series][-1].observations()
        if not len(newest):
            continue
        notes = [_note(one.notes, series) for one in readings if _has(one, series, newest.dates[-1], newest.values[-1])]
        note = notes[0] if notes else earlier.get(series)
        if all(notes) and isinstance(note, Notice) and note.arguments["month"] == format_month(int(newest.months[-1])):
            found[series] = note
    return found


def _has(reading: Reading, series: str, day: object, value: float) -> bool:
    frame = reading.frame[reading.frame["date"] == day]
    return bool(((frame["series"] == series) & (frame["value"] == value)).any())


def _note(notes: Iterable[str], series: str) -> Notice | None:
    flashes = (note for note in notes if isinstance(note, Notice) and is_flash_note(note))
    return next((note for note in flashes if note.arguments["series"] == series), None)
