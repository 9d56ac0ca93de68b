"""Python's garbage collector, set for a process that is ours alone."""

import atexit
import gc

_ALLOCATIONS = 50_000


def collect_rarely() -> None:
    """By default it walks the libraries' million lasting objects again and again, and once more when they are freed."""
    gc.set_threshold(_ALLOCATIONS)
    atexit.register(gc.freeze)
