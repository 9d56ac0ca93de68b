"""The target as it was published: its units, telling which it is in, and its changes month by month."""
