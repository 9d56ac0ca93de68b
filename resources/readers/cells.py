"""What the date and number parsers share: a cell's text without the marks that typing and spreadsheets add."""

import re
import unicodedata

from cpicast.models.errors import InputError

_INVISIBLE = re.compile("[\x00\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
# Superscripts go before Unicode normalisation, which would turn them into ordinary digits.
_FOOTNOTE = re.compile(r"(?<=[^\s*])\s*(?:[*†‡]+\)?|⁽?[⁰¹²³⁴-⁹]+[⁾)]?)$")
_BARE_DIGITS = re.compile(r"[-0-9.,/]{1,60}")
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-"))
LONGEST = 60
"""No date or number is longer, so prose never reaches the patterns."""


class CellError(InputError):
    """A cell cannot be read. The message gives the value and the fix; the caller adds the place."""

    def __init__(self, message: str, index: int = 0, option: str | None = None) -> None:
        super().__init__(message)
        self.index = index
        """Which of the cells that were passed is at fault."""
        self.option = option
        """The option of a stated layout that would decide the matter."""


def plain(text: str) -> str:
    """Lower case, single spaces, ASCII digits and dashes, and no footnote sign or spreadsheet quoting."""
    if _BARE_DIGITS.fullmatch(text):
        return text
    text = _FOOTNOTE.sub("", _INVISIBLE.sub("", text[: 4 * LONGEST]).strip())
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).lower().split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def label(cell: object) -> str:
    """A cell as a name: a code that a workbook holds as 101.0 is "101"."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else " ".join(_INVISIBLE.sub("", str(cell)).split())


def keyword(text: str) -> str:
    """A word from a fixed list, whatever its letter case, spacing, Unicode form or a full stop after it."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).casefold().strip(" ."))


def shown(cell: object) -> str:
    """A cell as it is quoted in a message."""
    text = label(cell)
    return repr(text if len(text) <= LONGEST else text[:LONGEST] + "…")
