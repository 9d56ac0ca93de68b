"""The note that a series' newest month is a flash estimate. The intake finds it among a reading's notes."""

from datetime import date

from cpicast.models.notices import Notice


def flash_note(series: str, month: date) -> Notice:
    return Notice(
        "flash_estimate",
        "{series} for {month} is a flash estimate, which the full release may revise",
        series=series,
        month=f"{month:%Y-%m}",
    )


def is_flash_note(note: str) -> bool:
    return isinstance(note, Notice) and note.code == "flash_estimate"
