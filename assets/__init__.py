"""Dagster assets and checks, the fingerprints that decide what they recompute, and the report."""
