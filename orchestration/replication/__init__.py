"""A module per paper, whose `compare(loaded)` sets our figures beside the published ones."""
