"""Tree ensembles, penalised regression and networks, with their tuning and combinations."""

from cpicast.models.entry import Entry

ENTRIES: dict[str, Entry] = {}
