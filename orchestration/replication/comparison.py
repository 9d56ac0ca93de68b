"""What a replication prints."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Comparison:
    """Our figures beside a paper's. The notes say where the data differ."""

    title: str
    table: pd.DataFrame
    notes: Sequence[str] = ()
