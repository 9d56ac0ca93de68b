"""Vintages on disk: numbered Parquet batches that are written once and never changed.

A batch holds the editions of one intake. A series' first edition in a batch is complete and each later one lists what
changed, with NaN for a dropped value, so any first few batches are the store as it once was.
"""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from cpicast.models.data.vintages import Observations, Vintage, replay_changes
from cpicast.models.errors import InputError
from cpicast.resources.atomic import checksum, write_atomically

_BATCH = re.compile(r"(\d{6})-([0-9a-f]{20})\.parquet")
_RESTORE = "Vintages are never guessed: restore it from a backup, or move its folder away and take the files in again"


@dataclass(frozen=True, eq=False)
class Edition:
    vintage: Vintage
    file: str
    dated: bool
    """The file stated the moment of release. Otherwise it is the moment of intake."""


class StoredVintages(Mapping[str, Sequence[Vintage]]):
    """The histories in some batches. A series is unpacked when it is first asked for."""

    def __init__(self, batches: Sequence[str], frames: Sequence[pd.DataFrame]) -> None:
        self.batches = tuple(batches)
        self._frames = frames
        self._editions: dict[str, list[Edition]] = {}
        self._vintages: dict[str, list[Vintage]] = {}

    @cached_property
    def _rows(self) -> dict[str, list[tuple["_Batch", slice]]]:
        rows: dict[str, list[tuple[_Batch, slice]]] = {}
        for frame in self._frames:
            batch = _Batch(frame)
            for series, positions in frame.groupby("series", sort=False, observed=True).indices.items():
                rows.setdefault(str(series), []).append((batch, slice(positions[0], positions[-1] + 1)))
        return rows

    def editions(self, series: str) -> list[Edition]:
        if series not in self._editions:
            found = [edition for batch, rows in self._rows.get(series, ()) for edition in batch.editions(rows)]
            self._editions[series] = sorted(found, key=lambda edition: edition.vintage.released)
        return self._editions[series]

    def __getitem__(self, series: str) -> list[Vintage]:
        if series not in self._rows:
            raise KeyError(series)
        if series not in self._vintages:
            self._vintages[series] = [edition.vintage for edition in self.editions(series)]
        return self._vintages[series]

    def __contains__(self, series: object) -> bool:
        return series in self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


class VintageStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def batches(self) -> list[str]:
        names = sorted(path.name for path in self.folder.glob("*.parquet") if _BATCH.fullmatch(path.name))
        for number, name in enumerate(names, start=1):
            if int(name[:6]) != number:
                raise InputError(f"{self.folder}: vintage batch {number:06d} is missing. {_RESTORE}")
        return names

    def load(self, batches: Sequence[str] | None = None) -> StoredVintages:
        batches = self.batches() if batches is None else batches
        return StoredVintages(batches, [self._read(name) for name in batches])

    def require(self, batch: str) -> None:
        if not (self.folder / batch).is_file():
            raise InputError(f"{self.folder / batch}: this vintage batch is missing. {_RESTORE}")

    def _read(self, batch: str) -> pd.DataFrame:
        self.require(batch)
        data = (self.folder / batch).read_bytes()
        if checksum(data) not in batch:
            raise InputError(f"{self.folder / batch}: this vintage batch is damaged (wrong checksum). {_RESTORE}")
        return pd.read_parquet(io.BytesIO(data))

    def append(self, added: Mapping[str, Sequence[Edition]]) -> str:
        """The name of the new batch. The caller holds the intake lock."""
        data = pack(added).to_parquet(index=False, compression="zstd")
        name = f"{len(self.batches()) + 1:06d}-{checksum(data)}.parquet"
        write_atomically(self.folder / name, data)
        return name


def pack(added: Mapping[str, Sequence[Edition]]) -> pd.DataFrame:
    labels, dates, values = [], [], []
    for series, editions in added.items():
        before: Observations | None = None
        for edition in sorted(editions, key=lambda edition: edition.vintage.released):
            now = edition.vintage.observations()
            changed_dates, changed_values = _difference(before, now)
            labels.append((series, edition.vintage.released, edition.file, edition.dated))
            dates.append(changed_dates)
            values.append(changed_values)
            before = now
    heads = pd.DataFrame(labels, columns=["series", "released", "file", "dated"])
    heads = heads.astype({"series": "category", "released": "datetime64[us]", "file": "category"})
    rows = heads.take(np.repeat(np.arange(len(heads)), [len(part) for part in dates])).reset_index(drop=True)
    return rows.assign(date=np.concatenate(dates).astype("datetime64[ms]"), value=np.concatenate(values))


def _difference(before: Observations | None, now: Observations) -> tuple[np.ndarray, np.ndarray]:
    dates, values = now.dates, now.values
    if before is not None and np.array_equal(before.dates, now.dates[: len(before)]):
        changed = np.append(before.values != values[: len(before)], np.ones(len(now) - len(before), bool))
        dates, values = dates[changed], values[changed]
    elif before is not None:
        grid = np.union1d(before.dates, now.dates)
        old, new = np.full(len(grid), np.nan), np.full(len(grid), np.nan)
        old[np.searchsorted(grid, before.dates)], new[np.searchsorted(grid, now.dates)] = before.values, now.values
        dates, values = grid[old != new], new[old != new]
    if len(dates):
        return dates, values
    # An edition needs a row to exist. Repeating a value, or dropping one that is not there, changes nothing.
    return (now.dates[:1], now.values[:1]) if len(now) else (np.zeros(1, "datetime64[D]"), np.full(1, np.nan))


class _Batch:
    """A batch's columns as arrays: slicing a table for each of hundreds of series and weeks would be slow."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._released, self._dates = frame["released"].to_numpy("datetime64[us]"), frame["date"].to_numpy()
        self._values, self._dated = frame["value"].to_numpy(float), frame["dated"].to_numpy()
        self._file_codes, files = pd.factorize(frame["file"])
        self._files = np.array(files.tolist(), object)

    def editions(self, rows: slice) -> list[Edition]:
        released = self._released[rows]
        vintages = replay_changes(self._dates[rows], self._values[rows], released)
        heads = rows.start + np.flatnonzero(np.append(True, released[1:] != released[:-1]))
        files = self._files[self._file_codes[heads]].tolist()
        return [Edition(*one) for one in zip(vintages, files, self._dated[heads].tolist(), strict=True)]
