"""The rows of a basket's tree and weights, once they are read and checked."""

from collections.abc import Mapping, Sequence
from datetime import date

from cpicast.models.data.specs import MonthText, Settings


class Node(Settings):
    code: str
    parent: str | None = None
    """Only the headline has none."""
    name: str | None = None
    tags: tuple[str, ...] = ()


class Link(Settings):
    """One set of weights. They apply from `month` on, to indices based on the month before."""

    month: MonthText | None = None
    """None for a fixed basket whose weights apply to the indices on their published base."""
    known_by: date | None = None
    """The day on which they came out, if that was after the CPI of `month`."""
    weights: dict[str, float]
    """By code, in per cent of the whole basket."""


class BasketRows(Settings):
    nodes: tuple[Node, ...]
    """The headline comes first, and a parent before its parts."""
    links: tuple[Link, ...]
    """The oldest first."""

    @property
    def headline(self) -> Node:
        return self.nodes[0]


def sums_of_parts(nodes: Sequence[Node], weights: Mapping[str, float]) -> dict[str, float]:
    """What the parts of each parent weigh together. A part without a weight counts as the sum of its own parts."""
    sums: dict[str, float] = {}
    for node in reversed(nodes):
        weight = weights.get(node.code, sums.get(node.code))
        if node.parent is not None and weight is not None:
            sums[node.parent] = sums.get(node.parent, 0.0) + weight
    return sums


def in_per_cent(nodes: Sequence[Node], weights: Mapping[str, float]) -> dict[str, float]:
    """Weights on any scale as per cent of the headline's. A parent without a weight gets the sum of its parts'."""
    filled = sums_of_parts(nodes, weights) | dict(weights)
    if not (whole := filled.get(nodes[0].code)):
        return {}
    # Twelve digits drop the rounding error of the division, so that another scale gives the same numbers.
    return {node.code: float(f"{100 * filled[node.code] / whole:.12g}") for node in nodes[1:] if node.code in filled}
