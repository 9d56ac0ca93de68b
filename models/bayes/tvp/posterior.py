"""Sampling the time-varying regression on plain arrays. Importing this module loads Numba."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from cpicast.models.bayes.tvp import sweeps
from cpicast.models.bayes.tvp.prior import NormalGamma
from cpicast.models.data.months import Floats
from cpicast.models.lanes import padded

SCALARS = ("a_tau", "a_xi", "lambda2", "kappa2", "sigma2", "C0", "variance")
_THINNED = 500


@dataclass(frozen=True, eq=False)
class State:
    """Where a chain stands, in the layout of `sweeps`. Sampling moves it."""

    local: Floats
    shared: Floats

    @classmethod
    def initial(cls, x: Floats, y: Floats) -> Self:
        """On the scale of the data, with every coefficient free to drift a little, so that burn-in is short."""
        noise = max(float(y.var()), 1e-12)
        tau2 = noise / np.maximum((x**2).mean(axis=0), 1e-3 * noise)
        xi2 = tau2 / (len(y) * x.shape[1])
        local = padded(np.array([np.zeros_like(tau2), np.sqrt(xi2), tau2, xi2]))
        return cls(local, np.array([0.1, 0.1, 2 / tau2.mean(), 2 / xi2.mean(), noise / 2, noise]))


@dataclass(frozen=True, eq=False)
class Posterior:
    """A row per kept sweep."""

    beta: Floats
    s: Floats
    last: Floats
    """The coefficients in the last month."""
    expected_last: Floats
    """Their mean given the variances of the sweep."""
    scalars: Mapping[str, Floats]
    """`SCALARS` and `forecast`. `forecast` and `variance` are Kalman moments, with beta and z integrated out."""
    paths: Floats
    """The coefficients of evenly spaced sweeps, by draw, month and regressor."""

    def followed_by(self, later: Self) -> Self:
        arrays = ("beta", "s", "last", "expected_last", "paths")
        joined = {name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in arrays}
        scalars = {name: np.append(draws, later.scalars[name]) for name, draws in self.scalars.items()}
        return type(self)(scalars=scalars, **joined)

    @property
    def mean(self) -> float:
        return float(self.scalars["forecast"].mean())

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.scalars["forecast"].var() + self.scalars["variance"].mean()))

    def log_density(self, value: float) -> float:
        means, variances = self.scalars["forecast"], self.scalars["variance"]
        return float(
            np.log(np.mean(np.exp(-((value - means) ** 2) / (2 * variances)) / np.sqrt(2 * np.pi * variances)))
        )

    def quantiles(self, levels: Floats) -> Floats:
        """Of the predictive mixture of normals, whose normal scores are nearly linear and so interpolate well."""
        spacing = max(len(self.beta) // _THINNED, 1)
        means, sds = self.scalars["forecast"][::spacing], np.sqrt(self.scalars["variance"][::spacing])
        grid = self.mean + self.sd * np.sinh(np.linspace(-3, 3, 49))
        below = ndtr((grid[:, None] - means) / sds).mean(axis=1)
        return np.interp(ndtri(levels), ndtri(np.clip(below, 1e-15, 1 - 1e-15)), grid)


def sample_posterior(
    x: Floats,
    y: Floats,
    now: Floats,
    generator: np.random.Generator,
    *,
    draws: int,
    burn_in: int,
    horizon: int = 1,
    path_months: int = 0,
    prior: NormalGamma | None = None,
    state: State | None = None,
) -> Posterior:
    """`now` holds the regressors of the value to forecast, whose coefficients lie `horizon` steps past the last."""
    prior, state = prior or NormalGamma(), state or State.initial(x, y)
    count = x.shape[1]
    priors = np.array([prior.pole, prior.scale, prior.noise_rate, (prior.noise_shape, prior.floor)])
    coefficients, scalars = np.empty((draws, 4, count)), np.empty((draws, len(SCALARS)))
    paths = np.empty((min(draws, _THINNED), min(path_months, len(y)), count))
    rows, target = padded(np.vstack([x, now])), np.array(y, dtype=float)
    sweeps.run_sweeps(
        generator, rows, padded(x.T), target, horizon, priors, state.local, state.shared, burn_in, coefficients,
        scalars, paths,
    )  # fmt: skip
    beta, s, last, expected = coefficients.swapaxes(0, 1)
    named = dict(zip(SCALARS, scalars.T, strict=True), forecast=expected @ now)
    return Posterior(beta, s, last, expected, named, paths)
