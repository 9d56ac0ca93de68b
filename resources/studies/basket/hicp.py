"""The basket of a country with the HICP: Eurostat's four main parts, and under each the classes that it holds.

The four parts lie between the headline and the classes because a flash estimate has them and no class.
"""

from collections.abc import Mapping, Sequence
from functools import cache

from cpicast.models.data.basket.coicop import TAGS, kinds_of, parents_of
from cpicast.models.data.basket.rows import BasketRows, Link, Node, in_per_cent
from cpicast.models.data.vintages import Vintage
from cpicast.resources.readers.by_country.statistics import hicp_classes

HICP = "hicp"
"""What a study's `[basket]` names in place of a file."""
_HEADLINE = "cpi_all"
_MOST_MONTHS_BEHIND = 2
"""Classes trail a flash estimate by one month. If they trail by more, their download has stopped."""


@cache
def hicp_nodes() -> tuple[Node, ...]:
    """A division or group whose classes are of several kinds, such as transport, is no node."""
    names = hicp_classes()
    parents = parents_of(names)
    kinds = kinds_of(parents, 2018)
    nodes = [Node(code=_HEADLINE)]
    for kind, tags in TAGS.items():
        own = [code for code in names if kinds[code] == {kind}]
        nodes.append(Node(code=kind, parent=_HEADLINE, tags=tags))
        nodes += [Node(code=one, parent=parents[one] if parents[one] in own else kind, name=names[one]) for one in own]
    return tuple(nodes)


def weight_series(code: str) -> str:
    return f"weight_{code}"


def hicp_rows(histories: Mapping[str, Sequence[Vintage]]) -> BasketRows | None:
    """With the classes that the country has. None unless it has current indices of classes, and their weights."""
    by_year: dict[int, dict[str, float]] = {}
    for node in hicp_nodes():
        if (series := weight_series(node.code)) in histories:
            weights = histories[series][-1].observations()
            for month, weight in zip(weights.months.tolist(), weights.values.tolist(), strict=True):
                by_year.setdefault(month // 12, {})[node.code] = weight
    # A year of which only some parts have come would pass for a whole basket.
    by_year = {year: weights for year, weights in sorted(by_year.items()) if weights.keys() >= TAGS.keys()}
    kept = {code for weights in by_year.values() for code, weight in weights.items() if weight > 0}
    for node in reversed(hicp_nodes()):
        if node.code in kept and node.parent:
            kept.add(node.parent)
    behind = months_behind(histories)
    if behind is None or behind > _MOST_MONTHS_BEHIND or kept.isdisjoint(hicp_classes()):
        return None
    nodes = tuple(node for node in hicp_nodes() if node.code in kept)
    links = ({"month": f"{year}-01", "weights": in_per_cent(nodes, weights)} for year, weights in by_year.items())
    return BasketRows(nodes=nodes, links=tuple(map(Link.model_validate, links)))


def months_behind(histories: Mapping[str, Sequence[Vintage]]) -> int | None:
    """By how many the newest index of a class trails the headline. None if either is not stored."""
    ends = [_last_month(histories[code]) for code in hicp_classes() if code in histories]
    return _last_month(histories[_HEADLINE]) - max(ends) if ends and _HEADLINE in histories else None


def _last_month(editions: Sequence[Vintage]) -> int:
    return int(editions[-1].observations().months.max(initial=0))
