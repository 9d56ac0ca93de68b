"""The tables that follow from the forecasts: scores, explanations, the update and scenarios."""
