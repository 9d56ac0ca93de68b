"""Dynamic model averaging and selection, and their special cases."""
