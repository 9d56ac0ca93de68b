"""Recomputing only what changed: the loaded study, fingerprints, what is outdated, and fitting it."""
