"""Regressions whose coefficients drift, under hierarchical normal-gamma shrinkage."""
