"""One line of the registry."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Entry:
    path: str
    """`module:Class` under `cpicast.models`. In a registered name, `{p}` sets the class's field `lags`."""
    summary: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    quick: Mapping[str, Any] = field(default_factory=dict)
    """Further settings under which the same code runs in a moment. The contract suite uses them."""
