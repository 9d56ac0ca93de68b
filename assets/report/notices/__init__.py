"""Notices in the report's language. A folder per language holds TOML files of `code = "sentence"`, one per subject.

A sentence has the fields of its English notice, with Python's formats. Numbers take the language's decimal sign.
A month or a day is written in figures, or in words if its field has a form of `Wording`, such as `{month:in}`.
"""

import re
import tomllib
from collections.abc import Callable, Mapping
from functools import cache
from importlib import resources
from numbers import Real
from string import Formatter
from typing import Any

from cpicast.models.notices import LIST, Notice

_DATE = re.compile(r"\d{4}-(0[1-9]|1[0-2])(-\d{2})?")
_DATE_FORMS = ("month", "in", "of", "day")


@cache
def sentences(language: str) -> dict[str, str]:
    """The translations by code. English has none, because a notice is written in it."""
    folder = resources.files(__package__).joinpath(language)
    files = sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else []
    tables = [tomllib.loads(file.read_text("utf-8")) for file in files if file.name.endswith(".toml")]
    return {code: sentence for table in tables for code, sentence in table.items()}


class NoticeTranslator(Formatter):
    """`conventions` is the table `language` of the report's phrases; `date_in_words` takes a date and its form."""

    def __init__(self, language: str, conventions: Mapping[str, str], date_in_words: Callable[[str, str], str]) -> None:
        self._sentences, self._conventions, self._date_in_words = sentences(language), conventions, date_in_words

    def __call__(self, text: str) -> str:
        """Plain text stays as it is, and so does a notice of another release whose code or arguments are unknown."""
        if not isinstance(text, Notice) or not self._sentences:
            return str(text)
        if text.code == LIST:
            items = [self.format_field(item, "") for item in text.arguments["items"]]
            return str(text.arguments["separator"]).join(items)
        try:
            return self.format(self._sentences[text.code], **text.arguments)
        except (KeyError, TypeError, ValueError):
            return str(text)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Notice):
            return self(value)
        if isinstance(value, list | tuple):
            return ", ".join(self.format_field(item, format_spec) for item in value)
        if isinstance(value, Real):
            digits = format(value, format_spec).replace(",", "\u00a0").replace(".", self._conventions["decimal"])
            return re.sub("^-", "−", digits)
        text = str(value)
        if not _DATE.fullmatch(text):
            return text if format_spec in _DATE_FORMS else format(text, format_spec)
        if format_spec in _DATE_FORMS:
            return self._date_in_words(text, "day" if len(text) > len("YYYY-MM") else format_spec)
        # Figures need no grammatical case, so they fit any sentence.
        return ".".join(reversed(text.split("-")))
