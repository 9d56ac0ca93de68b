"""The compiled sweeps of the normal-gamma sampler.

The state is two arrays. `local` has a column per regressor and the rows beta, s, tau2, xi2. `shared` is
a_tau, a_xi, lambda2, kappa2, sigma2, C0. The rows of `priors` are the shape and rate of the gamma priors of a, of
lambda2 and kappa2, and of C0, and last the shape of 1 / sigma2 and the floor of tau2 and xi2. A move below the floor
is refused, which keeps the chain exact for the truncated prior.
"""

import math

import numpy as np

from cpicast.models.bayes.normals import fill_normal
from cpicast.models.bayes.tvp.shrinkage import draw_from_prior, draw_gig, draw_globals
from cpicast.models.bayes.tvp.smoother import condition_on_data, filter_gains, filtered_state
from cpicast.models.data.months import Floats
from cpicast.models.lanes import WIDTH, kernel, load, splat, store, total

BETA, S, TAU2, XI2 = range(4)
A_TAU, A_XI, LAMBDA2, KAPPA2, SIGMA2, C0 = range(6)


@kernel
def _evidence(tau2: float, xi2: float, moments: tuple[float, float, float, float, float]) -> float:
    """The log likelihood of a pair of prior variances, with their beta and s integrated out."""
    xx, xw, ww, xr, wr = moments
    first, second = 1 + tau2 * xx, 1 + xi2 * ww
    determinant = max(first * second - tau2 * xi2 * xw * xw, 1.0)
    fit = tau2 * xr * xr * second + xi2 * wr * wr * first - 2 * tau2 * xi2 * xw * xr * wr
    return (fit / determinant - math.log(determinant)) / 2


@kernel
def _draw_pair(
    generator: np.random.Generator, j: int, columns: Floats, drifts: Floats, residuals: Floats, local: Floats,
    shared: Floats, floor: float,
) -> None:  # fmt: skip
    """One regressor's variances, beta and s, given z and the other regressors. `drifts` is x * z."""
    beta, s, sigma2 = local[BETA, j], local[S, j], shared[SIGMA2]
    xx = xw = ww = xr = wr = splat(0.0)
    for t in range(0, len(residuals), WIDTH):
        x, w = load(columns, (j, t)), load(drifts, (j, t))
        r = load(residuals, t) + x * beta + w * s
        store(residuals, t, r)
        xx, xw, ww, xr, wr = xx + x * x, xw + x * w, ww + w * w, xr + x * r, wr + w * r
    moments = (total(xx) / sigma2, total(xw) / sigma2, total(ww) / sigma2, total(xr) / sigma2, total(wr) / sigma2)
    # A coefficient near zero and its variance hold each other there, and Gibbs steps crawl out over many sweeps.
    # A proposal from the prior gets out in one.
    tau2, xi2 = local[TAU2, j], local[XI2, j]
    evidence = _evidence(tau2, xi2, moments)
    for which in range(2):
        fresh = draw_from_prior(generator, shared[A_TAU + which], shared[LAMBDA2 + which])
        proposal = (fresh, xi2) if which == 0 else (tau2, fresh)
        proposed = _evidence(proposal[0], proposal[1], moments)
        if fresh >= floor and proposed + generator.standard_exponential() > evidence:
            (tau2, xi2), evidence = proposal, proposed
    level, link = moments[0] + 1 / tau2, moments[1]
    drift = max(moments[2] - link * link / level, 0.0) + 1 / xi2
    s = (moments[4] - link * moments[3] / level) / drift + generator.standard_normal() / math.sqrt(drift)
    beta = (moments[3] - link * s) / level + generator.standard_normal() / math.sqrt(level)
    for t in range(0, len(residuals), WIDTH):
        store(residuals, t, load(residuals, t) - load(columns, (j, t)) * beta - load(drifts, (j, t)) * s)
    local[BETA, j], local[S, j], local[TAU2, j], local[XI2, j] = beta, s, tau2, xi2


@kernel
def _interweave(
    generator: np.random.Generator, j: int, months: int, squares: float, start: float, local: Floats
) -> None:
    """s and beta again, now given the coefficient's path. `squares` sums its squared steps, and `start` is z[0]."""
    s, tau2 = local[S, j], local[TAU2, j]
    initial = local[BETA, j] + s * start
    theta = draw_gig(generator, -months / 2, s * s * squares, 1 / local[XI2, j])
    share = tau2 / (tau2 + theta)
    local[BETA, j] = share * initial + math.sqrt(share * theta) * generator.standard_normal()
    local[S, j] = math.sqrt(theta)


@kernel
def _draw_shrinkage(generator: np.random.Generator, count: int, local: Floats, shared: Floats, priors: Floats) -> None:
    for which in range(2):
        pole, scale = shared[A_TAU + which], shared[LAMBDA2 + which]
        for j in range(count):
            variance = draw_gig(generator, pole - 0.5, local[BETA + which, j] ** 2, pole * scale)
            if variance >= priors[3, 1]:
                local[TAU2 + which, j] = variance
        pole, scale = draw_globals(generator, local[TAU2 + which, :count], pole, priors[0], priors[1])
        shared[A_TAU + which], shared[LAMBDA2 + which] = pole, scale


@kernel
def _accumulate(
    x: Floats,
    columns: Floats,
    y: Floats,
    local: Floats,
    steps: Floats,
    squares: Floats,
    drifts: Floats,
    residuals: Floats,
) -> None:
    """Sums `steps` into z in place, and fills the squared steps, x * z by regressor and the residuals."""
    size = x.shape[1]
    for column in range(0, size, WIDTH):
        store(squares, column, load(steps, (0, column)) * load(steps, (0, column)))
    for t in range(len(y)):
        fitted = splat(0.0)
        for column in range(0, size, WIDTH):
            step = load(steps, (t + 1, column))
            z = load(steps, (t, column)) + step
            store(steps, (t + 1, column), z)
            store(squares, column, load(squares, column) + step * step)
            fitted += load(x, (t, column)) * (load(local, (BETA, column)) + load(local, (S, column)) * z)
        residuals[t] = y[t] - total(fitted)
    for j in range(len(drifts)):
        z = steps[1:, j]
        for t in range(len(y)):
            drifts[j, t] = columns[j, t] * z[t]


@kernel
def run_sweeps(
    generator: np.random.Generator, x: Floats, columns: Floats, y: Floats, horizon: int, priors: Floats,
    local: Floats, shared: Floats, dropped: int, coefficients: Floats, scalars: Floats, paths: Floats,
) -> None:  # fmt: skip
    """Moves the state on by `dropped` sweeps and then by one for each row of `scalars`.

    `x` ends with the row that is forecast, and `columns` is the transpose of the others. A row of `scalars` gets
    `shared` and the forecast's conditional variance. One of `coefficients` gets beta, s, the last month's
    coefficients and their conditional mean. `paths` (draw, month, regressor) gets the last months of evenly spaced
    draws.
    """
    months, count, size = len(y), len(columns), x.shape[1]
    gains, spreads, noisy = np.empty((months + 1, size)), np.empty(months + 1), np.empty((1, months))
    steps, squares = np.zeros((months + 1, size)), np.zeros(size)
    drifts, residuals = np.zeros(columns.shape), np.zeros(columns.shape[1])
    beta, s, tau2 = local[BETA], local[S], local[TAU2]
    spacing = len(scalars) // len(paths)
    for draw in range(-dropped, len(scalars)):
        filter_gains(x, tau2, s, shared[SIGMA2], gains, spreads)
        noise = math.sqrt(shared[SIGMA2])
        fill_normal(generator, noisy, months)
        for t in range(months):
            noisy[0, t] = y[t] - noise * noisy[0, t]
        for j in range(count):
            beta[j] = math.sqrt(tau2[j]) * generator.standard_normal()
        fill_normal(generator, steps, count)
        condition_on_data(x, noisy[0], tau2, s, gains, spreads, beta, steps)
        _accumulate(x, columns, y, local, steps, squares, drifts, residuals)
        if draw >= 0:
            expected, variance = filtered_state(x, y, gains, spreads), spreads[months]
            for j in range(count):
                variance += (horizon - 1) * (x[months, j] * s[j]) ** 2
                coefficients[draw, 0, j], coefficients[draw, 1, j] = beta[j], s[j]
                coefficients[draw, 2, j], coefficients[draw, 3, j] = beta[j] + s[j] * steps[months, j], expected[j]
            for place in range(len(shared)):
                scalars[draw, place] = shared[place]
            scalars[draw, -1] = variance
            if draw % spacing == 0 and draw // spacing < len(paths):
                for back in range(1, paths.shape[1] + 1):
                    for j in range(count):
                        paths[draw // spacing, -back, j] = beta[j] + s[j] * steps[months + 1 - back, j]
        for j in range(count):
            _draw_pair(generator, j, columns, drifts, residuals, local, shared, priors[3, 1])
            _interweave(generator, j, months, squares[j], steps[0, j], local)
        misfit = 0.0
        for t in range(months):
            misfit += residuals[t] ** 2
        shared[SIGMA2] = (shared[C0] + misfit / 2) / generator.standard_gamma(priors[3, 0] + months / 2)
        shared[C0] = generator.standard_gamma(priors[2, 0] + priors[3, 0]) / (priors[2, 1] + 1 / shared[SIGMA2])
        _draw_shrinkage(generator, count, local, shared, priors)
