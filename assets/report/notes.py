"""Translating the notes that models and the intake have stored in English. What is not known stays as it is."""

import re
import tomllib
from functools import cache
from importlib import resources


@cache
def _catalogue(language: str) -> list[tuple[re.Pattern[str], str]]:
    file = resources.files(__package__).joinpath(f"{language}_notes.toml")
    entries = tomllib.loads(file.read_text("utf-8")) if file.is_file() else {}
    # The wording that fixes most of a note is the one that made it.
    ordered = sorted(entries, key=lambda english: -len(english.replace("{}", "")))
    return [(re.compile("(.*?)".join(map(re.escape, one.split("{}"))), re.DOTALL), entries[one]) for one in ordered]


def translated(note: str, language: str) -> str:
    """Notes are joined by semicolons, and one may hold some itself. The shortest that is known goes first."""
    pieces = note.split("; ")
    for count in range(1, len(pieces) + 1):
        if (head := _known("; ".join(pieces[:count]), language)) is not None:
            break
    else:
        head, count = pieces[0], 1
    return "; ".join([head, *([translated("; ".join(pieces[count:]), language)] if pieces[count:] else [])])


def _known(note: str, language: str) -> str | None:
    for pattern, translation in _catalogue(language):
        # A sentence is not taken apart by the wording for a name with its reason in brackets.
        if (found := pattern.fullmatch(note)) and not (translation == "{0} ({1})" and ": " in found[1]):
            return translation.format(*(translated(part, language) for part in found.groups()))
    return None
