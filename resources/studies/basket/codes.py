"""Matching codes between files, of which one may have passed through a spreadsheet that took its codes for numbers."""

import re
from collections.abc import Collection

_NUMBER = re.compile(r"\d{1,15}(\.\d{1,14})?")


def as_number(code: str) -> str:
    """What a spreadsheet makes of a code: 111 of `0111`, and 1.1 of `01.1` and of `01.10`."""
    return f"{float(code):.15g}" if _NUMBER.fullmatch(code) else code


def keeps_zeros(codes: Collection[str]) -> bool:
    return any(code != as_number(code) for code in codes)


def candidates(given: Collection[str], codes: Collection[str]) -> dict[str, list[str]]:
    """For each given code, those of the tree's `codes` that it may stand for: none, one, or several if unclear."""
    if keeps_zeros(given) == keeps_zeros(codes):
        return {one: [one] if one in codes else [] for one in given}
    by_number: dict[str, list[str]] = {}
    for code in codes:
        by_number.setdefault(as_number(code), []).append(code)
    found = {one: by_number.get(as_number(one), []) for one in given}
    if keeps_zeros(given):
        # The tree has lost its zeros. Its 11 cannot be both 011 and 11, so only the same spelling counts then.
        numbers = [as_number(one) for one in given]
        found |= {one: [] for one in given if one not in codes and numbers.count(as_number(one)) > 1}
    return found
