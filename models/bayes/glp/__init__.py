"""The hierarchical Bayesian VAR of Giannone, Lenza and Primiceri (2015)."""
