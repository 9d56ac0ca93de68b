"""The recommended forecast, `combined`, and its members."""
