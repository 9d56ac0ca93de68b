"""What weekly and daily prices say about the months that are not yet published. `combined` builds on it."""
