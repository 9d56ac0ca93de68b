"""Phrases, numbers and months in the report's language. The texts are in `en.toml` and `ru.toml`."""

import math
import tomllib
from collections.abc import Mapping
from importlib import resources
from string import Formatter
from typing import Any

from cpicast.assets.report.notices import NoticeTranslator

MISSING = "–"
_MONTH_FORMS = ("month", "in", "of", "short")
_TOO_LONG = 1e7


class Wording(Formatter):
    """`say("fan.title", ...)` fills a phrase.

    A field's format is a number of decimals (`{x:1}`, with a sign `{x:+1}`), `share`, `day` or a month's form:
    `month`, `short`, or the Russian cases `in` and `of`. `labels` holds the series' labels by their ids.
    """

    def __init__(self, language: str, quarterly: bool = False, labels: Mapping[str, str] | None = None) -> None:
        self.language, self.quarterly, self._labels = language, quarterly, labels or {}
        self.phrases = tomllib.loads(resources.files(__package__).joinpath(f"{language}.toml").read_text("utf-8"))
        self._translate = NoticeTranslator(language, self.phrases["language"], self.format_field, self.series)
        if quarterly:
            self._in_quarters()

    def _in_quarters(self) -> None:
        """Every phrase says q/q for m/m, and those that speak of months have a twin under `quarterly`."""
        twins = self.phrases["quarterly"]
        for name, table in self.phrases.items():
            for key, phrase in table.items():
                if isinstance(phrase, str) and name != "quarterly":
                    table[key] = twins.get(f"{name}_{key}", phrase.replace(twins["mom"], twins["qoq"]))

    def __call__(self, key: str, /, **values: object) -> str:
        table, _, name = key.partition(".")
        return self.format(self.phrases[table][name], **values)

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in _MONTH_FORMS:
            return self.month(value, format_spec)
        if format_spec == "day":
            return f"{int(value[8:10])}\u00a0{self.month_name(value, 'of')}\u00a0{value[:4]}"
        if format_spec == "share":
            return self.share(value)
        return self.number(value, int(format_spec), format_spec.startswith("+")) if format_spec else str(value)

    def number(self, value: float, decimals: int = 2, signed: bool = False) -> str:
        if not math.isfinite(value):
            return MISSING
        digits = f"{abs(value):.1e}" if abs(value) >= _TOO_LONG else f"{abs(value):.{decimals}f}"
        sign = "" if float(digits) == 0 else "−" if value < 0 else "+" * signed
        return sign + digits.replace(".", self.phrases["language"]["decimal"])

    def share(self, value: float) -> str:
        """Rounding never turns a small chance into none, or a large one into certainty."""
        if not math.isfinite(value):
            return MISSING
        return "<1%" if 0 < value < 0.005 else ">99%" if 0.995 <= value < 1 else f"{100 * value:.0f}%"

    def month_name(self, month: str, form: str = "month") -> str:
        names = self.phrases["months"]
        return str(names.get(form, names["month"])[int(month[5:7]) - 1])

    def month(self, month: str, form: str = "month") -> str:
        if self.quarterly and int(month[5:7]) % 3 == 0:
            return self.quarter(f"{month[:4]}-Q{int(month[5:7]) // 3}", "short" if form == "short" else "month")
        # A short month heads narrow columns, where it may take two lines.
        space = " " if form == "short" else "\u00a0"
        return f"{self.month_name(month, form)}{space}{month[:4]}"

    def quarter(self, period: str, form: str = "month") -> str:
        """From one such as 2027-Q1."""
        phrases = self.phrases["quarters"]
        return str(phrases[form].format(number=phrases["numbers"].split()[int(period[-1]) - 1], year=period[:4]))

    def name(self, label: str) -> str:
        """The built-in studies' labels and the models' own terms have a translation. Any other label stays as it is."""
        return str(self.phrases["names"].get(label, label))

    def series(self, series: str) -> str:
        """Its label, or its id if it has none."""
        return self.name(self._labels.get(series, series))

    def note(self, text: str) -> str:
        return self._translate(text)
