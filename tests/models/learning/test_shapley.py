from itertools import permutations

import numpy as np
import pytest

from cpicast.models.learning import shapley
from cpicast.models.learning.shapley import sampled_shapley

POINT, REFERENCE = np.array([1.0, 2.0, -1.0, 3.0]), np.array([0.5, -1.0, 1.0, 0.0])


def by_definition(function):
    orders, values = list(permutations(range(4))), np.zeros(4)
    for order in orders:
        position = REFERENCE.copy()
        for player in order:
            before = function(position[None])[0]
            position[player] = POINT[player]
            values[player] += function(position[None])[0] - before
    return values / len(orders)


def sampled(function, orders):
    return sampled_shapley(function, POINT, REFERENCE[None], orders, np.random.default_rng(0))


def tangled(x):
    return np.tanh(x[:, 0] * x[:, 1] + x[:, 2]) * x[:, 1]


def test_one_order_is_exact_for_pairwise_interactions():
    def pairwise(x):
        return x[:, 0] * x[:, 1] + np.sin(x[:, 2]) * x[:, 0] + x[:, 3]

    assert sampled(pairwise, 1)[1] == pytest.approx(by_definition(pairwise))


def test_many_orders_approach_the_definition_and_an_idle_player_gets_nothing():
    parts = sampled(tangled, 2000)[1]
    assert parts == pytest.approx(by_definition(tangled), abs=0.03)
    assert parts[3] == 0


def test_values_sum_to_the_prediction_however_the_calls_are_split(monkeypatch):
    base, parts = sampled(tangled, 3)
    assert base + parts.sum() == pytest.approx(tangled(POINT[None])[0])
    monkeypatch.setattr(shapley, "_CELLS_PER_CALL", 13)
    assert sampled(tangled, 3)[1].tolist() == parts.tolist()
