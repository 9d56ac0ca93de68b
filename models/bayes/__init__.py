"""Bayesian and state-space models, vector autoregressions and the papers' econometric benchmarks."""

from cpicast.models.entry import Entry

ENTRIES: dict[str, Entry] = {}
