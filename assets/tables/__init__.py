"""Tables that the assets `scores`, `explanations` and `report` derive from the stored forecasts."""
