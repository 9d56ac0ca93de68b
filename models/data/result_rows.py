"""Rows for result tables, kept as plain arrays until they are wanted: making a table takes longer than a fit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

Columns: TypeAlias = dict[str, np.ndarray]
Rows: TypeAlias = pd.DataFrame | Columns


class Tables(Mapping[str, pd.DataFrame]):
    """Tables by name, each given as a table or as its columns."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.rows: dict[str, Rows] = dict(given.rows if isinstance(given, Tables) else given)

    def __getitem__(self, name: str) -> pd.DataFrame:
        rows = self.rows[name]
        return pd.DataFrame(rows) if isinstance(rows, dict) else rows

    def __contains__(self, name: object) -> bool:
        return name in self.rows

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __or__(self, more: Mapping[str, Any]) -> "Tables":
        return Tables(self.rows | Tables(more).rows)


def row_count(rows: Rows) -> int:
    return len(next(iter(rows.values()))) if isinstance(rows, dict) else len(rows)


def stacked(parts: Sequence[Rows]) -> pd.DataFrame:
    """One table from parts with the same columns."""
    plain = [part for part in parts if isinstance(part, dict)]
    if len(plain) < len(parts):
        return pd.concat([pd.DataFrame(part) for part in parts], ignore_index=True)
    return pd.DataFrame({name: np.concatenate([part[name] for part in plain]) for name in plain[0]})
