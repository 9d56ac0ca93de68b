"""What the user brings: a function, an estimator or a class of their own, and forecasts made elsewhere."""
