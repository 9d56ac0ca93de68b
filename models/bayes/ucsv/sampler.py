"""The compiled Gibbs sampler of a random-walk trend with stochastic volatility.

Log squared shocks are a mixture of ten normals around the log variance (Omori, Chib, Shephard and Nakajima, 2007),
which makes the trend and each log variance a random walk seen through normal noise.
"""

import math

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.lanes import WIDTH, exp, kernel, load, padded, splat, store, total

TREND, NOISE, DRIFT = range(3)
"""Rows of the state: the trend, and the log variances of the noise and of the trend's steps."""
INITIAL_VARIANCE = 9.0

_SHARES = np.array([0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115])
_MEANS = padded(
    np.array([1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65])
)
_VARIANCES = np.array([0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342])
_HEIGHTS, _CURVATURES = padded(_SHARES / np.sqrt(_VARIANCES)), padded(-0.5 / _VARIANCES)
_OFFSET = 1e-8
"""Keeps the logarithm of a shock finite, and volatility from collapsing where rounded data repeat."""


@kernel
def _draw_walk(generator: np.random.Generator, seen: Floats, noise: Floats, steps: Floats, walk: Floats) -> None:
    """Forward filtering, backward sampling. `noise` and `steps` are variances; `steps[t]` leads into month t."""
    months = len(walk)
    variances = np.empty(months)
    mean, variance = 0.0, INITIAL_VARIANCE
    for t in range(months):
        if t:
            variance += steps[t]
        gain = variance / (variance + noise[t])
        mean, variance = mean + gain * (seen[t] - mean), gain * noise[t]
        walk[t], variances[t] = mean, variance
    walk[-1] += math.sqrt(variance) * generator.standard_normal()
    for t in range(months - 2, -1, -1):
        gain = variances[t] / (variances[t] + steps[t + 1])
        walk[t] += gain * (walk[t + 1] - walk[t]) + math.sqrt(gain * steps[t + 1]) * generator.standard_normal()


@kernel
def _draw_log_variances(generator: np.random.Generator, shocks: Floats, step: float, logs: Floats) -> None:
    months = len(logs)
    seen, noise, steps, odds = np.empty(months), np.empty(months), np.empty(months), np.empty(len(_MEANS))
    for t in range(months):
        observed, mass = math.log(shocks[t] ** 2 + _OFFSET), splat(0.0)
        for lane in range(0, len(_MEANS), WIDTH):
            distance = observed - logs[t] - load(_MEANS, lane)
            odd = load(_HEIGHTS, lane) * exp(distance * distance * load(_CURVATURES, lane))
            store(odds, lane, odd)
            mass += odd
        left, component = generator.random() * total(mass), 0
        for candidate in range(len(_VARIANCES) - 1):
            left -= odds[candidate]
            component += left > 0
        seen[t], noise[t], steps[t] = observed - _MEANS[component], _VARIANCES[component], step
    _draw_walk(generator, seen, noise, steps, logs)


@kernel
def _draw_step_variance(generator: np.random.Generator, walk: Floats, shape: float, mean: float) -> float:
    """Under an inverse gamma prior with this shape and mean."""
    squares = 0.0
    for t in range(1, len(walk)):
        squares += (walk[t] - walk[t - 1]) ** 2
    return (mean * (shape - 1) + squares / 2) / generator.standard_gamma(shape + (len(walk) - 1) / 2)


@kernel
def run_sweeps(
    generator: np.random.Generator, y: Floats, volatile_trend: bool, trend_sd: float, volatility_sd: float,
    shape: float, state: Floats, dropped: int, draws: Floats,
) -> None:  # fmt: skip
    """Moves `state` (row, month) on. A row of `draws` gets its last month and the variance of volatility's steps.

    With a volatile trend that variance is fixed, and the first month of the row DRIFT is unused. Otherwise both step
    variances are drawn, under priors of the given `shape` whose means are the squares of the two sds.
    """
    months = len(y)
    trend, shocks, noise, steps = state[TREND], np.empty(months), np.empty(months), np.empty(months)
    for draw in range(-dropped, len(draws)):
        if volatile_trend:
            volatility = volatility_sd**2
            for t in range(1, months):
                shocks[t] = trend[t] - trend[t - 1]
            _draw_log_variances(generator, shocks[1:], volatility, state[DRIFT, 1:])
        else:
            volatility = _draw_step_variance(generator, state[NOISE], shape, volatility_sd**2)
            drift = math.log(_draw_step_variance(generator, trend, shape, trend_sd**2))
            for t in range(months):
                state[DRIFT, t] = drift
        for t in range(months):
            shocks[t] = y[t] - trend[t]
        _draw_log_variances(generator, shocks, volatility, state[NOISE])
        for t in range(months):
            noise[t], steps[t] = math.exp(state[NOISE, t]), math.exp(state[DRIFT, t])
        _draw_walk(generator, y, noise, steps, trend)
        if draw >= 0:
            for row in range(len(state)):
                draws[draw, row] = state[row, -1]
            draws[draw, -1] = volatility
