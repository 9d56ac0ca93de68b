"""From a table by month and part to the layers of a stacked chart."""

from collections.abc import Callable, Collection

import pandas as pd

from cpicast.assets.report.blocks import PALE, PALETTE, Trace
from cpicast.assets.report.wording import Wording


def largest_parts(parts: pd.DataFrame, never: Collection[str] = ()) -> list[str]:
    """As many columns as there are colours, in the table's order."""
    largest = parts.drop(columns=list(never), errors="ignore").abs().mean().nlargest(len(PALETTE))
    return [name for name in parts if name in largest.index]


def layers(parts: pd.DataFrame, shown: list[str], label: Callable[[str], str], say: Wording) -> list[Trace]:
    """A layer for each of `shown` and one for the rest, so that the stack keeps its total."""
    traces = [Trace(label(name), parts[name], colour) for name, colour in zip(shown, PALETTE, strict=False)]
    rest = parts.drop(columns=shown)
    if len(rest.columns):
        name = label(rest.columns[0]) if len(rest.columns) == 1 else say("words.others")
        traces.append(Trace(name, rest.sum(axis=1, min_count=1), PALE))
    return traces
