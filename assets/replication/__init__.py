"""A module per paper, whose `compare(session)` sets our figures beside the published ones."""
