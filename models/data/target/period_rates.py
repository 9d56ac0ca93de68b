"""The rate of a month, quarter or year as a function of a path, and the move of the path that gives a stated rate."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from cpicast.models.data.months import Floats, Month
from cpicast.models.data.target.published_form import PublishedForm

_ROUNDS, _EXACT = 30, 1e-11


@dataclass(frozen=True)
class PeriodRate:
    """The mean index of the `months` that end in `end`, over that of the period which lies `lag` months before."""

    end: Month
    months: int
    lag: int


class PathRates:
    """Rates along any path that follows the published changes. All figures are 100 times the log of a ratio.

    `unpublished` names the months without an index, which an average leaves out.
    """

    def __init__(
        self, changes: Floats, origin: Month, form: PublishedForm, unpublished: Collection[Month] = ()
    ) -> None:
        self._past, self._origin = np.cumsum(np.append(0.0, changes)) - changes.sum(), origin
        self._form, self._unpublished = form, list(unpublished)

    def rate(self, of: PeriodRate, path: Floats) -> tuple[float, Floats]:
        """Its value, and its derivative by each month of the path. The value is NaN if the history is too short."""
        (now, slope), (base, base_slope) = (self._mean(end, of.months, path) for end in (of.end, of.end - of.lag))
        return now - base, slope - base_slope

    def _mean(self, end: Month, length: int, path: Floats) -> tuple[float, Floats]:
        months = np.arange(end - length + 1, end + 1)
        months = months[self._form.has_index(months)]
        if not (missing := np.isin(months, self._unpublished)).all():
            months = months[~missing]
        steps = months - self._origin
        if steps[0] <= -len(self._past):
            return np.nan, np.zeros(len(path))
        index = np.exp(np.append(self._past, np.cumsum(path))[len(self._past) - 1 + steps] / 100)
        return 100 * float(np.log(index.mean())), (np.arange(len(path))[:, None] < steps) @ index / index.sum()

    def move_to(self, figures: Sequence[tuple[PeriodRate, float]], path: Floats, variances: Floats) -> Floats | None:
        """The likeliest move of a path after which these rates have these values, or None if there is no such move.

        The months' errors count as independent, so a month moves in proportion to its variance, and not at all if
        that is zero.
        """
        move, wanted = np.zeros(len(path)), np.array([value for _, value in figures])
        for _ in range(_ROUNDS):
            values, slopes = map(np.array, zip(*(self.rate(rate, path + move) for rate, _ in figures), strict=True))
            if np.isnan(values).any():
                return None
            if np.abs(wanted - values).max() < _EXACT:
                return move
            spread = np.sqrt(variances)
            move += spread * np.linalg.lstsq(slopes * spread, wanted - values, rcond=1e-9)[0]
        return None
