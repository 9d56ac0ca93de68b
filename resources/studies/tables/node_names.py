"""The codes and tags of a study's basket, as a row of judgement or of a calendar names them."""

import difflib
from collections.abc import Mapping

from cpicast.models.components.nodes import TAG
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.notices import Notice
from cpicast.models.phrases import first_few
from cpicast.resources.readers.cells import keyword
from cpicast.resources.readers.declared import Row
from cpicast.resources.readers.numbers import is_number

_LISTED = 8


class NodeNames:
    def __init__(self, components: Mapping[str, ComponentSpec]) -> None:
        self.components = components
        self.tags: dict[str, list[str]] = {}
        """By the name of a tag's node, the codes that bear it. A tag that is just the code of its name is left out."""
        for tag in sorted({tag for spec in components.values() for tag in spec.tags}):
            codes = self.outermost([code for code, spec in components.items() if tag in spec.tags])
            if codes != [tag]:
                self.tags[tag + TAG if tag in components else tag] = codes
        self._by_keyword = {keyword(name): name for name in (*self.tags, *components)}

    def text_in(self, row: Row) -> str:
        """A row's component. A spreadsheet turns 0111 into the number 111, which may be another node's code."""
        text = row.label("component")
        lost = [code for code in self.components if code != text and _as_number(code) == text]
        if lost and is_number(row.cells["component"]):
            raise row.error(
                Notice(
                    "component_is_a_number",
                    "the number {number} may be the code {code}. Format the column component as text",
                    number=text,
                    code=lost[0],
                )
            )
        return text

    def find(self, text: str) -> str | None:
        """In the study's own spelling."""
        return text if text in self.components or text in self.tags else self._by_keyword.get(keyword(text))

    def codes(self, name: str) -> list[str]:
        """A code itself, or the codes that bear a tag."""
        return [name] if name in self.components else self.tags[name]

    def outermost(self, codes: list[str]) -> list[str]:
        """Without those that lie inside another of them, so that no item counts twice."""
        return [code for code in dict.fromkeys(codes) if set(self._above(code)).isdisjoint(codes)]

    def _above(self, code: str) -> list[str]:
        found: list[str] = []
        while (parent := self.components[code].parent or "") in self.components and parent not in found:
            found.append(code := parent)
        return found

    def suggested(self, text: str) -> str:
        """The nearest names first, since a basket has too many to list."""
        names = list(dict.fromkeys([*self.tags, *self.components]))
        near = difflib.get_close_matches(text, names) if len(names) > _LISTED else []
        return first_few(list(dict.fromkeys([*near, *names])), _LISTED)


def _as_number(code: str) -> str:
    """As a spreadsheet shows it: 111 for 0111, and 1.1 for 01.10."""
    return code.strip("0") if "." in code else code.lstrip("0")
