"""General rules for combining any members."""
