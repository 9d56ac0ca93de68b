"""Seasonal ARIMA of a given order, with the conventions of R's `forecast` package. Loads Numba."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, toeplitz
from scipy.optimize import leastsq
from scipy.signal import lfilter

from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.econometric.arima.likelihood import one_step_errors

PERIOD = 12
_MIN_ROOT = 1.01
_MAX_PARTIAL = 0.9995
_PENALTY = 1e6


class Order(NamedTuple):
    p: int
    d: int
    q: int
    P: int = 0
    D: int = 0
    Q: int = 0
    constant: bool = False
    """The mean of the differenced series: a drift after one difference."""

    @property
    def size(self) -> int:
        return self.p + self.q + self.P + self.Q + self.constant

    def __str__(self) -> str:
        return f"({self.p},{self.d},{self.q})({self.P},{self.D},{self.Q})" + " with a constant" * self.constant


def differencing(order: Order) -> Floats:
    polynomial = np.ones(1)
    for lag in [1] * order.d + [PERIOD] * order.D:
        polynomial = np.convolve(polynomial, [1, *[0] * (lag - 1), -1])
    return polynomial


def _blocks(order: Order, parameters: Floats) -> list[Floats]:
    """Views of the AR, MA, seasonal AR and seasonal MA parameters. Each block b stands for 1 - b[0] L - ..."""
    a, b, c = order.p, order.p + order.q, order.p + order.q + order.P
    return [parameters[:a], parameters[a:b], parameters[b:c], parameters[c : c + order.Q]]


def _multiplied(regular: Floats, seasonal: Floats) -> Floats:
    first, second = np.ones(len(regular) + 1), np.zeros(PERIOD * len(seasonal) + 1)
    first[1:], second[0], second[PERIOD::PERIOD] = -regular, 1, -seasonal
    return np.convolve(first, second)


def _polynomials(order: Order, parameters: Floats) -> tuple[Floats, Floats, float]:
    ar, ma, seasonal_ar, seasonal_ma = _blocks(order, parameters)
    return _multiplied(ar, seasonal_ar), _multiplied(ma, seasonal_ma), parameters[-1] if order.constant else 0.0


def _stationary(order: Order, free: Floats) -> Floats:
    """Any numbers map to a stationary, invertible model through partial autocorrelations (Jones, 1980)."""
    parameters = free.copy()
    for block in _blocks(order, parameters):
        for lag, partial in enumerate((_MAX_PARTIAL * np.tanh(block)).tolist()):
            if lag:
                block[:lag] -= partial * block[lag - 1 :: -1]
            block[lag] = partial
    return parameters


def _freed(order: Order, parameters: Floats) -> Floats:
    """The inverse of `_stationary`. A block near or beyond the boundary becomes zero."""
    free = parameters.copy()
    for block in _blocks(order, free):
        for lag in reversed(range(len(block))):
            if not abs(partial := block[lag]) < 0.99:
                block[:] = 0
                break
            block[:lag] = (block[:lag] + partial * block[:lag][::-1]) / (1 - partial**2)
        block[:] = np.arctanh(block / _MAX_PARTIAL)
    return free


def autocovariances(ar: Floats, ma: Floats, count: int) -> Floats:
    """Of ar(L) y = ma(L) e with unit shocks (Brockwell and Davis, 1991, section 3.3)."""
    size = len(ar)
    forcing = np.zeros(max(count, size, len(ma)))
    forcing[: len(ma)] = np.correlate(ma, lfilter([1.0], ar, ma), "full")[len(ma) - 1 :]
    rows, lags = np.divmod(np.arange(size * size), size)
    system = np.bincount(rows * size + np.abs(rows - lags), ar[lags], size * size).reshape(size, size)
    forcing[:size] = np.convolve(ar, np.linalg.solve(system, forcing[:size]))[:size]
    return lfilter([1.0], ar, forcing)[:count]


@dataclass(frozen=True, eq=False)
class ArimaFit:
    order: Order
    y: Floats
    parameters: Floats
    squares: float
    """The sum of squared standardised errors."""
    deviance: float
    """-2 log likelihood, or its approximation from conditional sums of squares."""

    @property
    def count(self) -> int:
        return len(self.y) - self.order.d - PERIOD * self.order.D

    @property
    def aicc(self) -> float:
        """Infinite for a model with a root near the unit circle, whose forecasts would be fragile."""
        k = self.order.size + 1
        if not np.isfinite(self.deviance) or self.count <= k + 1:
            return np.inf
        for polynomial in _polynomials(self.order, self.parameters)[:2]:
            if (np.abs(np.roots(polynomial)) > 1 / _MIN_ROOT).any():
                return np.inf
        return self.deviance + 2 * k + 2 * k * (k + 1) / (self.count - k - 1)

    def forecast(self, steps: int = MAX_HORIZON) -> tuple[Floats, Floats]:
        """The mean and covariance of the next values, with the parameters taken as known."""
        ar, ma, mean = _polynomials(self.order, self.parameters)
        difference, count = differencing(self.order), self.count
        joint = toeplitz(autocovariances(ar, ma, count + steps))
        weights = cho_solve(cho_factor(joint[:count, :count]), joint[:count, count:]).T
        changes = mean + weights @ (np.convolve(self.y, difference, "valid") - mean)
        known = np.convolve(self.y, difference)[: len(self.y)]
        summing = lfilter([1.0], difference, np.eye(steps), axis=0)
        spread = summing @ (joint[count:, count:] - weights @ joint[:count, count:]) @ summing.T
        path = lfilter([1.0], difference, np.concatenate([known, changes]))[-steps:]
        return path, spread * self.squares / (count - self.order.size)


def _minimise(residuals: Callable[[Floats], Floats], start: Floats) -> Floats:
    def guarded(parameters: Floats) -> Floats:
        values = residuals(parameters)
        return values if np.abs(values).max() < _PENALTY else np.full(len(values), _PENALTY)

    with np.errstate(all="ignore"):
        options = {"ftol": 1e-7, "factor": 1.0, "maxfev": 40 * (len(start) + 1), "full_output": True}
        # MINPACK sizes its first step and its differences by the parameters, so they are kept away from zero.
        return leastsq(lambda moved: guarded(moved - 1), start + 1, **options)[0] - 1 if len(start) else start


def fit_conditional(y: Floats, order: Order) -> ArimaFit:
    """By conditional sums of squares: quick, and good enough to rank orders on a long series."""
    changes = np.convolve(y, differencing(order), "valid")
    start = np.zeros(order.size)
    start[order.size - order.constant :] = changes.mean()
    if len(changes) - order.p - PERIOD * order.P <= order.size + 1:
        return ArimaFit(order, y, start, np.inf, np.inf)

    def errors(parameters: Floats) -> Floats:
        ar, ma, mean = _polynomials(order, parameters)
        return lfilter([1.0], ma, np.convolve(changes - mean, ar, "valid"))

    parameters = _minimise(errors, start)
    squares = len(changes) * np.mean(errors(parameters) ** 2)
    return ArimaFit(order, y, parameters, squares, _deviance(squares, len(changes)))


def fit_exact(y: Floats, order: Order) -> ArimaFit:
    """By maximum likelihood, starting from the conditional fit."""
    changes = np.convolve(y, differencing(order), "valid")
    start = fit_conditional(y, order)
    if len(changes) <= order.size + 2:
        return start

    def standardised(free: Floats) -> tuple[Floats, float]:
        ar, ma, mean = _polynomials(order, _stationary(order, free))
        try:
            errors, variances = one_step_errors(autocovariances(ar, ma, len(changes)), changes - mean)
        except np.linalg.LinAlgError:
            return np.full(len(changes), np.nan), np.nan
        with np.errstate(invalid="ignore", divide="ignore"):
            return errors / np.sqrt(variances), np.log(variances).mean()

    def scaled(free: Floats) -> Floats:
        """Their sum of squares falls as the likelihood rises, the shock variance being concentrated out."""
        errors, log_variance = standardised(free)
        return errors * np.exp(log_variance / 2)

    free = _minimise(scaled, _freed(order, start.parameters))
    errors, log_variance = standardised(free)
    squares = float(errors @ errors)
    deviance = _deviance(squares, len(changes)) + len(changes) * log_variance
    return ArimaFit(order, y, _stationary(order, free), squares, deviance)


def _deviance(squares: float, count: int) -> float:
    return float(count * (np.log(2 * np.pi * max(squares, 1e-300) / count) + 1))
