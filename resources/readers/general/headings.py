"""The words, in English and Russian, by which a heading tells what its column is for."""

import re
from functools import lru_cache
from typing import Literal

from cpicast.resources.readers.cells import LONGEST, plain

Role = Literal[
    "date",
    "year",
    "month",
    "quarter",
    "day",
    "vintage",
    "series",
    "label",
    "value",
    "unit",
    "remark",
    "counter",
    "forecast",
]

_ROLES: dict[Role, str] = {
    "date": "dates?|periods?|time|time ?period|timestamp|datetime|ds|dt|datum|fecha|obs(ervation)? date|year ?month"
    "|month ?year|yyyymm|ym|ref(erence)? (date|period|month)|trade ?date|дата|даты|период|отчетный период|күні|кезең",
    "year": "years?|yr|yyyy|jahr|année|año|год|годы|жыл",
    "month": "months?|mon|mm|monat|mois|mes|месяц|месяцы|мес|ай",
    "quarter": "quarter|qtr|квартал",
    "day": "day|dd|день|число",
    "vintage": "vintage|vintage date|edition|release date|realtime start|винтаж|выпуск|дата публикации",
    "series": "series|series (id|name|code)|unique id|indicator|variable|ряд|серия|показатель|индикатор",
    "label": "id|key|code|name|item|ticker|symbol|category|component|group|код|наименование|название|группа",
    "value": "values?|val|obs value|значение|значения|wert|valeur|valor|мәні",
    "unit": "units?|unit of measure|unit measure|uom|value unit|ед изм|единица измерения",
    "remark": "frequency|freq|source|notes?|comments?|источник|примечание",
    "counter": "#|no|no п п|n|nr|row|unnamed 0|index|номер",
    "forecast": "horizon( q)?|origin|quantile|target (year|date|month)|survey (year|month|date)|горизонт",
}
_PATTERNS = {role: re.compile(words) for role, words in _ROLES.items()}
_SUMMARY = re.compile(
    r"\b(totals?|subtotal|sum|average|avg|mean|median|min|max|annual|year|half\d?|h[12]|s0[1-3]|m13"
    r"|итого?|всего|сумма|средн\w*|год|полугодие)\b"
)
_UNITS = re.compile(
    r"[(\[].*[)\]]|.*(%|= ?100).*|(in |в )?(index|units?|per ?cent|pct|points?|pp|usd|eur|rub|kzt|mln|bn|million"
    r"|billion|индекс|процент\w*|руб\w*|тенге|млн|млрд|тыс)\b[\w ./]{0,12}"
)
_ABOUT_THE_FILE = re.compile(r"updat|releas|publi|creat|modif|load|end|обнов|публик|оконч")
_REMARK = re.compile(
    r"[*†©(¹²³]|\d\) |(sources?|notes?|(last )?updated?|downloaded|retrieved|exported|generated|copyright"
    r"|источник|примечани\w|обновлено)\b"
)
CALENDAR: tuple[Role, ...] = ("date", "year", "month", "quarter", "day")


def role(cell: object) -> Role | None:
    return _role(cell) if isinstance(cell, str) and len(cell) <= LONGEST else None


@lru_cache(maxsize=4096)
def _role(text: str) -> Role | None:
    # A remark in brackets or after a comma, as in "Date (month)" or "Значение, %", does not change the role.
    text = re.sub(r"(?<=\w) ?[(\[,].*", "", plain(text)).replace("ё", "е")
    words = " ".join(re.split(r"[\W_]+", text)).strip() or text
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(words)), None)


def is_summary(cell: object) -> bool:
    """Whether a cell that stands where a date is expected announces a total or an average."""
    return isinstance(cell, str) and _SUMMARY.search(plain(cell)) is not None


def is_remark(cell: object) -> bool:
    """Whether a cell opens a footnote or a credit, in which a comma may have cut off a number."""
    return isinstance(cell, str) and _REMARK.match(cell.strip().lower()) is not None


def is_unit(cell: object) -> bool:
    return isinstance(cell, str) and _UNITS.fullmatch(plain(cell)) is not None


def is_about_the_file(cell: object) -> bool:
    """Whether a column of dates tells when a row was loaded or ends, and not which period it describes."""
    return isinstance(cell, str) and _ABOUT_THE_FILE.search(plain(cell)) is not None
