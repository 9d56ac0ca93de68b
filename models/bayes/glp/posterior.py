"""The hierarchical Bayesian VAR of Giannone, Lenza and Primiceri (2015), on plain arrays.

The hyperparameters are always ordered (lambda, soc, sur): the tightness of the Minnesota, sum-of-coefficients and
single-unit-root priors. Given them the prior is conjugate, and one Cholesky factor of the cross-products holds the
marginal likelihood and the whole posterior. Functions take a row per set of hyperparameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln, multigammaln

from cpicast.models.data.months import MAX_HORIZON, Floats
from cpicast.models.econometric.vector import iterate, lagged_rows

HYPERPARAMETERS = ("lambda", "soc", "sur")
_MODES, _SDS = np.array([0.2, 1.0, 1.0]), np.array([0.4, 1.0, 1.0])
_SCALES = (np.sqrt(_MODES**2 + 4 * _SDS**2) - _MODES) / 2
_SHAPES = 1 + _MODES / _SCALES
_LOWER, _UPPER = np.log([1e-4, 1e-4, 1e-4]), np.log([5.0, 50.0, 50.0])
_CONSTANT_VARIANCE = 1e7
_PROPOSAL_DEGREES = 5
_CHUNK_NUMBERS = 200_000


def log_hyperprior(hyper: Floats) -> Floats:
    """Gamma densities with the modes and standard deviations of the paper."""
    terms = (_SHAPES - 1) * np.log(hyper) - hyper / _SCALES - gammaln(_SHAPES) - _SHAPES * np.log(_SCALES)
    return terms.sum(axis=-1)


@dataclass(frozen=True, eq=False)
class PathDraws:
    expected: Floats
    """Paths without future shocks, by draw, step and series."""
    shocked: Floats


class HierarchicalVar:
    """`psi` scales the priors: one error variance per column of `y`."""

    def __init__(self, y: Floats, lags: int, psi: Floats) -> None:
        rows, series = lagged_rows(y, lags), y.shape[1]
        self._recent, self._size, self._series = rows[-1], rows.shape[1], series
        level = y[lags : 2 * lags].mean(axis=0)
        # Cross-products of levels lose most of their digits, so the regressors become 1, lag 1 less its initial
        # level, and each further lag less lag 1. The dummy observations then touch one regressor each.
        self._basis = np.eye(self._size)
        self._basis[0, 1 : 1 + series] = -level
        self._basis[1 : 1 + series, 1 + series :] = -np.tile(np.eye(series), lags - 1)
        self._random_walk = np.eye(self._size, series, k=-1)
        data = np.hstack([rows[:-1] @ self._basis, y[lags:] - y[lags - 1 : -1]])
        width = data.shape[1]
        basis = np.pad(self._basis, ((0, 0), (0, series)))
        lag_precision = np.kron(np.arange(1.0, lags + 1) ** 2, psi)
        self._fixed = data.T @ data + np.outer(basis[0], basis[0]) / _CONSTANT_VARIANCE
        self._fixed[self._size :, self._size :] += np.diag(psi)
        self._priors = np.zeros((3, width, width))
        self._priors[0] = basis[1:].T * lag_precision @ basis[1:]
        self._priors[1, 1 : 1 + series, 1 : 1 + series] = np.diag(level**2)
        self._priors[2, 0, 0] = 1.0
        self._level_terms = level**2 * (1 / lag_precision).reshape(lags, series).sum(axis=0)
        prior_degrees = (series + 2) + (series + 1)
        self._degrees = prior_degrees + len(data)
        self._constant = (
            multigammaln(self._degrees / 2, series)
            - multigammaln(prior_degrees / 2, series)
            + prior_degrees / 2 * np.log(psi).sum()
            + series / 2 * (np.log(lag_precision).sum() - np.log(_CONSTANT_VARIANCE) - len(data) * np.log(np.pi))
        )

    def _factors(self, hyper: Floats) -> Iterator[Floats]:
        """Cholesky factors of the posterior cross-products, in chunks that stay in the processor's cache."""
        chunk = max(_CHUNK_NUMBERS // self._fixed.size, 1)
        for first in range(0, len(hyper), chunk):
            products = np.tensordot(hyper[first : first + chunk] ** -2.0, self._priors, axes=1)
            products += self._fixed
            yield np.linalg.cholesky(products)

    def log_marginal_likelihood(self, hyper: Floats) -> Floats:
        logs = np.log(np.concatenate([np.diagonal(factor, axis1=1, axis2=2).copy() for factor in self._factors(hyper)]))
        tightness, soc, sur = hyper.T
        # The determinant of the prior precision, by the matrix determinant lemma over the dummy observations.
        spread = tightness[:, None] ** 2 * self._level_terms
        narrowed = 1 + spread / soc[:, None] ** 2
        log_determinant = (
            np.log(narrowed).sum(axis=1)
            + np.log1p((_CONSTANT_VARIANCE + (spread / narrowed).sum(axis=1)) / sur**2)
            - 2 * (self._size - 1) * np.log(tightness)
        )
        return (
            self._constant
            + self._series * (log_determinant / 2 - logs[:, : self._size].sum(axis=1))
            - self._degrees * logs[:, self._size :].sum(axis=1)
        )

    def _log_posterior(self, logs: Floats) -> Floats:
        return self.log_marginal_likelihood(np.exp(logs)) + log_hyperprior(np.exp(logs))

    def mode(self) -> Floats:
        """The hyperparameters of the highest posterior density."""
        step = 1e-4
        stencil = step * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])

        def descent(logs: Floats) -> tuple[float, Floats]:
            values = -self._log_posterior(logs + stencil)
            return values[0], (values[1:4] - values[4:]) / (2 * step)

        bounds = list(zip(_LOWER, _UPPER, strict=True))
        return np.exp(minimize(descent, np.log(_MODES), jac=True, method="L-BFGS-B", bounds=bounds).x)

    def coefficients(self, hyper: Floats) -> Floats:
        """The posterior mean at one set of hyperparameters, with rows as in `lagged_rows`."""
        return self._solve(next(self._factors(hyper[None])), 0.0)[0]

    def path(self, hyper: Floats) -> Floats:
        return iterate(self.coefficients(hyper), self._recent, np.zeros((MAX_HORIZON, self._series)))

    def _solve(self, factors: Floats, noise: Floats | float) -> Floats:
        """Back substitution, a regressor at a time for all draws at once."""
        solution = factors[:, self._size :, : self._size].mT + noise
        for row in reversed(range(self._size)):
            later = slice(row + 1, self._size)
            solution[:, row] -= (factors[:, None, later, row] @ solution[:, later])[:, 0]
            solution[:, row] /= factors[:, row, row, None]
        return self._random_walk + self._basis @ solution

    def sample_hyperparameters(self, draws: int, generator: np.random.Generator) -> Floats:
        """A Metropolis-Hastings chain from the mode, with proposals from a Student's t fitted to the log posterior.

        No proposal depends on the state of the chain, so all are scored in one batch.
        """
        centre = np.log(self.mode())
        normal = generator.standard_normal((draws + 1, 3))
        standard = normal / np.sqrt(generator.chisquare(_PROPOSAL_DEGREES, (draws + 1, 1)) / _PROPOSAL_DEGREES)
        standard[0] = 0
        logs = centre + standard @ self._posterior_root(centre).T
        inside = ((logs >= _LOWER - 1e-9) & (logs <= _UPPER + 1e-9)).all(axis=1)
        weights = np.full(draws + 1, -np.inf)
        weights[inside] = self._log_posterior(logs[inside]) + logs[inside].sum(axis=1)
        weights += (_PROPOSAL_DEGREES + 3) / 2 * np.log1p((standard**2).sum(axis=1) / _PROPOSAL_DEGREES)
        state, states = 0, []
        for proposal, slack in enumerate(generator.standard_exponential(draws), start=1):
            if weights[proposal] + slack > weights[state]:
                state = proposal
            states.append(state)
        return np.exp(logs[states])

    def _posterior_root(self, centre: Floats) -> Floats:
        """A root of the inverse curvature at the mode, bounded where the posterior is flat."""
        step = 0.05 * np.eye(3)
        corners = [centre + a * step[:, None] + b * step[None] for a in (1, -1) for b in (1, -1)]
        values = self._log_posterior(np.reshape(corners, (-1, 3))).reshape(4, 3, 3)
        curvature, axes = np.linalg.eigh((values[1] + values[2] - values[0] - values[3]) / (4 * 0.05**2))
        return (axes / np.sqrt(np.maximum(curvature, 0.25))) @ axes.T

    def sample_paths(self, hyper: Floats, generator: np.random.Generator) -> PathDraws:
        """For each row of `hyper`, a draw of the covariance and the coefficients, iterated twelve months."""
        series, expected, shocked = self._series, [], []
        for factors in self._factors(hyper):
            count = len(factors)
            # Bartlett's decomposition: root' root is inverse Wishart.
            bartlett = np.tril(generator.standard_normal((count, series, series)), -1)
            diagonal = np.sqrt(generator.chisquare(self._degrees - np.arange(series), (count, series)))
            bartlett[:, range(series), range(series)] = diagonal
            root = np.linalg.solve(bartlett, factors[:, self._size :, self._size :].mT)
            coefficients = self._solve(factors, generator.standard_normal((count, self._size, series)) @ root)
            shocks = generator.standard_normal((count, MAX_HORIZON, series)) @ root
            calm, disturbed = iterate(coefficients, self._recent, np.stack([np.zeros_like(shocks), shocks]))
            expected.append(calm)
            shocked.append(disturbed)
        return PathDraws(np.concatenate(expected), np.concatenate(shocked))
