"""What a network's model tells its training, apart from the settings that are tuned."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Architecture:
    kind: str
    window: int
    direct: bool
    """One output per horizon, as against one step that is iterated."""
    batch_size: int
    lasso: float
    device: str
    changes: bool = False
    """The window's last month is added to the output layer, which so learns the change from it."""
    filters: int = 0
    pooling: int = 1
