"""Naive and linear benchmarks."""
