"""The compiled filters of dynamic model averaging (Raftery, Karny and Ettler, 2010), as the R package eDMA has them.

A model's log weight, u[t] = alpha u[t - 1] + log density, needs no other model: normalising only adds a constant.
So models pass through in small blocks, four at a time in the lanes of a vector, and only weighted sums remain.
"""

import numpy as np

from cpicast.models.data.months import Floats, Ints
from cpicast.models.lanes import WIDTH, exp, kernel, load, log, maximum, splat, store, total

BLOCK = 32
PRIOR_VARIANCE = 100.0
WEIGHT, DENSITY, MEAN, SQUARE, INCLUDED = range(5)
"""Columns of `sums`: w, w times the next month's density, w f, w (f^2 + variance), then w for each regressor."""
LOG_WEIGHT, FORECAST, SPREAD, LOG_DENSITY = range(4)
"""Columns of `best`, and of a block's `trace`."""
MODEL = 4
"""The further column of `best`."""


@kernel
def _filter_lanes(
    x: Floats, ahead: Floats, y: Floats, degrees: Floats, forgetting: float, horizon: int, first: int, lane: int,
    trace: Floats,
) -> None:  # fmt: skip
    """Four models of one size, whose regressors `x` and `ahead` are by month, regressor and lane.

    Leaves Q in `trace[t, LOG_WEIGHT]` and e^2 / Q in `trace[t, LOG_DENSITY]` for month t + 1. From `first` on it
    fills in the forecast from `ahead[t]` and its squared scale.
    """
    months, size = x.shape[:2]
    # Only the lower triangle of the covariance is kept, row after row.
    covariance = np.zeros((size * (size + 1) // 2, WIDTH))
    mean, gain, previous = np.empty((size, WIDTH)), np.empty((size, WIDTH)), np.zeros((size, WIDTH))
    spread = splat(0.0)
    for i in range(size):
        store(covariance, (i * (i + 3) // 2, 0), PRIOR_VARIANCE)
        spread += load(x, (0, i, 0)) * load(x, (0, i, 0)) * PRIOR_VARIANCE
    for i in range(size):
        store(mean, (i, 0), load(x, (0, i, 0)) * (PRIOR_VARIANCE * y[0]) / spread)
    noise, inverse, inflation = (1 / spread + 1) * (y[0] * y[0] / 2), splat(0.0), 1 / forgetting
    for t in range(months):
        # One pass takes month t out of the covariance, inflates it and multiplies it by the next regressors.
        following, place = min(t + 1, months - 1), 0
        for i in range(size):
            update, regressor = load(previous, (i, 0)) * inverse, load(x, (following, i, 0))
            row = splat(0.0)
            for j in range(i):
                entry = (load(covariance, (place + j, 0)) - update * load(previous, (j, 0))) * inflation
                store(covariance, (place + j, 0), entry)
                row += entry * load(x, (following, j, 0))
                store(gain, (j, 0), load(gain, (j, 0)) + entry * regressor)
            entry = (load(covariance, (place + i, 0)) - update * load(previous, (i, 0))) * inflation
            store(covariance, (place + i, 0), entry)
            store(gain, (i, 0), row + entry * regressor)
            place += i + 1
        fitted, spread = splat(0.0), splat(0.0)
        for i in range(size):
            fitted += load(mean, (i, 0)) * load(x, (following, i, 0))
            spread += load(gain, (i, 0)) * load(x, (following, i, 0))
        if t >= first:
            forecast, uncertainty, place = splat(0.0), splat(0.0), 0
            for i in range(size):
                regressor, row = load(ahead, (t, i, 0)), splat(0.0)
                for j in range(i):
                    row += load(covariance, (place + j, 0)) * load(ahead, (t, j, 0))
                uncertainty += regressor * (row + row + load(covariance, (place + i, 0)) * regressor)
                forecast += load(mean, (i, 0)) * regressor
                place += i + 1
            store(trace, (t, FORECAST, lane), forecast)
            widening = forgetting + horizon * (1 - forgetting)
            store(trace, (t, SPREAD, lane), maximum(uncertainty, splat(0.0)) * widening + noise)
        # Rounding can leave a collinear model's quadratic form just below zero.
        spread = maximum(spread, splat(0.0)) + noise
        inverse, error = 1 / spread, y[following] - fitted
        step = error * inverse
        for i in range(size):
            store(previous, (i, 0), load(gain, (i, 0)))
            store(mean, (i, 0), load(mean, (i, 0)) + load(gain, (i, 0)) * step)
        noise += noise * (error * step - 1) * (1 / degrees[t + 1])
        store(trace, (t, LOG_WEIGHT, lane), spread)
        store(trace, (t, LOG_DENSITY, lane), error * step)


@kernel
def _weigh(trace: Floats, lanes: int, degrees: Floats, constants: Floats, alpha: float, absent: Floats) -> None:
    """Replaces what the filters left by each month's log weight and the next month's Student's t log density."""
    weights = absent.copy()
    for t in range(len(trace)):
        power, shrink = (degrees[t + 1] + 1) / 2, 1 / degrees[t + 1]
        for lane in range(0, lanes, WIDTH):
            spread, surprise = load(trace, (t, LOG_WEIGHT, lane)), load(trace, (t, LOG_DENSITY, lane))
            density = constants[t + 1] - log(spread) * 0.5 - log(surprise * shrink + 1) * power
            store(trace, (t, LOG_WEIGHT, lane), load(weights, lane))
            store(trace, (t, LOG_DENSITY, lane), density)
            store(weights, lane, load(weights, lane) * alpha + density)


@kernel
def _add_block(
    trace: Floats, lanes: int, models: Ints, holds: Floats, tails: Floats, first: int, sums: Floats, best: Floats
) -> None:
    """Adds a block to the sums of one forgetting factor, which are relative to the largest weight so far."""
    weights, peaks = np.empty(BLOCK), np.empty(WIDTH)
    for t in range(len(trace)):
        peak = load(trace, (t, LOG_WEIGHT, 0))
        for lane in range(WIDTH, lanes, WIDTH):
            peak = maximum(peak, load(trace, (t, LOG_WEIGHT, lane)))
        store(peaks, 0, peak)
        if max(peaks[0], peaks[1], peaks[2], peaks[3]) > best[t, LOG_WEIGHT]:
            before = best[t, LOG_WEIGHT]
            for lane in range(len(models)):
                if trace[t, LOG_WEIGHT, lane] > best[t, LOG_WEIGHT]:
                    for column in range(MODEL):
                        best[t, column] = trace[t, column, lane]
                    best[t, MODEL] = models[lane]
            shrink = np.exp(before - best[t, LOG_WEIGHT])
            for column in range(sums.shape[1]):
                sums[t, column] *= shrink
        mass = density = mean = square = splat(0.0)
        for lane in range(0, lanes, WIDTH):
            relative = load(trace, (t, LOG_WEIGHT, lane)) - best[t, LOG_WEIGHT]
            weight, forecast = exp(relative), load(trace, (t, FORECAST, lane))
            store(weights, lane, weight)
            mass, mean = mass + weight, mean + weight * forecast
            density += exp(relative + load(trace, (t, LOG_DENSITY, lane)))
            square += weight * (forecast * forecast + load(trace, (t, SPREAD, lane)) * tails[t])
        sums[t, WEIGHT] += total(mass)
        sums[t, DENSITY] += total(density)
        sums[t, MEAN] += total(mean)
        sums[t, SQUARE] += total(square)
        for regressor in range(len(holds) if t >= first else 0):
            mass = splat(0.0)
            for lane in range(0, lanes, WIDTH):
                mass += load(weights, lane) * load(holds, (regressor, lane))
            sums[t, INCLUDED + regressor] += total(mass)


@kernel
def add_models(
    models: Ints, size: int, x: Floats, ahead: Floats, y: Floats, degrees: Floats, constants: Floats, tails: Floats,
    forgetting: Floats, alpha: float, horizon: int, first: int, sums: Floats, best: Floats,
) -> None:  # fmt: skip
    """Adds models of `size` regressors, each a set of bits, to `sums` and `best` (factor, month, column).

    `degrees` and `constants` are those of the t density by month, and `tails` turns its squared scale to a variance.
    """
    months, count = x.shape
    groups = BLOCK // WIDTH
    own_x, own_ahead = np.zeros((groups, months, size, WIDTH)), np.zeros((groups, months, size, WIDTH))
    trace, holds, absent = np.ones((months, 4, BLOCK)), np.empty((count, BLOCK)), np.empty(BLOCK)
    for start in range(0, len(models), BLOCK):
        block = models[start : start + BLOCK]
        used = (len(block) + WIDTH - 1) // WIDTH
        for lane in range(BLOCK):
            # Spare lanes repeat the last model, with no weight.
            model, place = block[min(lane, len(block) - 1)], 0
            absent[lane] = 0.0 if lane < len(block) else -np.inf
            for regressor in range(count):
                holds[regressor, lane] = model >> regressor & 1
                if holds[regressor, lane] and lane < used * WIDTH:
                    for t in range(months):
                        own_x[lane // WIDTH, t, place, lane % WIDTH] = x[t, regressor]
                    for t in range(first, months):
                        own_ahead[lane // WIDTH, t, place, lane % WIDTH] = ahead[t, regressor]
                    place += 1
        for factor in range(len(forgetting)):
            for group in range(used):
                lane = group * WIDTH
                _filter_lanes(
                    own_x[group], own_ahead[group], y, degrees, forgetting[factor], horizon, first, lane, trace
                )
            _weigh(trace, used * WIDTH, degrees, constants, alpha, absent)
            _add_block(trace, used * WIDTH, block, holds, tails, first, sums[factor], best[factor])
