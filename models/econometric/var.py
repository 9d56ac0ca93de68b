"""Small vector autoregressions of the target and its usual drivers."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from cpicast.models.data.months import Floats
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.data.specs import PredictorSpec, Role, SeriesSpec
from cpicast.models.econometric.system import PATHS, Measure, build_system
from cpicast.models.econometric.vector import Minnesota, VarFit, fit_bvar, fit_var
from cpicast.models.errors import CannotForecast
from cpicast.models.notices import Notice
from cpicast.models.protocol import Forecast, Forecaster


class VectorAutoregression(Forecaster):
    """The target and the study's first predictor of each of `roles`, by least squares, iterated."""

    cost = "trivial"
    lags: int = Field(2, ge=1, le=24)
    window: int = Field(120, ge=36)
    measure: Measure = "mom"
    roles: tuple[Role, ...] = Field(("exchange_rate", "effective_rate", "oil", "money", "interest_rate"), min_length=1)

    def reads(self, name: str, spec: SeriesSpec) -> bool:
        return isinstance(spec, PredictorSpec) and spec.role in self.roles

    def fit(self, values: Floats) -> VarFit:
        return fit_var(values, self.lags)

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        system = build_system(snapshot, self.measure)
        names = [name for role in dict.fromkeys(self.roles) if (name := system.first_with([role]))]
        if not names:
            raise CannotForecast(
                Notice(
                    "needs_one_of_roles", "needs a predictor with one of the roles {roles}", roles=", ".join(self.roles)
                )
            )
        fit = self.fit(np.column_stack([system.target, *(system.predictors[name] for name in names)])[-self.window :])
        return system.forecast(fit.path()[:, 0], fit.draws(PATHS, self.generator(snapshot))[:, :, 0])


class MinnesotaAutoregression(VectorAutoregression):
    """The same under Litterman's prior."""

    prior: Minnesota = Minnesota()

    def fit(self, values: Floats) -> VarFit:
        return fit_bvar(values, self.lags, prior=self.prior)
