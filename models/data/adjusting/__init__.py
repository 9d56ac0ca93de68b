"""What some models take out of the target before they fit it: outliers, and fixed seasonal means."""
