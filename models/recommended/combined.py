"""`combined`: the members weighted by their recent errors, with its drivers and its predictive distribution."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat

from cpicast.models.data.features import require_months
from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import SeriesSpec
from cpicast.models.errors import CannotForecast
from cpicast.models.protocol import Combination, Forecast
from cpicast.models.recommended.distribution import draw_errors
from cpicast.models.recommended.drivers import NEW_LOW
from cpicast.models.recommended.members import AnchoredGap, GapModel, LocalGap, PartsGap, Projection, data_notes
from cpicast.models.recommended.regression import STEPS
from cpicast.models.recommended.smoothing import TINY, discounts
from cpicast.models.record import Record

OWN_MEMBERS: dict[str, GapModel] = {"anchored_gap": AnchoredGap(), "parts_gap": PartsGap(), "local_gap": LocalGap()}
# A horizon's losses are few and overlap, so it borrows from the shorter ones, the nearest most.
_BORROWED = np.tril(np.exp(-0.5 * np.subtract.outer(np.log(STEPS), np.log(STEPS)) ** 2))
_BORROWED /= _BORROWED.sum(axis=1, keepdims=True)
_PRIOR_ERRORS = 6


class Combined(Combination):
    """w in proportion to prior / MAE^sharpness, with errors discounted by age and few errors counting for little."""

    version = 3
    members: tuple[str, ...] = Field(tuple(OWN_MEMBERS), min_length=1)
    memory: int = Field(120, ge=0)
    warmup: int = Field(48, ge=0)
    prior_weights: dict[str, PositiveFloat] = Field(default_factory=lambda: {"local_gap": 0.5})
    """Before any error is known. A member that is not named has 1."""
    sharpness: float = Field(6, ge=0, le=50)
    half_life: float = Field(8, gt=0)

    def reads(self, name: str, spec: SeriesSpec) -> bool:
        return any(OWN_MEMBERS[member].reads(name, spec) for member in self.members if member in OWN_MEMBERS)

    def weights(self, errors: Floats, record: Record) -> Floats:
        """By member and horizon; zero for a member without a forecast, and for all where nobody has one."""
        present = ~np.isnan(record.current)
        common = ~(np.isnan(errors) & present[:, None]).any(axis=0)
        # An error's age counts from the month that was forecast.
        recency = common * discounts(errors.shape[1], self.half_life)[:, None] * 0.5 ** (-STEPS / self.half_life)
        counts = recency.sum(axis=0)
        losses = (np.nan_to_num(np.abs(errors)) * recency).sum(axis=1) + TINY
        typical = (losses * present).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        relative = np.log(np.where(present, losses / np.maximum(typical, TINY), 1.0))
        evidence = (relative * counts / (counts + _PRIOR_ERRORS)) @ _BORROWED.T
        prior = np.array([self.prior_weights.get(member, 1.0) for member in record.members])
        weights = present * prior[:, None] * np.exp(-self.sharpness * (evidence - evidence.min(axis=0)))
        return weights / np.where(present.any(axis=0), weights.sum(axis=0), 1.0)

    def combine(self, snapshot: Snapshot, record: Record, horizons: Sequence[int]) -> Forecast:
        require_months(snapshot, 12)
        served = ~np.isnan(record.current).all(axis=0)
        last = int(np.cumprod(served).sum())
        if not last:
            raise CannotForecast("none of its members has a forecast")
        errors = record.errors(snapshot)
        weights = self.weights(errors, record)
        explained = [_explained(*member, snapshot) for member in zip(record.members, record.current, strict=True)]
        projection = Projection.mixed(explained, list(weights))
        mean = (weights * np.nan_to_num(record.current)).sum(axis=0)

        # Devaluations are too rare for past errors to show how unsure their effect is.
        doubt = sum((part for (name, _, _), part in projection.contributions.items() if NEW_LOW in name), 0 * mean) / 2
        paths = mean + draw_errors(snapshot, _weighted_errors(errors, weights), doubt)

        steps, members = np.nonzero(weights.T[:last])
        table = {"horizon": steps + 1, "member": np.array(record.members)[members], "weight": weights[members, steps]}
        absent = [member for member, own in zip(record.members, weights, strict=True) if not own.any()]
        if not snapshot.components and "parts_gap" in absent:
            absent.remove("parts_gap")
        return Forecast(
            dict(enumerate(mean[:last].tolist(), start=1)),
            paths=paths[:, :last],
            reasons={horizon: "its members give no unbroken path to here" for horizon in horizons if horizon > last},
            tables={"weights": pd.DataFrame(table), "explanations": projection.table(last)},
            notes=[*data_notes(snapshot), *([f"without {', '.join(absent)}"] if absent else [])],
        )


def _weighted_errors(errors: Floats, weights: Floats) -> Floats:
    """By origin and horizon: the errors of today's mix of those members that had a forecast then."""
    shares = ~np.isnan(errors) * weights[:, None]
    total = shares.sum(axis=0)
    return (shares * np.nan_to_num(errors)).sum(axis=0) / np.where(total > 0, total, np.nan)


def _explained(member: str, path: Floats, snapshot: Snapshot) -> Projection:
    """A record holds numbers only, so the member is fitted again. One that gives other numbers is shown whole."""
    given = ~np.isnan(path)
    if not given.any():
        return Projection({}, {})
    if model := OWN_MEMBERS.get(member):
        try:
            projection = model.project(snapshot.only(model.reads))
            if np.allclose(projection.path[given], path[given], rtol=0, atol=1e-8):
                return projection
        except CannotForecast:
            pass
    return Projection({(member, member, "other models"): np.where(given, path, np.zeros(MAX_HORIZON))}, {})
