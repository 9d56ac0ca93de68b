"""A name that was mistyped on a row or two, and so became a series of its own."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import numpy as np

_MOST_STRAY_ROWS = 2
_LONGEST_TYPED = 40
_MOST_STRAYS = 50
"""A table with more short series than this has them on purpose."""


def stray_names(names: Sequence[str], starts: np.ndarray, days: np.ndarray) -> Iterator[tuple[int, int]]:
    """The number of each such name, and of the longer series that it nearly equals and that lacks its dates.

    `days` holds the dates of all series in the order of `names`, and `starts` the place where each begins.
    """
    sizes = np.diff(starts, append=len(days))
    short = np.flatnonzero(sizes <= _MOST_STRAY_ROWS).tolist()
    if not 0 < len(short) <= _MOST_STRAYS:
        return
    longer = {_bare(names[index]): index for index in np.flatnonzero(sizes > 2 * _MOST_STRAY_ROWS).tolist()}
    for stray in short:
        bare = _bare(names[stray])
        # Long descriptions differ in a word, and are pasted, not typed.
        typed = len(bare) <= _LONGEST_TYPED
        near = [name for name in longer if name == bare or (typed and abs(len(name) - len(bare)) <= 2)]
        for match in get_close_matches(bare, near, cutoff=0.65 if len(bare) <= 4 else 0.8):
            usual = longer[match]
            own, other = (days[starts[index] : starts[index] + sizes[index]] for index in (stray, usual))
            # Neighbouring codes differ in a digit.
            is_another_code = match != bare and re.sub(r"\d", "0", match) == re.sub(r"\d", "0", bare)
            if not is_another_code and not np.isin(own, other).any():
                yield stray, usual
                break


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
