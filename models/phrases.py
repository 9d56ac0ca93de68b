"""Wording that messages share."""

from collections.abc import Iterable


def first_few(items: Iterable[object], shown: int, separator: str = ", ", rest: str = "more") -> str:
    """Such as "a, b, c and 4 more"."""
    listed = [str(item) for item in items]
    return separator.join(listed[:shown]) + (f" and {len(listed) - shown} {rest}" if len(listed) > shown else "")
