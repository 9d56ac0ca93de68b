"""Which cells a run asks of each model."""

from cpicast.assets.incremental.judging import JUDGED
from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.stored_forecasts import CellGrid


def grid_of(loaded: LoadedStudy, name: str, asked: CellGrid) -> CellGrid:
    """All that was asked for, but of `judged` only the place for which there are judgements."""
    if name != JUDGED:
        return asked
    return CellGrid(
        [place for place in asked.places if place == (loaded.target, loaded.judging.origin)], asked.horizons
    )
