"""A drifting trend with stochastic volatility."""
