"""Wording that messages share."""

from collections.abc import Iterable
from typing import Literal

from cpicast.models.notices import Notice, joined


def first_few(
    items: Iterable[object], shown: int, separator: str = ", ", rest: Literal["more", "earlier"] = "more"
) -> str:
    """Such as "a, b, c and 4 more"."""
    listed = list(items)
    first, hidden = joined(listed[:shown], separator), len(listed) - shown
    if hidden <= 0:
        return first
    if rest == "earlier":
        return Notice("and_earlier", "{items} and {count} earlier", items=first, count=hidden)
    return Notice("and_more", "{items} and {count} more", items=first, count=hidden)
