"""The recommended forecast, `combined`, and its members."""

from cpicast.models.entry import Entry

ENTRIES: dict[str, Entry] = {}
