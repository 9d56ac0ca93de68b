import numpy as np
import pytest

from cpicast.models.learning.windows import block_matrix, roll_forward, window_tensor

# The paper's sample of four months: x_{i,t} is written as 10 i + t, and y_t as 40 + t.
SAMPLE = np.array([[11, 21, 31, 41], [12, 22, 32, 42], [13, 23, 33, 43], [14, 24, 34, 44]], float)


def test_the_tensor_is_figure_3_1_1():
    inputs, outputs = window_tensor(SAMPLE, window=2, steps=1)
    assert inputs.tolist() == [[[11, 21, 31, 41], [12, 22, 32, 42]], [[12, 22, 32, 42], [13, 23, 33, 43]]]
    assert outputs.tolist() == [[[13, 23, 33, 43]], [[14, 24, 34, 44]]]


def test_the_block_matrix_is_figure_3_1_2():
    # The figure's third row reads x_{3,1} twice, a misprint by the algorithm and by its other seven rows.
    inputs, outputs = block_matrix(SAMPLE, window=2, steps=1)
    assert inputs.tolist() == [[11, 12], [21, 22], [31, 32], [41, 42], [12, 13], [22, 23], [32, 33], [42, 43]]
    assert outputs.tolist() == [[13], [23], [33], [43], [14], [24], [34], [44]]


def test_outputs_follow_their_own_window_over_several_steps():
    inputs, outputs = block_matrix(SAMPLE, window=1, steps=2)
    assert (outputs - inputs).tolist() == [[1, 2]] * 8


def test_recursive_forecasts_feed_on_themselves():
    path = roll_forward(lambda windows: windows.sum(axis=1), np.array([[1.0, 1.0]]), steps=5)
    assert path[0] == pytest.approx([2, 3, 5, 8, 13])
