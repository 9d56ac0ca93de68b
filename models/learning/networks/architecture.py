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
    filters: int = 0
    pooling: int = 1
