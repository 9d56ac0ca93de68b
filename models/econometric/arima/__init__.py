"""Seasonal ARIMA with its order chosen from the data."""
