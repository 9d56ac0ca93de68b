"""Cases small enough to work out on paper. Arrays are (candidate, step, part)."""

import numpy as np
import pytest

from cpicast.models.components import rules


def candidates(*paths):
    return np.array(paths, float)[:, :, None]


def test_two_stages():
    outcome = np.array([[1.0]])
    # Errors 0.1, 0.3, 1, 2: the worse half goes, and the rest weigh 3/4 and 1/4.
    tests, forecasts = candidates([1.1], [1.3], [2], [3]), candidates([4], [8], [50], [90])
    subsets = rules.first_stage(tests, outcome, forecasts, drop=0.5)
    assert np.ravel(subsets) == pytest.approx([1.15, 5])
    # That model is off by 0.15 and the other by 0.6, so they weigh 4/5 and 1/5.
    single = rules.first_stage(candidates([0.4]), outcome, candidates([10]), drop=0.5)
    forecast, weights = rules.second_stage([subsets, single], outcome)
    assert weights.ravel() == pytest.approx([0.8, 0.2])
    assert forecast.item() == pytest.approx(6)


def test_longer_tests_score_the_price_level():
    # Errors of +1 and -1 leave the level off by 1 and then by 0.
    assert rules.level_losses(candidates([1, -1]), np.zeros((2, 1))).item() == pytest.approx(0.5**0.5)


@pytest.mark.parametrize(
    ("scores", "drop", "expected"),
    [
        ([0, 1, 0], 0, [0.5, 0, 0.5]),
        ([0, 0, 0, 0], 0.75, [0.25] * 4),
        ([1, 2, 3, 4], 0.75, [1, 0, 0, 0]),
        ([1, np.nan, 3], 0, [0.75, 0, 0.25]),
        ([1e-320, 1], 0, [1, 0]),
        ([2], 0.75, [1]),
    ],
)
def test_accuracy_weights(scores, drop, expected):
    assert rules.accuracy_weights(np.array(scores, float)[:, None], drop).ravel() == pytest.approx(expected)


@pytest.mark.parametrize(("loss", "expected"), [("rmse", 12.5**0.5), ("mae", 3.5), ("mape", (3 / 2 + 4 / 4) / 2)])
def test_losses(loss, expected):
    assert rules.losses(candidates([5, 0]), np.array([[2.0], [4]]), loss).item() == pytest.approx(expected)


def test_mape_survives_a_month_without_change():
    assert rules.losses(candidates([0.1]), np.zeros((1, 1)), "mape").item() == pytest.approx(2)
