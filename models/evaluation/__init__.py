"""Scores of point and density forecasts, and tests of their differences."""
