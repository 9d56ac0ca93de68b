"""Which assets a selection has outdated, and the Dagster runs that bring them up to date."""

from dataclasses import dataclass, field

from dagster import AssetKey, AssetMaterialization, DagsterInstance

from cpicast.assets.forecasts import DATA_VERSION_TAG
from cpicast.assets.incremental.fingerprints import series_version
from cpicast.assets.incremental.grids import grid_of
from cpicast.assets.incremental.rolling_forecasts import RollingForecasts
from cpicast.assets.incremental.selection import SELECTION_TAG, Selection
from cpicast.assets.incremental.stored_forecasts import FEATURES, CellGrid
from cpicast.assets.incremental.summaries import outdated_summaries, summaries_of
from cpicast.assets.keys import asset_key, model_key
from cpicast.assets.partitions import Cell, partition_key
from cpicast.assets.vintage import vintage_version
from cpicast.models.data.months import format_month

STUDY_TAG = "cpicast/study"
ORIGINS_TAG = "cpicast/origins"
"""The span of origins that a run recomputes, for people reading the list of runs."""


@dataclass
class OutdatedAssets:
    data: list[AssetKey] = field(default_factory=list)
    cells: dict[AssetKey, set[Cell]] = field(default_factory=dict)
    """The outdated partitions of each asset, upstream first."""
    summaries: list[AssetKey] = field(default_factory=list)

    @property
    def assets(self) -> list[AssetKey]:
        return [*self.data, *self.cells, *self.summaries]

    def split(self) -> list["OutdatedAssets"]:
        """Parts whose assets share an outdated partition: a run materializes its own partitions in every asset."""
        parts, shared = [OutdatedAssets(self.data)], None
        for key, cells in self.cells.items():
            if shared is not None and shared.isdisjoint(cells):
                parts.append(OutdatedAssets())
                shared = None
            shared = cells if shared is None else shared & cells
            parts[-1].cells[key] = cells
        parts[-1].summaries = self.summaries
        return [part for part in parts if part.assets]

    def own_partitions(self) -> list[Cell]:
        """The run's partitions in Dagster's eyes: neighbouring horizons of the newest origin that most assets need."""
        everywhere = set.intersection(*self.cells.values()) or {max(next(iter(self.cells.values())))}
        origin = max(origin for origin, _ in everywhere)
        horizons = sorted(horizon for one, horizon in everywhere if one == origin)
        return [(origin, h) for position, h in enumerate(horizons) if h == horizons[0] + position]

    def tags(self, study: str, selection: Selection) -> dict[str, str]:
        tags = {STUDY_TAG: study, SELECTION_TAG: selection.model_dump_json(exclude_none=True)}
        if not self.cells:
            return tags
        origins = sorted(origin for cells in self.cells.values() for origin, _ in cells)
        span = f"{format_month(origins[0])}:{format_month(origins[-1])}"
        return tags | {ORIGINS_TAG: span} | range_tags(self.own_partitions())


def range_tags(cells: list[Cell]) -> dict[str, str]:
    return {
        "dagster/asset_partition_range_start": partition_key(cells[0]),
        "dagster/asset_partition_range_end": partition_key(cells[-1]),
    }


def find_outdated(rolling: RollingForecasts, instance: DagsterInstance) -> OutdatedAssets:
    study = rolling.loaded.study
    loaded, stored, grid = rolling.loaded, rolling.stored, CellGrid.of(rolling.loaded)
    versions = {
        asset_key(study, "raw", series): series_version(loaded.vintages[series]) for series in loaded.dataset.series
    }
    versions[asset_key(study, "vintage")] = vintage_version(loaded)
    names = {model_key(study, name, stored.model(name)): name for name in (FEATURES, *loaded.models)}
    summaries = [asset_key(study, name) for name in summaries_of(study)]
    events = instance.get_latest_materialization_events([*versions, *names, *summaries])
    logged = {
        key: event.asset_materialization for key, event in events.items() if event and event.asset_materialization
    }

    outdated = OutdatedAssets([key for key, version in versions.items() if _version(logged.get(key)) != version])
    for key, name in names.items():
        own = grid_of(loaded, name, grid)
        everything = {(origin, horizon) for _, origin in own.places for horizon in own.horizons}
        # An instance that has never seen an asset, being new or wiped, is told all of it.
        if cells := stored.pending(name, own) if key in logged else everything:
            outdated.cells[key] = cells
    unseen = any(key not in logged for key in summaries)
    outdated.summaries = (
        summaries if outdated.cells or unseen else [asset_key(study, name) for name in outdated_summaries(loaded)]
    )
    return outdated


def _version(materialization: AssetMaterialization | None) -> str | None:
    return (materialization.tags or {}).get(DATA_VERSION_TAG) if materialization else None
