"""Forecasts by sub-index: the basket, seasonal adjustment and the two central banks' systems."""
