"""Deciding where a newly read edition belongs in a series' history, or why it does not belong there."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from cpicast.models.data.vintages import Observations, Vintage
from cpicast.resources.stores.vintage_store import Edition

_TICK = np.timedelta64(1, "us")
# Editions that share a release date are told apart by microseconds.
_SAME_DATE = np.timedelta64(1, "s")


class HeldBack(Exception):
    """The edition would wreck the series. The message says how."""


class Outdated(Exception):
    """The edition has no date and ends before the stored one, so it has no place in the history."""


@dataclass(eq=False)
class Timeline:
    """One series' editions in order of release, and those that this intake added."""

    editions: list[Edition]
    added: list[Edition] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._moments = [edition.vintage.released for edition in self.editions]
        # Each edition of an archive is first the new one and then the latest.
        self._observations = lru_cache(maxsize=3)(Vintage.observations)

    def place(self, edition: Edition, partial: bool = False, accept: bool = False) -> None:
        """File an edition, unless it repeats the one in force. `accept` overrules the safeguards."""
        if not self.editions:
            return self._insert(0, edition)
        latest = self.editions[-1]
        new, old = self._observations(edition.vintage), self._observations(latest.vintage)
        # Within one delivery of dated editions, such as an archive, a break is the publisher's own history.
        trusted = edition.dated and latest.dated and bool(self.added)
        ends_earlier = bool(len(new) and len(old) and new.dates[-1] < old.dates[-1])
        # A file that replaces its own earlier self is a correction, whatever it takes away.
        newest = not ends_earlier or accept or (edition.file == latest.file and not edition.dated)
        if partial or (not trusted and new.period == old.period == 0 and _history_gone(old, new)):
            new = _overlay(old, new) if newest else _overlay(new, old)
            edition, newest = replace(edition, vintage=Vintage.of(new, edition.vintage.released)), True
        elif edition.dated and (latest.dated or not newest):
            position = bisect_right(self._moments, edition.vintage.released + _SAME_DATE)
            if position < len(self.editions):
                if position == 0 or not new.same_as(self.editions[position - 1].vintage.observations()):
                    self._insert(position, edition)
                return None
            newest = True
        if not newest:
            raise Outdated(f"it ends in {_month(new)}, and the stored one, from {latest.file}, in {_month(old)}")
        if new.same_as(old):
            return None
        if not accept and not trusted:
            _check(old, new)
        return self._insert(len(self.editions), edition)

    def _insert(self, position: int, edition: Edition) -> None:
        if position and edition.vintage.released <= (before := self._moments[position - 1]):
            dated = edition.dated and before - edition.vintage.released < _SAME_DATE
            edition = Edition(replace(edition.vintage, released=before + _TICK), edition.file, bool(dated))
        self.editions.insert(position, edition)
        self._moments.insert(position, edition.vintage.released)
        self.added.append(edition)


def _month(observations: Observations) -> str:
    return str(observations.dates[-1].astype("datetime64[M]"))


def _overlay(under: Observations, over: Observations) -> Observations:
    kept = ~np.isin(under.dates, over.dates)
    return Observations.of(np.append(under.dates[kept], over.dates), np.append(under.values[kept], over.values))


def _history_gone(old: Observations, new: Observations) -> bool:
    return bool(np.isin(old.dates, new.dates).sum() < len(old) / 2)


def _check(old: Observations, new: Observations) -> None:
    _, in_old, in_new = np.intersect1d(old.dates, new.dates, return_indices=True)
    if len(in_old) < len(old) / 2:
        raise HeldBack(f"most of its history is gone: it has {len(in_old)} of the {len(old)} stored dates")
    before, after = old.values[in_old], new.values[in_new]
    if len(before) >= 6 and _another_unit(before, after):
        typical = f"{np.median(after):.6g} where the stored ones have {np.median(before):.6g}"
        raise HeldBack(f"it seems to be in another unit: the median of its values is {typical}")


def _another_unit(before: np.ndarray, after: np.ndarray) -> bool:
    """A new base year rescales an index moderately and keeps its shape; another unit does not."""
    size_before, size_after = np.median(np.abs(before)), np.median(np.abs(after))
    if size_before == 0 or size_after == 0:
        return False
    scale = size_after / size_before
    spread = np.median(np.abs(before - np.median(before)))
    return bool(not 0.2 < scale < 5 or np.median(np.abs(after / scale - before)) > max(0.7 * spread, 1e-9) > 1e-9)
