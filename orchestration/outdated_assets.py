"""Which assets a selection has outdated, and the Dagster runs that bring them up to date."""

from dataclasses import dataclass, field

from dagster import AssetKey, AssetMaterialization, DagsterInstance

from cpicast.assets.data_assets import series_version, vintage_version
from cpicast.assets.forecast_assets import DATA_VERSION_TAG, model_key
from cpicast.assets.incremental.selection import SELECTION_TAG, Selection
from cpicast.assets.incremental.stored_forecasts import FEATURES, CellGrid
from cpicast.assets.partitions import Cell, partition_key
from cpicast.assets.summary_assets import SUMMARIES, outdated_summaries
from cpicast.assets.workbench import Workbench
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
        """Plans whose assets share an outdated partition: a run materializes its own partitions in every asset."""
        plans, shared = [OutdatedAssets(self.data)], None
        for key, cells in self.cells.items():
            if shared is not None and shared.isdisjoint(cells):
                plans.append(OutdatedAssets())
                shared = None
            shared = cells if shared is None else shared & cells
            plans[-1].cells[key] = cells
        plans[-1].summaries = self.summaries
        return [plan for plan in plans if plan.assets]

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


def make_plan(bench: Workbench, selection: Selection, instance: DagsterInstance) -> OutdatedAssets:
    rolling = bench.rolling(selection)
    loaded, stored, grid = rolling.loaded, rolling.stored, CellGrid.of(rolling.loaded)
    versions = {bench.key("raw", series): series_version(loaded.vintages[series]) for series in loaded.dataset.series}
    versions[bench.key("vintage")] = vintage_version(loaded)
    names = {model_key(bench, name, stored.model(name)): name for name in (FEATURES, *loaded.models)}
    summaries = [bench.key(name) for name in SUMMARIES]
    events = instance.get_latest_materialization_events([*versions, *names, *summaries])
    logged = {
        key: event.asset_materialization for key, event in events.items() if event and event.asset_materialization
    }

    plan = OutdatedAssets([key for key, version in versions.items() if _version(logged.get(key)) != version])
    everything = {(origin, horizon) for _, origin in grid.places for horizon in grid.horizons}
    for key, name in names.items():
        # An instance that has never seen an asset, being new or wiped, is told all of it.
        if cells := stored.pending(name, grid) if key in logged else everything:
            plan.cells[key] = cells
    unseen = any(key not in logged for key in summaries)
    plan.summaries = summaries if plan.cells or unseen else [bench.key(name) for name in outdated_summaries(loaded)]
    return plan


def _version(materialization: AssetMaterialization | None) -> str | None:
    return (materialization.tags or {}).get(DATA_VERSION_TAG) if materialization else None
