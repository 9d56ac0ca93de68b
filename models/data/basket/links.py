"""Which of a basket's weights an origin may see."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cpicast.models.data.basket.rows import Link
from cpicast.models.data.months import Month

Growth = Callable[[str, Month | None], float]
"""A node's index just before the sample, over its index just before a link's month or, for None, over its base."""


@dataclass(frozen=True)
class KnownWeights:
    """By code, as `Component` holds them."""

    links: Mapping[str, Mapping[Month, float]]
    by_year: Mapping[str, Mapping[int, float]]


def known_links(links: Sequence[Link], start: Month, origin: Month, day: np.datetime64) -> tuple[int, ...]:
    """The positions of those that apply within the sample and are out on the origin's release day."""
    today = day.astype("datetime64[D]").item()
    known = [
        (position, link.month or 0)
        for position, link in enumerate(links)
        if (link.month or 0) <= origin and (link.known_by is None or link.known_by <= today)
    ]
    in_force_at_start = max((month for _, month in known if month <= start), default=0)
    return tuple(position for position, month in known if month >= in_force_at_start)


def weights_of(
    links: Sequence[Link], start: Month, last_year: int, top: Collection[str], growth: Growth
) -> KnownWeights:
    """`top` are the parts of the headline. A link from before the sample is carried to its first month."""
    by_month = {
        max(link.month or 0, start): link.weights if (link.month or 0) >= start else _carried(link, top, growth)
        for link in links
    }
    by_link: dict[str, dict[Month, float]] = {}
    for month, weights in by_month.items():
        for code, weight in weights.items():
            by_link.setdefault(code, {})[month] = weight
    by_year: dict[str, dict[int, float]] = {}
    for year in range(min(by_month) // 12, last_year + 1) if by_month else ():
        in_force = max((month for month in by_month if month <= 12 * year), default=min(by_month))
        for code, weight in by_month[in_force].items():
            by_year.setdefault(code, {})[year] = weight
    return KnownWeights(by_link, by_year)


def _carried(link: Link, top: Collection[str], growth: Growth) -> dict[str, float]:
    """Each weight grows with its price. One whose price is unknown grows as the others do."""
    grown = {code: factor for code in link.weights if np.isfinite(factor := growth(code, link.month))}
    basis = [code for code in grown if code in top] or list(grown)
    if not (total := sum(link.weights[code] for code in basis)):
        return link.weights
    mean = sum(link.weights[code] * grown[code] for code in basis) / total
    return {code: weight * grown.get(code, mean) / mean for code, weight in link.weights.items()}
