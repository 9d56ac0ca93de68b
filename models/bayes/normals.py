"""Normal draws for the samplers' inner loops, by the ziggurat in the form of Doornik (2005).

A sweep needs thousands. NumPy's ziggurat calls out for its bits and branches on a random sign; this one keeps a
SplitMix64 stream (Steele, Lea and Flood, 2014) in a register, seeded afresh from the caller's generator.
"""

import math

import numpy as np

from cpicast.models.data.months import Floats
from cpicast.models.lanes import kernel

_LAYERS = 256
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_TAIL = 3.6541528853610088


def _layer_edges() -> Floats:
    """The widths of layers of equal area under exp(-x^2 / 2). The lowest layer includes the tail."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@kernel
def _scramble(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def _uniform(bits: np.uint64) -> float:
    """Strictly between 0 and 1, from the top 52 bits."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def fill_normal(generator: np.random.Generator, out: Floats, columns: int) -> None:
    """Fills the first `columns` of each row."""
    state = _scramble(np.uint64(generator.random() * 2.0**53))
    for row in range(len(out)):
        for column in range(columns):
            while True:
                state += _STRIDE
                bits = _scramble(state)
                layer = np.int64(bits & np.uint64(_LAYERS - 1))
                x = (2 * _uniform(bits) - 1) * _EDGES[layer]
                if abs(x) < _EDGES[layer + 1]:
                    break
                state += _STRIDE
                height = _uniform(_scramble(state))
                if layer == 0:
                    # Marsaglia's draw from the tail: `height` and each further uniform propose a distance.
                    while True:
                        state += _STRIDE
                        beyond = -math.log(height) / _TAIL
                        if beyond * beyond < -2 * math.log(_uniform(_scramble(state))):
                            break
                        state += _STRIDE
                        height = _uniform(_scramble(state))
                    x = math.copysign(_TAIL + beyond, x)
                    break
                if _HEIGHTS[layer] + height * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
                    break
            out[row, column] = x
