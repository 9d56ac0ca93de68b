"""A supervised learning problem with its dates, its time-series folds, and what a fitted estimator offers."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cpicast.models.data.months import Floats, Ints

Choice: TypeAlias = dict[str, int | float | str]
"""One value of each tunable setting."""

Fold: TypeAlias = tuple[Ints, Ints]
"""Positions of the training rows and of the validation rows."""

MIN_ROWS = 24
"""Months of examples below which nothing is fitted."""
_MIN_FOLD_ROWS = 12


@dataclass(frozen=True, eq=False)
class Problem:
    """Row i's inputs were known in the month `known[i]`, and all of its outputs `lead` months later."""

    x: Floats
    y: Floats
    known: Ints
    lead: int

    def folds(self, count: int, months: int) -> list[Fold]:
        """Up to `count` consecutive blocks that end with the sample, oldest first, each after its training rows.

        A fold's origin is the month of its first validation row. No training output lies past it.
        """
        folds = []
        for back in range(count, 0, -1):
            origin = int(self.known[-1]) + 1 - back * months
            train = np.flatnonzero(self.known + self.lead <= origin)
            if len(set(self.known[train].tolist())) >= _MIN_FOLD_ROWS and np.ptp(self.y[train]) > 0:
                folds.append((train, np.flatnonzero((self.known >= origin) & (self.known < origin + months))))
        return folds


class Fit:
    """A fitted estimator."""

    def predict(self, x: Floats) -> Floats:
        raise NotImplementedError

    def shapley(self, x: Floats) -> Floats:
        """For each row of a table, a contribution per column and then the base value. They sum to the prediction."""
        raise NotImplementedError

    def gain(self) -> Floats | None:
        """Per column, the fall in the training loss over all the splits on it; None if there are no trees."""
        return None
