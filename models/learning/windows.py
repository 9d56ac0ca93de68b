"""Sliding windows over a panel: the tensor and the block matrix of Dzhunkeev (2026), algorithms 1 and 2."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpicast.models.data.months import Floats


def window_tensor(panel: Floats, window: int, steps: int) -> tuple[Floats, Floats]:
    """Inputs by example, month and variable, and the `steps` months that follow each, shaped likewise."""
    spans = sliding_window_view(panel, window + steps, axis=0).transpose(0, 2, 1)
    return spans[:, :window], spans[:, window:]


def block_matrix(panel: Floats, window: int, steps: int) -> tuple[Floats, Floats]:
    """The tensor with each variable's window as a row of its own, so that one estimator learns from every series."""
    inputs, outputs = window_tensor(panel, window, steps)
    return inputs.transpose(0, 2, 1).reshape(-1, window), outputs.transpose(0, 2, 1).reshape(-1, steps)


def roll_forward(predict: Callable[[Floats], Floats], windows: Floats, steps: int) -> Floats:
    """Recursive forecasts: each month predicted joins the window and its oldest month leaves. Time is axis 1."""
    length = windows.shape[1]
    for _ in range(steps):
        windows = np.concatenate([windows, predict(windows[:, -length:])[:, None]], axis=1)
    return windows[:, length:]
