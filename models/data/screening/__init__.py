"""Checks that decide how a stored series enters a snapshot: impossible values, and the scale of weights."""
