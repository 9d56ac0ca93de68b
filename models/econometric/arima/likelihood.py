"""The compiled core of the exact Gaussian likelihood of a stationary series."""

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.lanes import WIDTH, kernel, load, splat, store, total


@kernel
def one_step_errors(covariances: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each value's error of prediction from all before it, and that error's variance, by Durbin and Levinson."""
    count = len(values)
    errors, variances = np.empty(count), np.empty(count)
    # The coefficients are kept in both orders, with zeros beyond their ends, so that every loop runs forwards.
    forward, backward = np.zeros(count + WIDTH), np.zeros(count + WIDTH)
    past, later = np.zeros(count + WIDTH), np.zeros(count + WIDTH)
    for t in range(count):
        past[t], later[t] = values[t], covariances[min(t + 1, count - 1)]
    variance = covariances[0]
    for t in range(count):
        start, fitted, explained = count - t, splat(0.0), splat(0.0)
        for j in range(0, t, WIDTH):
            fitted += load(backward, start + j) * load(past, j)
            explained += load(backward, start + j) * load(later, j)
        errors[t], variances[t] = values[t] - total(fitted), variance
        partial = (later[t] - total(explained)) / variance
        for j in range(0, t, WIDTH):
            ahead, behind = load(forward, j), load(backward, start + j)
            store(forward, j, ahead - behind * partial)
            store(backward, start + j, behind - ahead * partial)
        forward[t] = backward[start - 1] = partial
        variance *= 1 - partial * partial
    return errors, variances
