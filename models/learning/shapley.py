"""Shapley values of any function, by walking from a reference point to the point explained in random orders.

Each walk's steps add up to the whole difference, so the values sum to the prediction however few walks are taken
(Strumbelj and Kononenko, 2014). Each order is also walked backwards, which is exact up to pairwise interactions.
"""

from collections.abc import Callable

import numpy as np

from cpicast.models.data.months import Floats

_CELLS_PER_CALL = 2_000_000


def sampled_shapley(
    function: Callable[[Floats], Floats], point: Floats, references: Floats, orders: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The base value and, along the first axis, each player's contribution. Both keep the shape of one output.

    The players are the last axis of `point`. `function` maps a stack of points to a stack of outputs. The orders take
    their starting points from `references` in turn.
    """
    players = point.shape[-1]
    forward = np.array([rng.permutation(players) for _ in range(orders)])
    turns = np.concatenate([forward, players - 1 - forward])
    starts = np.tile(np.arange(orders) % len(references), 2)
    walk, step = np.divmod(np.arange(len(turns) * (players + 1)), players + 1)
    size, outputs = max(_CELLS_PER_CALL // point.size, 1), []
    for first in range(0, len(walk), size):
        rows = slice(first, first + size)
        moved = (turns[walk[rows]] < step[rows, None]).reshape(-1, *[1] * (point.ndim - 1), players)
        outputs.append(function(np.where(moved, point, references[starts[walk[rows]]])))
    values = np.concatenate(outputs).reshape(len(turns), players + 1, *outputs[0].shape[1:])
    steps = np.diff(values, axis=1)
    return values[:, 0].mean(axis=0), steps[np.arange(len(turns))[:, None], turns].mean(axis=0)
