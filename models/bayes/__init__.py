"""Bayesian models: drifting coefficients, model averaging, stochastic volatility and the hierarchical VAR."""
