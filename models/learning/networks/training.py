"""The networks' layers and training loop. Importing this module imports torch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from cpicast.models.data.months import Floats
from cpicast.models.learning.networks.architecture import Architecture
from cpicast.models.learning.problem import Choice, Fit

_ACTIVATIONS: dict[object, Callable[[], nn.Module]] = {"linear": nn.Identity, "relu": nn.ReLU, "tanh": nn.Tanh}
_KERNEL = 3
_Windows = TypeVar("_Windows", Floats, Tensor)


class DenseLayer(nn.Module):
    def __init__(self, window: int, variables: int, units: int, activation: nn.Module) -> None:
        super().__init__()
        self.first, self.activation = nn.Linear(window * variables, units), activation

    def input_lengths(self) -> Tensor:
        """For each input, the length of the weights that leave it."""
        return self.first.weight.norm(dim=0)

    def forward(self, windows: Tensor) -> Tensor:
        return self.activation(self.first(windows.flatten(1)))


class ConvolutionalLayer(nn.Module):
    def __init__(self, model: Architecture, variables: int, units: int, activation: nn.Module) -> None:
        super().__init__()
        self.first = nn.Conv1d(variables, model.filters, _KERNEL)
        self.dense = nn.Linear(model.filters * ((model.window - _KERNEL + 1) // model.pooling), units)
        self.rest = nn.Sequential(activation, nn.MaxPool1d(model.pooling), nn.Flatten(), self.dense, activation)

    def input_lengths(self) -> Tensor:
        return torch.cat([self.first.weight.flatten(1).norm(dim=0), self.dense.weight.norm(dim=0)])

    def forward(self, windows: Tensor) -> Tensor:
        # Newest month first: with an odd length, pooling drops the last position.
        return self.rest(self.first(windows.flip(1).transpose(1, 2)))


class RecurrentLayer(nn.Module):
    """torch's fused layers know only tanh. With another activation the same weights are stepped through by hand."""

    def __init__(self, kind: str, variables: int, units: int, activation: nn.Module) -> None:
        super().__init__()
        self.kind, self.activation = kind, activation
        self.cells = {"rnn": nn.RNN, "lstm": nn.LSTM, "gru": nn.GRU}[kind](variables, units, batch_first=True)

    def input_lengths(self) -> Tensor:
        return self.cells.weight_ih_l0.norm(dim=0)

    def forward(self, windows: Tensor) -> Tensor:
        return self.cells(windows)[0][:, -1] if isinstance(self.activation, nn.Tanh) else self.stepped(windows)

    def stepped(self, windows: Tensor) -> Tensor:
        cells, activation = self.cells, self.activation
        state = memory = windows.new_zeros(len(windows), cells.hidden_size)
        for incoming in nn.functional.linear(windows, cells.weight_ih_l0, cells.bias_ih_l0).unbind(1):
            carried = nn.functional.linear(state, cells.weight_hh_l0, cells.bias_hh_l0)
            if self.kind == "lstm":
                admit, keep, candidate, emit = (incoming + carried).chunk(4, dim=1)
                memory = keep.sigmoid() * memory + admit.sigmoid() * activation(candidate)
                state = emit.sigmoid() * activation(memory)
            elif self.kind == "gru":
                reset, keep, _ = (incoming + carried).sigmoid().chunk(3, dim=1)
                candidate = activation(incoming.chunk(3, dim=1)[2] + reset * carried.chunk(3, dim=1)[2])
                state = keep * state + (1 - keep) * candidate
            else:
                state = activation(incoming + carried)
        return state


@contextmanager
def _reproducibly() -> Iterator[None]:
    """One thread and cuDNN's deterministic kernels, leaving the caller's own torch settings as they were."""
    threads, cudnn = torch.get_num_threads(), torch.backends.cudnn
    before = cudnn.deterministic, cudnn.benchmark
    torch.set_num_threads(1)
    cudnn.deterministic, cudnn.benchmark = True, False
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        cudnn.deterministic, cudnn.benchmark = before


class Training(Fit):
    """A network and its optimiser. Initial weights and the order of examples come from the seed alone."""

    def __init__(self, model: Architecture, choice: Choice, x: Floats, y: Floats, seed: int) -> None:
        self.model, self.generator = model, torch.Generator().manual_seed(seed)
        self.device = torch.device("cuda" if model.device == "auto" and torch.cuda.is_available() else "cpu")
        self.x, self.y = self._tensor(x), self._tensor(y)
        # With equal weights the noise of eleven far horizons stops training before the first is learned.
        emphasis = 1 / np.arange(1, y.shape[1] + 1) ** 2 if model.direct else np.ones(y.shape[1])
        self.emphasis = self._tensor(emphasis / emphasis.sum())
        (_, window, variables), units = x.shape, int(choice["units"])
        activation = _ACTIVATIONS[choice["activation"]]()
        self.hidden: DenseLayer | ConvolutionalLayer | RecurrentLayer
        with torch.random.fork_rng(devices=[]):
            if model.kind == "convolutional":
                self.hidden = ConvolutionalLayer(model, variables, units, activation)
            elif model.kind == "dense":
                self.hidden = DenseLayer(window, variables, units, activation)
            else:
                self.hidden = RecurrentLayer(model.kind, variables, units, activation)
            output = nn.Linear(units, y.shape[1])
        self.net, self.last = nn.Sequential(self.hidden, output), _ACTIVATIONS[choice["output_activation"]]()
        for weights in self.net.parameters():
            if weights.dim() > 1:
                nn.init.xavier_uniform_(weights, generator=self.generator)
            else:
                nn.init.zeros_(weights)
        with torch.no_grad():
            # Starting near the mean keeps a relu output alive, and makes a network that stops early a modest one.
            output.weight.mul_(0.1)
            output.bias.copy_(torch.tensor((y - self._start(x)).mean(axis=0)))
        self.net.to(self.device)
        self.optimiser = torch.optim.Adam(self.net.parameters(), lr=float(choice["learning_rate"]), fused=True)

    def _tensor(self, values: Floats) -> Tensor:
        return torch.from_numpy(np.array(values, np.float32, order="C")).to(self.device)

    def _start(self, windows: _Windows) -> _Windows | float:
        """What the outputs are changes from. A direct network's are all of the target, the last series."""
        if not self.model.changes:
            return 0.0
        return windows[:, -1, -1:] if self.model.direct else windows[:, -1]

    def _outputs(self, x: Tensor) -> Tensor:
        # The activation bounds the level. On the change, a relu would forbid every fall and die at "no change".
        return self.last(self.net(x) + self._start(x))

    def _loss(self, x: Tensor, y: Tensor) -> Tensor:
        return ((self._outputs(x) - y) ** 2).mean(dim=0) @ self.emphasis

    def error(self, x: Floats, y: Floats) -> float:
        """The loss that training minimises, without its penalty."""
        with _reproducibly(), torch.no_grad():
            return float(self._loss(self._tensor(x), self._tensor(y)))

    def run_epoch(self) -> None:
        with _reproducibly():
            for rows in torch.randperm(len(self.x), generator=self.generator).split(self.model.batch_size):
                self.optimiser.zero_grad()
                loss = self._loss(self.x[rows], self.y[rows])
                if self.model.lasso:
                    loss = loss + self.model.lasso * self.hidden.input_lengths().sum()
                loss.backward()
                nn.utils.clip_grad_norm_(self.net.parameters(), 1.0)
                self.optimiser.step()

    def predict(self, x: Floats) -> Floats:
        with _reproducibly(), torch.no_grad():
            return self._outputs(self._tensor(x)).cpu().numpy().astype(float)
