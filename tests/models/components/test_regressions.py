import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpicast.models.components.regressions import (
    LARGEST_ROOT,
    Equation,
    Minnesota,
    SubsetRegressions,
    all_subsets,
    forecast_blocks,
)

ROWS, STEPS = np.arange(5, 80), 4


def one_at_a_time(y, x, equation):
    """The textbook way: one design matrix, and the prior as dummy observations for each equation."""
    lags, series = range(1, equation.own_lags + 1), y.shape[1]

    def row(values, month):
        return np.hstack([1, *(values[month - lag] for lag in lags), *(x[month - j] for j in equation.exogenous_lags)])

    design = np.array([row(y, month) for month in ROWS])
    coefficients = []
    for one in range(series):
        stiffness = np.zeros(design.shape[1])
        if prior := equation.prior:
            sds = [
                np.sqrt(np.polyfit(y[ROWS - 1, j], y[ROWS, j], 1, full=True)[1][0] / len(ROWS)) for j in range(series)
            ]
            own = [lag * sds[j] / (1 if j == one else prior.cross) for lag in lags for j in range(series)]
            spreads = design[:, 1 + len(own) :].std(axis=0) * np.repeat(
                np.maximum(equation.exogenous_lags, 1), x.shape[1]
            )
            stiffness[1:] = np.append(own, spreads) / prior.tightness
        outcomes = np.append(y[ROWS, one], np.zeros(len(stiffness)))
        coefficients.append(np.linalg.lstsq(np.vstack([design, np.diag(stiffness)]), outcomes, rcond=None)[0])
    values = list(y)
    for month in range(len(y), len(y) + STEPS):
        values.append(np.array(coefficients) @ row(values, month))
    return np.array(values[len(y) :])


@given(st.integers(0, 1000), st.sampled_from([(0, None), (2, None), (1, Minnesota()), (2, Minnesota(0.5, 0.3))]))
def test_the_batch_equals_separate_regressions(seed, kind):
    rng = np.random.default_rng(seed)
    x = rng.normal(1, [1, 20], (80 + STEPS, 2))
    y = rng.normal(0.5, [1, 3, 0.2, 1, 1], (80, 5)) + 0.3 * x[:80, :1]
    equation, subsets = Equation(kind[0], (0, 2), kind[1]), all_subsets(2)
    blocks = [np.array([0, 3]), np.array([1]), np.array([2, 4])]
    batch = forecast_blocks(SubsetRegressions(x, subsets, equation, ROWS, STEPS), y, blocks)
    subset = seed % len(subsets)
    for block in blocks:
        np.testing.assert_allclose(
            batch[subset][:, block], one_at_a_time(y[:, block], x[:, subsets[subset]], equation), atol=1e-6
        )


def test_an_explosive_fit_is_capped():
    y = 1.05 ** np.arange(80.0)[:, None]
    regressions = SubsetRegressions(np.empty((90, 0)), all_subsets(0), Equation(1, (0,)), ROWS, STEPS)
    steps = np.diff(forecast_blocks(regressions, y, [np.array([0])]).ravel())
    assert steps[1:] / steps[:-1] == pytest.approx(LARGEST_ROOT)


def test_subsets_with_too_many_coefficients_give_no_forecast():
    rng = np.random.default_rng(0)
    regressions = SubsetRegressions(
        rng.normal(size=(40, 2)), all_subsets(2), Equation(1, tuple(range(9))), ROWS[:25], 1
    )
    paths = forecast_blocks(regressions, rng.normal(size=(30, 1)), [np.array([0])])
    assert np.isnan(paths).ravel().tolist() == [False, False, False, True]
