"""Models that forecast each seasonally adjusted part from exogenous paths, and aggregate the parts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from cpicast.models.components import rules
from cpicast.models.components.basket import Basket
from cpicast.models.components.exogenous import DRIVER_ROLES, default_drivers, exogenous_panel
from cpicast.models.components.pool import MIN_MONTHS, Member, Pool
from cpicast.models.components.regressions import Equation, Minnesota, all_subsets
from cpicast.models.components.seasonal import Method, adjust
from cpicast.models.data.adjusting.outliers import columns_without_outliers
from cpicast.models.data.months import HORIZONS, MAX_HORIZON, Floats, Month, last_december
from cpicast.models.data.reasons import NONE
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import PredictorSpec, SeriesSpec
from cpicast.models.errors import CannotForecast
from cpicast.models.linear.autoregression import Trend
from cpicast.models.notices import Notice, joined
from cpicast.models.phrases import first_few
from cpicast.models.protocol import Forecast, Forecaster

Lags = Annotated[tuple[Annotated[int, Field(ge=0, le=12)], ...], Field(min_length=1)]
Members = Annotated[tuple[Member, ...], Field(min_length=1)]
DEFAULT_EXOGENOUS, MOST_EXOGENOUS = 6, 12


@dataclass(frozen=True, eq=False)
class Prepared:
    basket: Basket
    pool: Pool
    seasonal: Floats
    """What is put back into each part's forecast."""
    unallocated: Floats
    """What is put back into the headline's only."""
    notes: list[str]

    def headline(self, adjusted: Floats) -> Floats:
        return self.basket.aggregate(adjusted + self.seasonal) + self.unallocated


class PartsSystem(Forecaster):
    """With no components, or at depth 0, the target itself is the only part."""

    conditional = True
    every_subset: ClassVar[bool] = False

    depth: int = Field(default=1, ge=0)
    seasonal: Method = "auto"
    window: int = Field(default=120, ge=MIN_MONTHS)
    exogenous: tuple[str, ...] | None = None
    """Predictors by name. By default one for each of the roles that drive prices, six at most."""
    exogenous_by_group: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """For a group of components: those of the exogenous variables that it may use."""
    exogenous_lags: Lags = (0, 1, 2)
    lags: int = Field(default=2, ge=1, le=12)
    tightness: float = Field(default=0.2, gt=0)
    trend: Trend = "inflation"
    """Of the member `ltar`."""
    limit_outliers: bool = True
    """Hold each part's adjusted changes within limits. Neither paper does."""

    def reads(self, name: str, spec: SeriesSpec) -> bool:
        if not isinstance(spec, PredictorSpec):
            return self.depth > 0
        return spec.role in DRIVER_ROLES if self.exogenous is None else name in self.exogenous

    def tuned_in(self, origin: Month) -> Month | None:
        return last_december(origin) if self.seasonal in ("auto", "stl") else None

    def drivers(self, snapshot: Snapshot) -> tuple[str, ...]:
        if self.exogenous is None:
            return default_drivers(snapshot, DEFAULT_EXOGENOUS)
        return tuple(name for name in dict.fromkeys(self.exogenous) if name in snapshot.predictors)

    def equations(self) -> Mapping[Member, Equation]:
        plain = Equation(self.lags, self.exogenous_lags)
        shrunk = Equation(self.lags, self.exogenous_lags, Minnesota(self.tightness))
        return {"ols": plain, "var": plain, "bvar": shrunk, "ridge": shrunk}

    def prepare(self, snapshot: Snapshot, back: int) -> Prepared:
        """`back` is how many months before the origin the earliest fit ends."""
        basket = Basket.to_forecast(snapshot, self.depth)
        if (months := len(snapshot.y) - basket.first) < MIN_MONTHS + back:
            raise CannotForecast(
                Notice(
                    "prices_too_short",
                    "needs {needed} months of prices and has {has}",
                    needed=MIN_MONTHS + back,
                    has=months,
                )
            )
        adjusted, panel = adjust(basket, self.seasonal), exogenous_panel(snapshot, self.drivers(snapshot))
        subsets, allowed = self._subsets(panel.names, basket.groups)
        x = panel.values[basket.first :]
        y = columns_without_outliers(adjusted.changes) if self.limit_outliers else adjusted.changes
        pool = Pool(snapshot.origin, y, x, basket.groups, subsets, allowed, self.equations(), self.window, self.trend)
        used = Notice("exogenous_series", "exogenous: {series}", series=joined(panel.names, ", ") or NONE)
        notes = [adjusted.note, used, *panel.notes, *basket.notes]
        if limited := [name for name, moved in zip(basket.names, y[-1] != adjusted.changes[-1], strict=True) if moved]:
            notes.append(
                Notice(
                    "newest_change_limited",
                    "the newest change is an outlier and is limited for {parts}",
                    parts=first_few(limited, 3),
                )
            )
        if absent := [name for name in self.exogenous or () if name not in snapshot.predictors]:
            notes.append(Notice("exogenous_not_in_data", "not in the data: {series}", series=joined(absent, ", ")))
        if self.depth and basket.names == (snapshot.target,):
            notes.append(
                Notice("forecast_as_a_whole", "no component is available, so the target is forecast as a whole")
            )
        if snapshot.adjusted:
            return Prepared(basket, pool, np.zeros_like(adjusted.ahead), np.zeros(MAX_HORIZON), notes)
        return Prepared(basket, pool, adjusted.ahead, basket.missing_seasonality(snapshot), notes)

    def _subsets(self, names: Sequence[str], groups: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        chosen = [[name in self.exogenous_by_group.get(group, names) for name in names] for group in groups]
        usable = np.array(chosen, bool).reshape(len(groups), len(names))
        if self.every_subset:
            subsets = all_subsets(len(names))
            return subsets, ~(subsets @ ~usable.T)
        subsets = np.array(sorted(set(map(tuple, chosen))), bool)
        return subsets, (subsets[:, None] == usable).all(axis=2)

    @staticmethod
    def result(prepared: Prepared, paths: Floats, weights: Mapping[Member, Floats] | None = None) -> Forecast:
        """`weights` holds each member's, by horizon and part. The table has their mean over the basket."""
        basket = prepared.basket
        if np.isnan(paths).any():
            raise CannotForecast(
                Notice(
                    "too_few_months_for_part",
                    "too few months for the coefficients of {part}",
                    part=basket.names[np.isnan(paths[0]).argmax()],
                )
            )
        tables, notes = {"components": basket.table(paths + prepared.seasonal)}, list(prepared.notes)
        if weights is not None:
            rows = [(h, member, one[h - 1] @ basket.annual) for h in HORIZONS for member, one in weights.items()]
            tables["weights"] = pd.DataFrame(rows, columns=["horizon", "member", "weight"])
        return Forecast(dict(enumerate(prepared.headline(paths).tolist(), start=1)), tables=tables, notes=notes)


def _unfitted(members: Sequence[Member], tests: Sequence[Floats]) -> list[str]:
    names = [member for member, test in zip(members, tests, strict=True) if np.isnan(test).any()]
    note = Notice("too_few_months_in_some_parts", "too few months for {models} in some parts", models=", ".join(names))
    return [note] if names else []


class PassThrough(PartsSystem):
    """Each part on its own lags and a distributed lag of the exogenous variables, under a Minnesota prior."""

    cost = "trivial"
    seasonal: Method = "means"
    window: int = Field(default=180, ge=MIN_MONTHS)
    exogenous_lags: Lags = (0, 1, 2, 3, 4, 5, 6)
    tightness: float = Field(default=0.3, gt=0)
    limit_outliers: bool = False
    """The largest shocks tell the most about pass-through, and the prior already restrains the lags."""

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        prepared = self.prepare(snapshot, 0)
        return self.result(prepared, _single(prepared.pool.paths("ridge", 0, MAX_HORIZON)))


def _single(variants: Floats) -> Floats:
    """Each part's only forecast, where at most one variant has one."""
    return np.fmax.reduce(variants, axis=0)


class TwoStage(PartsSystem):
    """Inverse-RMSE weights, first over each model's exogenous subsets and then over the models (Andreev, 2016)."""

    version = 2
    every_subset = True
    trend: Trend = "prices"
    models: Members = ("rw_drift", "ltar", "uc", "ols", "var", "bvar")
    test_months: int = Field(default=1, ge=1, le=36)
    drop: float = Field(default=0.75, ge=0, lt=1)

    @model_validator(mode="after")
    def _subsets_are_few_enough(self) -> Self:
        if len(self.exogenous or ()) > MOST_EXOGENOUS:
            raise ValueError(f"every subset is fitted, so `exogenous` can name {MOST_EXOGENOUS} predictors at most")
        return self

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        prepared, back = self.prepare(snapshot, self.test_months), self.test_months
        pool, outcomes = prepared.pool, prepared.pool.outcomes(back)
        stages = [
            rules.first_stage(pool.paths(model, back, back), outcomes, pool.paths(model, 0, MAX_HORIZON), self.drop)
            for model in self.models
        ]
        paths, weights = rules.second_stage(stages, outcomes)
        prepared.notes.extend(_unfitted(self.models, [test for test, _ in stages]))
        by_member = {model: np.tile(one, (MAX_HORIZON, 1)) for model, one in zip(self.models, weights, strict=True)}
        return self.result(prepared, paths, by_member)

    def sweep(
        self, snapshot: Snapshot, test_months: Sequence[int], drops: Sequence[float]
    ) -> Iterator[tuple[int, float, Floats]]:
        """The headline's path under each pair of these two settings, from shared fits."""
        prepared = self.prepare(snapshot, max(test_months))
        pool = prepared.pool
        forecasts = [pool.paths(model, 0, MAX_HORIZON) for model in self.models]
        for back in test_months:
            fits = list(zip([pool.paths(model, back, back) for model in self.models], forecasts, strict=True))
            outcomes = pool.outcomes(back)
            for drop in drops:
                stages = [rules.first_stage(tests, outcomes, ahead, drop) for tests, ahead in fits]
                yield back, drop, prepared.headline(rules.second_stage(stages, outcomes)[0])


class Classical(PartsSystem):
    """One weight per model and part, from the errors of a path forecast `span` months back (Tuleuov, 2017)."""

    version = 2
    models: Members = ("ltar", "rw_simulated", "ols", "bvar")
    span: int = Field(default=9, ge=1, le=36)
    loss: rules.Loss = "rmse"
    window: int = Field(default=240, ge=MIN_MONTHS)
    exogenous_lags: Lags = (1, 2, 3, 4, 5, 6)

    def equations(self) -> Mapping[Member, Equation]:
        return {**super().equations(), "ols": Equation(0, self.exogenous_lags)}

    def months_back(self, horizon: int) -> int:
        return self.span

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        prepared = self.prepare(snapshot, self.span)
        pool = prepared.pool

        def fit(back: int, steps: int) -> Floats:
            return np.array([_single(pool.paths(model, back, steps)) for model in self.models])

        backs = [self.months_back(horizon) for horizon in HORIZONS]
        scores = {back: rules.losses(fit(back, back), pool.outcomes(back), self.loss) for back in set(backs)}
        weights = [rules.accuracy_weights(scores[back]) for back in backs]
        prepared.notes.extend(_unfitted(self.models, list(scores[max(backs)])))
        by_member = dict(zip(self.models, np.swapaxes(weights, 0, 1), strict=True))
        return self.result(prepared, rules.stepwise(weights, fit(0, MAX_HORIZON)), by_member)


class Selective(Classical):
    """At step h, the weights come from a refit h months back, scored on those h months (Tuleuov, 2017)."""

    def months_back(self, horizon: int) -> int:
        return min(horizon, self.span)
