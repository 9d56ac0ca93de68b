"""Draws for the normal-gamma prior: c ~ N(0, v), v ~ Gamma(a, a g / 2), with gamma priors on a and g."""

import math

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.lanes import kernel

_POLE_STEPS = 4


@kernel
def _reach(steep: float, gentle: float) -> float:
    """About the t at which steep * (e^t - 1 - t) + gentle * (e^-t - 1 + t) reaches one."""
    return min(math.log1p(1 / steep + math.sqrt(2 / steep)), 1 / gentle + math.sqrt(2 / gentle))


@kernel
def draw_gig(generator: np.random.Generator, power: float, chi: float, psi: float) -> float:
    """From the generalised inverse Gaussian density, x^(power - 1) exp(-(chi / x + psi x) / 2).

    The density of log x is log-concave, so a flat top with two tangent tails bounds it (Devroye, 2014). At a distance
    t from its mode its logarithm has fallen by up * (e^t - 1 - t) + down * (e^-t - 1 + t).
    """
    product = max(chi * psi, 1e-250)
    larger = (abs(power) + math.sqrt(power * power + product)) / 2
    smaller = product / (4 * larger)
    up, down = (larger, smaller) if power > 0 else (smaller, larger)
    mode = 2 * up / psi if power > 0 else chi / (2 * down)
    right, left = _reach(up, down), _reach(down, up)
    grown, shrunk = math.exp(right), math.exp(-left)
    right_tail = 1 / (up * (grown - 1) + down * (1 - 1 / grown))
    left_tail = 1 / (down * (1 / shrunk - 1) + up * (1 - shrunk))
    high = right - right_tail * (up * (grown - 1 - right) + down * (1 / grown - 1 + right))
    low = left_tail * (up * (shrunk - 1 + left) + down * (1 / shrunk - 1 - left)) - left
    while True:
        place, drop = generator.random() * (high - low + right_tail + left_tail), 0.0
        t = low + place
        if t > high:
            drop = generator.standard_exponential()
            t = high + drop * right_tail if t - high < right_tail else low - drop * left_tail
        ratio = math.exp(t)
        fall = up * (ratio - 1 - t) + down * (1 / ratio - 1 + t)
        # Written so that NaN, from data that overflow, ends the loop.
        if not fall - drop > generator.standard_exponential():
            return mode * ratio


@kernel
def draw_from_prior(generator: np.random.Generator, pole: float, scale: float) -> float:
    """A variance v given a and g. A gamma of shape a is one of shape a + 1 times a uniform to the power 1 / a."""
    gamma = generator.standard_gamma(pole + 1) * math.exp(-generator.standard_exponential() / pole)
    return 2 * gamma / (pole * scale)


@kernel
def _pole_density(
    pole: float, count: int, summed: float, logs: float, pole_prior: Floats, scale_prior: Floats
) -> float:
    """The log density of log a given the variances, with g integrated out."""
    shape = scale_prior[0] + pole * count
    return (
        pole_prior[0] * math.log(pole)
        - pole_prior[1] * pole
        + pole * (logs + count * math.log(pole / 2))
        - count * math.lgamma(pole)
        + math.lgamma(shape)
        - shape * math.log(scale_prior[1] + pole * summed / 2)
    )


@kernel
def draw_globals(
    generator: np.random.Generator, variances: Floats, pole: float, pole_prior: Floats, scale_prior: Floats
) -> tuple[float, float]:
    """a and g together, given the variances. Each prior is a gamma's shape and rate."""
    count, summed, logs = len(variances), 0.0, 0.0
    for variance in variances:
        summed += variance
        logs += math.log(variance)
    step = 2.4 / math.sqrt(count + pole_prior[0])
    density = _pole_density(pole, count, summed, logs, pole_prior, scale_prior)
    for _ in range(_POLE_STEPS):
        proposal = pole * math.exp(step * generator.standard_normal())
        proposed = _pole_density(proposal, count, summed, logs, pole_prior, scale_prior)
        if proposed + generator.standard_exponential() > density:
            pole, density = proposal, proposed
    scale = generator.standard_gamma(scale_prior[0] + pole * count) / (scale_prior[1] + pole * summed / 2)
    return pole, max(scale, 1e-50)
