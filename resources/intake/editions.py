"""Deciding where a newly read edition belongs in a series' history, or why it does not belong there."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cpicast.models.checks.editions import another_unit, continues, history_gone, rewritten
from cpicast.models.data.vintages import Observations, Vintage
from cpicast.models.notices import Notice
from cpicast.resources.intake.safeguards import HeldBack, Safeguards
from cpicast.resources.publishers.by_country.statistics import is_stand_in, replaces_stand_in
from cpicast.resources.stores.vintage_store import Edition

_TICK = np.timedelta64(1, "us")
# Editions that share a release date are told apart by microseconds.
_SAME_DATE = np.timedelta64(1, "s")


class Outdated(Exception):
    """The edition has no date and ends before the stored one, so it has no place in the history."""


@dataclass(eq=False)
class Timeline:
    """One series' editions in order of release, and those that this intake added."""

    series: str
    editions: list[Edition]
    safeguards: Safeguards
    added: list[Edition] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.is_target = self.safeguards.study.forecasts(self.series)
        self._moments = [edition.vintage.released for edition in self.editions]
        # Each edition of an archive is first the new one and then the latest.
        self._observations = lru_cache(maxsize=3)(Vintage.observations)

    def place(self, edition: Edition, partial: bool = False) -> None:
        """File an edition, unless it repeats the one in force. The option `accept` overrules the safeguards."""
        # A publisher that is back continues its own last edition, whatever has stood in for it since.
        latest = next((one for one in reversed(self.editions) if not replaces_stand_in(edition.file, one.file)), None)
        if latest is None:
            return self._insert(len(self.editions), edition)
        new, old = self._observations(edition.vintage), self._observations(latest.vintage)
        if is_stand_in(edition.file) and not is_stand_in(latest.file) and len(old) and new.dates[-1] <= old.dates[-1]:
            return None
        accept = self.safeguards.options.accept
        # Within one delivery of dated editions, such as an archive, a break is the publisher's own history.
        trusted = edition.dated and latest.dated and bool(self.added)
        ends_earlier = bool(len(new) and len(old) and new.dates[-1] < old.dates[-1])
        # A file that replaces its own earlier self is a correction, whatever it takes away.
        newest = not ends_earlier or accept or (edition.file == latest.file and not edition.dated)
        if partial or (not trusted and new.period == old.period == 0 and history_gone(old, new)):
            new = _overlay(old, new) if newest else _overlay(new, old)
            edition, newest = replace(edition, vintage=Vintage.of(new, edition.vintage.released)), True
        elif not trusted and (joined := self._joined(old, new, accept)) is not None:
            new, edition, newest = joined, replace(edition, vintage=Vintage.of(joined, edition.vintage.released)), True
        elif edition.dated and (latest.dated or not newest):
            position = bisect_right(self._moments, edition.vintage.released + _SAME_DATE)
            if position < len(self.editions):
                if position == 0 or not new.same_as(self.editions[position - 1].vintage.observations()):
                    self._insert(position, edition)
                return None
            newest = True
        if not newest:
            raise Outdated(
                Notice(
                    "ends_before_stored",
                    "it ends in {month}, and the stored one, from {file}, in {stored}",
                    month=_month(new),
                    file=latest.file,
                    stored=_month(old),
                )
            )
        if new.same_as(old) and latest is self.editions[-1]:
            return None
        if not (accept or trusted):
            if reason := history_gone(old, new) or another_unit(old, new) or rewritten(old, new, self.is_target):
                raise HeldBack(reason)
            self.safeguards.check(self.series, edition.file, old, new)
        return self._insert(len(self.editions), edition)

    def _joined(self, old: Observations, new: Observations, accept: bool) -> Observations | None:
        """Both as one, where `new` holds other years of the series, or is the next issue of the last of such files."""
        if not len(old) or not len(new) or np.isin(old.dates, new.dates).all():
            return None
        if continues(old, new, self.is_target):
            return _overlay(old, new)
        if accept or not old.period or new.dates[0] <= old.dates[0] or new.dates[-1] < old.dates[-1]:
            return None
        for earlier, later in pairwise(edition.vintage.observations() for edition in self.editions):
            if not len(earlier) or not len(later):
                continue
            own = ~np.isin(later.dates, earlier.dates)
            added = Observations(later.dates[own], later.values[own])
            last_piece = added if len(added) and added.dates[0] > earlier.dates[0] else earlier
            # A month or two that an ordinary release has added are no file of their own.
            if len(added) >= 12 and abs(last_piece.months[0] - new.months[0]) <= 12:
                if reason := another_unit(old, new) or rewritten(old, new, self.is_target):
                    raise HeldBack(reason)
                return _overlay(old, new)
        return None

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
