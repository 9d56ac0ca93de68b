"""What the product tells its user, as a code with arguments, so that a report can say it in any language."""

import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

LIST = "list"
"""The code of several items in a row. Its arguments are `items` and `separator`."""


class Notice(str):
    """An English sentence that keeps its code and arguments. It serves wherever plain text does.

    Write `Notice("too_few_months", "needs {needed} months and has {has}", needed=12, has=7)`, with the code and the
    sentence as literals, so that a test can find every code. An argument is a number, the user's own text, another
    notice, or a list of those. A translation is found by the code and is filled with the same arguments.
    """

    code: str
    sentence: str
    """The English before it was filled in."""
    arguments: Mapping[str, Any]

    def __new__(cls, code: str, english: str, /, **arguments: Any) -> Self:
        return cls.restored(code, english, english.format(**arguments), arguments)

    @classmethod
    def restored(cls, code: str, sentence: str, text: str, arguments: Mapping[str, Any]) -> Self:
        """From a text that is already filled in."""
        notice = str.__new__(cls, text)
        notice.code, notice.sentence, notice.arguments = code, sentence, arguments
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).restored, (self.code, self.sentence, str(self), self.arguments)

    @cached_property
    def _json(self) -> str:
        return json.dumps(_plain(self), ensure_ascii=False)


def joined(items: Iterable[object], separator: str = "; ") -> str:
    """The items in a row, each keeping its code. Empty ones are left out."""
    texts = [text for item in items if (text := item if isinstance(item, str) else str(item))]
    if len(texts) < 2:
        return texts[0] if texts else ""
    return Notice.restored(LIST, "", separator.join(texts), {"items": texts, "separator": separator})


def parts_of(text: str) -> list[str]:
    """The notices that `joined` put between semicolons, or the text alone."""
    if isinstance(text, Notice) and text.code == LIST and text.arguments["separator"] == "; ":
        return [part for item in text.arguments["items"] for part in parts_of(item)]
    return [text] if text else []


def reason_of(error: BaseException) -> str:
    """An exception's message, which stays a notice if it was raised with one."""
    return error.args[0] if len(error.args) == 1 and isinstance(error.args[0], Notice) else str(error)


def to_json(text: str) -> str:
    """For storing a notice, or plain text such as a user's model gives."""
    return text._json if isinstance(text, Notice) else json.dumps(text, ensure_ascii=False)


def from_json(stored: str) -> str:
    text: str = json.loads(stored, object_hook=_restored)
    return text


def _restored(fields: dict[str, Any]) -> Any:
    if "$code" not in fields:
        return fields
    return Notice.restored(fields["$code"], fields.get("sentence", ""), fields["text"], fields["arguments"])


def _plain(value: Any) -> Any:
    if isinstance(value, Notice):
        arguments = {name: _plain(one) for name, one in value.arguments.items()}
        return {"$code": value.code, "sentence": value.sentence, "text": str(value), "arguments": arguments}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    if isinstance(value, np.integer | np.floating):
        return value.item()
    return value if value is None or isinstance(value, int | float) else str(value)
