"""Inflation as a random-walk trend under noise whose volatility drifts (Stock and Watson, 2007)."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from cpicast.models.bayes.chains import ChainSummary, diagnostic_rows
from cpicast.models.data.adjusting.seasonal_means import split_seasonal
from cpicast.models.data.features import require_months
from cpicast.models.data.months import HORIZONS, MAX_HORIZON, Floats
from cpicast.models.data.reasons import SAME_EVERY_YEAR
from cpicast.models.data.snapshot import Snapshot
from cpicast.models.errors import CannotForecast
from cpicast.models.protocol import Forecast, Forecaster


class StochasticVolatility(Forecaster):
    """y[t] = m[t] + exp(h[t] / 2) e[t], where m and h are random walks. Every horizon's forecast is the last m."""

    volatile_trend: bool = False
    """The trend's steps have a drifting volatility too, as in Stock and Watson's own form."""
    trend_sd: float = Field(0.25, gt=0)
    """The prior's typical step of the trend, unless it is volatile."""
    volatility_sd: float = Field(0.2, gt=0)
    """The step of a log variance: fixed with a volatile trend, else the prior's typical one."""
    prior_shape: float = Field(10.0, gt=1)
    seasonal: bool = True
    """Take out the seasonal means first and add them to the forecast. Razin et al. (2025) do not."""
    window: int = Field(360, ge=24)
    draws: int = Field(2000, ge=50)
    burn_in: int = Field(500, ge=0)

    def forecast(self, snapshot: Snapshot, horizons: Sequence[int]) -> Forecast:
        require_months(snapshot, 24)
        y, season = split_seasonal(snapshot, self.window) if self.seasonal else (snapshot.y[-self.window :], 0.0)
        if np.ptp(y) < 1e-9:
            raise CannotForecast(SAME_EVERY_YEAR)
        generator = self.generator(snapshot)
        trend, noise, drift, volatility = self.sample(y, generator).T[:, :, None]

        def walk(step_sd: Floats | float) -> Floats:
            return np.cumsum(step_sd * generator.standard_normal((self.draws, MAX_HORIZON)), axis=1)

        noise_sd = np.exp((noise + walk(np.sqrt(volatility))) / 2)
        drift_sd = np.exp((drift + walk(self.volatile_trend * self.volatility_sd)) / 2)
        paths = trend + walk(drift_sd) + noise_sd * generator.standard_normal(noise_sd.shape) + season
        chain = ChainSummary.of(trend[:, 0], float(paths[:, 0].std()))
        statistics = chain.statistics | {"trend": trend.mean(), "sigma": np.exp(noise / 2).mean()}
        mean = np.full(MAX_HORIZON, trend.mean()) + season
        return Forecast(
            dict(zip(HORIZONS, mean.tolist(), strict=True)),
            paths=paths,
            tables={"diagnostics": diagnostic_rows(1, statistics)},
            notes=chain.warnings("draws"),
        )

    def sample(self, y: Floats, generator: np.random.Generator, state: Floats | None = None) -> Floats:
        """Draws of the last trend, its two log variances and the variance of volatility's steps; see `run_sweeps`."""
        from cpicast.models.bayes.ucsv.sampler import run_sweeps

        if state is None:
            smooth = np.convolve(np.pad(y, 2, mode="edge"), np.full(5, 0.2), mode="valid")
            level = np.log(np.var(np.diff(y)) / 2 + 1e-8)
            state = np.array([smooth, np.full(len(y), level), np.full(len(y), level - 2)])
        draws = np.empty((self.draws, len(state) + 1))
        priors = (self.volatile_trend, self.trend_sd, self.volatility_sd, self.prior_shape)
        run_sweeps(generator, np.array(y, dtype=float), *priors, state, self.burn_in, draws)
        return draws
