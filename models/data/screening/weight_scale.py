"""The scale of basket weights, which offices publish per 100, per 1,000, per 10,000 or as fractions."""

from collections.abc import Mapping

_WHOLES = (1_000, 10_000, 100_000, 1_000_000)


def basket_total(weights: Mapping[str, Mapping[int, float]], parents: Mapping[str, str | None]) -> float:
    """The largest sum of a year's weights, given by part and year. A part counts unless one above it has a weight."""
    totals: dict[int, float] = {}
    for name, by_year in weights.items():
        above, parent = [], parents.get(name)
        while parent is not None:
            above.append(weights.get(parent, {}))
            parent = parents.get(parent)
        for year, weight in by_year.items():
            if not any(year in one for one in above):
                totals[year] = totals.get(year, 0.0) + weight
    return max(totals.values(), default=0.0)


def whole_basket(total: float, parts: int) -> int:
    """The weight of the whole basket, if these parts add up to it. Otherwise their weights are taken as per cent."""
    if parts > 1 and abs(total - 1) < 0.01:
        return 1
    return next((whole for whole in _WHOLES if parts > 1 and abs(total / whole - 1) < 0.05), 100)
