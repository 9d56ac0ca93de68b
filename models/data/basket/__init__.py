"""A whole basket as a study gives it: a tree, weights by link, and an index for each node."""
