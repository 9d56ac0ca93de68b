"""The simulation smoother of Durbin and Koopman (2002) for a regression with random-walk coefficients.

    y[t] = x[t]'(beta + s * z[t]) + e[t],    z[t] = z[t - 1] + u[t],    beta ~ N(0, diag(tau2))

With one observation a month it inverts nothing and costs T d^2. Rows of `x` and every vector over the regressors
are padded with zeros to a multiple of `WIDTH`.
"""

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.lanes import WIDTH, kernel, load, repeat, splat, store, total


@kernel
def filter_gains(x: Floats, tau2: Floats, s: Floats, sigma2: float, gains: Floats, spreads: Floats) -> None:
    """The Kalman filter's covariance pass. Row t gets P x and x'P x + sigma2, P being the predicted covariance."""
    size = x.shape[1]
    covariance = np.zeros((size, size))
    for j in range(size):
        covariance[j, j] = tau2[j] + s[j] * s[j]
    previous, scaled = np.zeros(size), np.zeros(size)
    for t in range(len(x)):
        for j in range(size):
            covariance[j, j] += s[j] * s[j]
        # One pass over the matrix takes out last month's observation and multiplies by this month's regressors.
        spread = splat(0.0)
        for column in range(0, size, WIDTH):
            update = load(previous, column)
            a = b = c = d = splat(0.0)
            for row in range(0, size, WIDTH):
                first = load(covariance, (row, column)) - update * repeat(scaled, row)
                second = load(covariance, (row + 1, column)) - update * repeat(scaled, row + 1)
                third = load(covariance, (row + 2, column)) - update * repeat(scaled, row + 2)
                fourth = load(covariance, (row + 3, column)) - update * repeat(scaled, row + 3)
                store(covariance, (row, column), first)
                store(covariance, (row + 1, column), second)
                store(covariance, (row + 2, column), third)
                store(covariance, (row + 3, column), fourth)
                a, b = a + first * repeat(x, (t, row)), b + second * repeat(x, (t, row + 1))
                c, d = c + third * repeat(x, (t, row + 2)), d + fourth * repeat(x, (t, row + 3))
            gain = (a + b) + (c + d)
            store(gains, (t, column), gain)
            store(previous, column, gain)
            spread += gain * load(x, (t, column))
        spreads[t] = max(total(spread), 0.0) + sigma2
        inverse = 1 / spreads[t]
        for column in range(0, size, WIDTH):
            store(scaled, column, load(previous, column) * inverse)


@kernel
def filtered_state(x: Floats, y: Floats, gains: Floats, spreads: Floats) -> Floats:
    """The expected coefficients of the last month, given all of `y`."""
    size = x.shape[1]
    state = np.zeros(size)
    for t in range(len(y)):
        fitted = splat(0.0)
        for column in range(0, size, WIDTH):
            fitted += load(state, column) * load(x, (t, column))
        surprise = (y[t] - total(fitted)) / spreads[t]
        for column in range(0, size, WIDTH):
            store(state, column, load(state, column) + load(gains, (t, column)) * surprise)
    return state


@kernel
def condition_on_data(
    x: Floats, y: Floats, tau2: Floats, s: Floats, gains: Floats, spreads: Floats, beta: Floats, steps: Floats
) -> None:
    """Turns a draw of `beta` and `steps` from the prior into one from the posterior, in place.

    `y` must come less a draw of its noise. Row 0 of `steps` is z[0], and row t is u[t].
    """
    months, size = len(y), x.shape[1]
    state, surprises = np.empty(size), np.empty(months)
    for j in range(size):
        state[j] = beta[j] + s[j] * steps[0, j]
    for t in range(months):
        fitted = splat(0.0)
        for column in range(0, size, WIDTH):
            moved = load(state, column) + load(s, column) * load(steps, (t + 1, column))
            store(state, column, moved)
            fitted += moved * load(x, (t, column))
        surprises[t] = y[t] - total(fitted)
        step = surprises[t] / spreads[t]
        for column in range(0, size, WIDTH):
            store(state, column, load(state, column) + load(gains, (t, column)) * step)
    score = np.zeros(size)
    for t in range(months - 1, -1, -1):
        explained = splat(0.0)
        for column in range(0, size, WIDTH):
            explained += load(gains, (t, column)) * load(score, column)
        weight = (surprises[t] - total(explained)) / spreads[t]
        for column in range(0, size, WIDTH):
            updated = load(score, column) + load(x, (t, column)) * weight
            store(score, column, updated)
            store(steps, (t + 1, column), load(steps, (t + 1, column)) + load(s, column) * updated)
    for j in range(size):
        steps[0, j] += s[j] * score[j]
        beta[j] += tau2[j] * score[j]
