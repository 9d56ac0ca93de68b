"""The component tree of a snapshot, cut at one depth, with each part's share in every month's change.

basket = Basket.of(snapshot)          # the parts of the headline; depth=2 for their parts
basket = Basket.of_items(snapshot)    # the finest parts that the data allow
paths = np.column_stack([my_model(basket.part(snapshot, name)) for name in basket.names])
headline, table = basket.aggregate(paths), basket.table(paths)
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from cpicast.models.components.annual_weights import annual_weights, describe_years, nearest_years
from cpicast.models.components.chain import carried, chain, weighted_change
from cpicast.models.components.links import Cut, defined_changes, linked_cut
from cpicast.models.data.component_spec import ComponentSpec, check_tree
from cpicast.models.data.features import STALE_AFTER
from cpicast.models.data.months import Floats, Month, format_month
from cpicast.models.data.snapshot import Snapshot, fill_gaps
from cpicast.models.data.transforms import to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice, joined

OWN_HISTORY = 60
"""A late starter with fewer months than this is extended back by its siblings' changes."""
CHECKED_MONTHS = 36
_ROUNDING = 0.01
"""In log points: how far parts that cover the basket may lie from its published change."""


@dataclass(eq=False)
class _Node:
    name: str
    spec: ComponentSpec
    y: Floats
    """Published or, where it is not, aggregated from the parts."""
    adjusted: bool
    published: Floats
    """Weights by year, NaN where missing."""
    parts: list["_Node"] = field(default_factory=list)
    annual: Floats = field(default_factory=lambda: np.empty(0))
    shares: Floats = field(default_factory=lambda: np.empty(0))
    filled: Floats = field(default_factory=lambda: np.empty(0))
    """These three have a column per part."""


class _Tree:
    """For weights by year, which may have to be estimated. It goes below `depth` only for a part without an index."""

    def __init__(self, snapshot: Snapshot, depth: int) -> None:
        self.snapshot, self.depth = snapshot, depth
        self.years = range(snapshot.start // 12, snapshot.origin // 12 + 1)
        self.children: dict[str | None, list[str]] = {}
        for name, one in snapshot.components.items():
            self.children.setdefault(one.spec.parent, []).append(name)
        self.estimated: list[int] = []
        self.borrowed: list[int] = []
        self.weightless: list[str] = []
        spec = ComponentSpec(lag=0, adjusted=snapshot.adjusted)
        self.root = _Node(snapshot.target, spec, snapshot.changes, spec.adjusted, np.full(len(self.years), 100.0))
        if depth:
            self._join(self.root, self.children.get(None, []), 0)

    def _node(self, name: str, level: int) -> _Node:
        one = self.snapshot.components[name]
        weights = np.array([one.weights.get(year, np.nan) for year in self.years], float)
        weights[weights < 0] = np.nan
        node = _Node(name, one.spec, defined_changes(one, self.snapshot), one.spec.adjusted, weights)
        if level < self.depth or np.isnan(node.y).all():
            self._join(node, self.children.get(name, []), level)
        return node

    def _join(self, node: _Node, names: list[str], level: int) -> None:
        node.parts = [part for name in names if not np.isnan((part := self._node(name, level + 1)).y).all()]
        if not node.parts:
            return
        changes = np.column_stack([part.y for part in node.parts])
        published = np.column_stack([part.published for part in node.parts])
        derived = bool(np.isnan(node.y).all())
        comparable = not derived and all(part.adjusted == node.adjusted for part in node.parts)
        weights = annual_weights(published, changes, node.y if comparable else None, self.snapshot.start)
        self.estimated += weights.estimated
        self.borrowed += weights.borrowed
        node.annual = weights.shares
        self.weightless += [part.name for part, years in zip(node.parts, node.annual.T, strict=True) if not years.any()]
        node.shares, node.filled = chain(changes, node.annual, self.snapshot.start)
        if derived:
            node.y, node.adjusted = weighted_change(node.shares, node.filled), all(p.adjusted for p in node.parts)
        if np.isnan(node.published).all():
            total = np.nansum(np.where(node.annual > 0, nearest_years(published), 0.0), axis=1)
            node.published = np.where(np.isnan(published).all(axis=1), np.nan, total)

    def cut(self, node: _Node, level: int, filled: Floats, shares: Floats, annual: float) -> list["_Cut"]:
        if level == self.depth or not node.parts:
            return [(node, filled, shares, annual)]
        found = []
        for column, part in enumerate(node.parts):
            own = np.where(np.isnan(node.filled[:, column]), filled, node.filled[:, column])
            found += self.cut(part, level + 1, own, shares * node.shares[:, column], annual * node.annual[-1, column])
        return found

    def whole_cut(self) -> Cut:
        months = len(self.snapshot.y)
        nodes, filled, shares, annual = zip(*self.cut(self.root, 0, self.snapshot.y, np.ones(months), 1.0), strict=True)
        return Cut(
            names=tuple(node.name for node in nodes),
            specs=tuple(node.spec for node in nodes),
            adjusted=tuple(node.adjusted for node in nodes),
            changes=np.column_stack(filled),
            known=np.column_stack([~np.isnan(node.y) for node in nodes]),
            shares=np.column_stack(shares),
            newest_weights=np.array(annual),
            cover=sum(part.published[-1] for part in self.root.parts),
            weightless=self.weightless,
            estimated=self.estimated,
            borrowed=self.borrowed,
        )


_Cut = tuple[_Node, Floats, Floats, float]


def _notes(cut: Cut, behind: list[str]) -> list[str]:
    notes: list[str] = []
    if cut.estimated:
        notes.append(
            Notice(
                "basket_weights_estimated",
                "basket weights estimated for {years}",
                years=describe_years(cut.estimated),
            )
        )
    if cut.borrowed:
        notes.append(
            Notice(
                "basket_weights_borrowed",
                "basket weights of {years} partly from the nearest year or equal",
                years=describe_years(cut.borrowed),
            )
        )
    # Weights that sum to one or less are shares of one, and say nothing of the cover.
    if 1.01 < cut.cover < 99:
        notes.append(
            Notice(
                "basket_partly_covered",
                "the components cover {cover:.0f}% of the basket and stand for all of it",
                cover=cut.cover,
            )
        )
    if cut.weightless:
        notes.append(Notice("components_without_weight", "no weight for {series}", series=joined(cut.weightless, ", ")))
    if behind:
        parts = joined(behind, ", ") if len(behind) < 4 else Notice("some_parts", "some parts")
        notes.append(Notice("newest_change_imputed", "the newest change is imputed for {parts}", parts=parts))
    return notes


@dataclass(frozen=True, eq=False)
class Basket:
    """Arrays have a row per month of the snapshot and a column per part. Changes are 100 * log m/m."""

    origin: Month
    names: tuple[str, ...]
    groups: tuple[str, ...]
    """Each part's `group` or, without one, its parent."""
    adjusted: tuple[bool, ...]
    changes: Floats
    """No NaN: an unknown change is that of the part's siblings, or of the whole above them."""
    known: np.ndarray
    shares: Floats
    """Each row sums to one, also where the parts cover less than the basket."""
    annual: Floats
    """The newest weights, summing to one. They stand in for those of the links to come."""
    notes: tuple[str, ...]
    ended: str | None
    """Why the parts are too old to forecast from, if they are."""
    link_months: tuple[int, ...] = (0,)
    """The calendar months, from 0 for January, in which new weights will apply. A fixed basket has none."""

    @classmethod
    def of(cls, snapshot: Snapshot, depth: int = 1) -> Self:
        """At depth 0, or with no components, the target is the only part."""
        check_tree({name: one.spec for name, one in snapshot.components.items()})
        cut = linked_cut(snapshot, depth) or _Tree(snapshot, depth).whole_cut()
        published = cut.known.any(axis=0)
        gaps = np.where(published, cut.known[::-1].argmax(axis=0), len(cut.known))
        stale = all(gap > spec.lag + STALE_AFTER for spec, gap in zip(cut.specs, gaps, strict=True))
        last = format_month(snapshot.origin - int(gaps.min()))
        ended = Notice("components_have_ended", "the components end in {month}", month=last)
        behind = np.array(cut.names)[published & (gaps > 0) & (cut.newest_weights > 0)].tolist()
        return cls(
            origin=snapshot.origin,
            names=cut.names,
            groups=tuple(spec.group if spec.group != "other" else spec.parent or "other" for spec in cut.specs),
            adjusted=cut.adjusted,
            changes=cut.changes,
            known=cut.known,
            shares=cut.shares,
            annual=cut.newest_weights,
            notes=tuple(_notes(cut, behind)),
            ended=ended if stale else None,
            link_months=cut.link_months,
        )

    @classmethod
    def of_items(cls, snapshot: Snapshot) -> Self:
        """Cut at the finest parts that have data and weights, without those that are adjusted or declared `apart`."""
        parts = {name: one for name, one in snapshot.components.items() if not (one.spec.adjusted or one.spec.apart)}
        while orphans := [name for name, one in parts.items() if one.spec.parent and one.spec.parent not in parts]:
            parts = {name: one for name, one in parts.items() if name not in orphans}
        snapshot = replace(snapshot, components=parts)
        finest = cls.of(snapshot, depth=len(parts))
        if any(one.links for one in parts.values()):
            return finest
        # Without links, some parts of a component stand for all of it. Only the headline shows that they are too few.
        coarse = cls.of(snapshot)
        return finest if finest.miss(snapshot) <= 2 * coarse.miss(snapshot) + _ROUNDING else coarse

    @classmethod
    def to_forecast(cls, snapshot: Snapshot, depth: int = 1) -> Self:
        """As `of`, but raises CannotForecast where the components have ended."""
        basket = cls.of(snapshot, depth)
        if basket.ended:
            raise CannotForecast(basket.ended)
        return basket

    @property
    def first(self) -> int:
        """The row of the first month in which any part is known."""
        return int(self.known.any(axis=1).argmax())

    @property
    def history(self) -> Floats:
        """The headline's past changes as the parts give them."""
        return weighted_change(self.shares, self.changes)

    def miss(self, snapshot: Snapshot) -> float:
        """The root mean square of the headline less `history`, over the last three years in which parts are known."""
        return float(np.sqrt(np.nanmean((snapshot.y - self.history)[self.first :][-CHECKED_MONTHS:] ** 2)))

    def part(self, snapshot: Snapshot, name: str) -> Snapshot:
        """The snapshot with one part as its target, for any model of a single series."""
        column = self.names.index(name)
        known, changes = self.known[:, column], self.changes[:, column]
        first = int(known.argmax())
        if known.sum() >= OWN_HISTORY:
            changes = fill_gaps(np.where(known, changes, np.nan)[first:]) if known[-1] else changes[first:]
        else:
            first, changes = self.first, changes[self.first :]
        predictors = {
            key: replace(one, values=one.values[first:], levels=one.levels[first:])
            for key, one in snapshot.predictors.items()
        }
        return replace(
            snapshot, target=name, changes=changes, predictors=predictors, components={}, adjusted=self.adjusted[column]
        )

    def shares_ahead(self, paths: Floats) -> Floats:
        """The shares that go with forecasts shaped (..., horizon from 1, part)."""
        shares, current = np.empty(paths.shape), carried(self.shares[-1], self.changes[-1])
        for step in range(paths.shape[-2]):
            shares[..., step, :] = self.annual if (self.origin + step + 1) % 12 in self.link_months else current
            current = carried(shares[..., step, :], paths[..., step, :])
        return shares

    def aggregate(self, paths: Floats) -> Floats:
        """The headline's path, shaped (..., horizon), from the parts' shaped (..., horizon, part)."""
        return weighted_change(self.shares_ahead(paths), paths)

    def missing_seasonality(self, snapshot: Snapshot) -> Floats:
        """What to add to the next twelve aggregated months where the publisher adjusted parts but not the target.

        It is last year's gap between the target and the aggregate, less its mean.
        """
        if snapshot.adjusted or not any(self.adjusted) or len(snapshot.y) < 12:
            return np.zeros(12)
        gap = (snapshot.y - self.history)[-12:]
        return gap - gap.mean()

    def table(self, paths: Floats) -> pd.DataFrame:
        """The table `components`: horizon, component, mom in per cent, and weight as a share of one."""
        table = pd.DataFrame(
            {
                "horizon": np.repeat(np.arange(1, len(paths) + 1), len(self.names)),
                "component": np.tile(self.names, len(paths)),
                "mom": to_percent(paths).ravel(),
                "weight": self.shares_ahead(paths).ravel(),
            }
        )
        return table[table["weight"] > 0].reset_index(drop=True)
