"""Classical time-series models: ARIMA, vector autoregressions, dynamic factors and Phillips curves."""
