"""Inflation forecasts for release day."""
