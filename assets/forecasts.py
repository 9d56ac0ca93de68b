"""The feature matrix, each model's rolling forecast and each combination, partitioned by horizon and origin."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from dagster import (
    AssetExecutionContext,
    AssetsDefinition,
    BackfillPolicy,
    BetaWarning,
    DataVersion,
    Failure,
    MaterializeResult,
    MultiPartitionsDefinition,
    asset,
)

from cpicast.assets.dagster_resources import RESOURCES, study_run
from cpicast.assets.incremental.grids import grid_of
from cpicast.assets.incremental.selection import SELECTION_TAG
from cpicast.assets.incremental.stored_forecasts import FEATURES, Cell, CellGrid
from cpicast.assets.keys import asset_key, model_key
from cpicast.assets.pages import Metadata, model_page
from cpicast.assets.partitions import cell_of, partition_name
from cpicast.models.data.months import format_month, horizons_of_period
from cpicast.models.errors import InputError
from cpicast.models.memo import digest
from cpicast.models.outcome import FAILED, OK
from cpicast.models.protocol import Combination, Model
from cpicast.models.registry import lookup
from cpicast.resources.event_log import Partition, log_partitions
from cpicast.resources.stores.model_results import STATE, among
from cpicast.resources.studies.study import Study

# Dagster's minor version is pinned, so the warning tells a user nothing.
warnings.filterwarnings("ignore", "Parameter `backfill_policy`", BetaWarning)


def features_asset(study: Study, partitions: MultiPartitionsDefinition) -> AssetsDefinition:
    return _partitioned(
        FEATURES,
        key=asset_key(study, "features"),
        deps=[asset_key(study, "vintage")],
        partitions_def=partitions,
        group_name="data",
        description="What an origin may see: inflation's own past, and the predictors after transforms and lags.",
    )


def model_asset(
    study: Study, name: str, models: Mapping[str, Model], partitions: MultiPartitionsDefinition, links: Metadata
) -> AssetsDefinition:
    model = models[name]
    # A combination also reads its members' earlier origins. Declaring that would cost seconds per member and run,
    # and the fingerprints, which decide what is recomputed, cover it.
    members = model.members if isinstance(model, Combination) else ()
    return _partitioned(
        name,
        key=model_key(study, name, model),
        deps=[model_key(study, member, models[member]) for member in members] or [asset_key(study, "features")],
        partitions_def=partitions,
        group_name="combinations" if members else "forecasts",
        description=_summary(str(study.settings.get(name, {}).get("use", name))),
        code_version=digest(model.identity("", 0))[:8],
        metadata={**links, "settings": model.model_dump(mode="json")},
    )


def _summary(registered: str) -> str:
    try:
        return lookup(registered)[0].summary
    except InputError:
        return f"The study's own: {registered}"


def _partitioned(name: str, **definition: Any) -> AssetsDefinition:
    @asset(
        backfill_policy=BackfillPolicy.single_run(),
        kinds={"python", "parquet"},
        required_resource_keys=RESOURCES,
        **definition,
    )
    def rolling_forecast(context: AssetExecutionContext) -> Iterator[MaterializeResult]:
        yield from _materialize(name, context)

    return rolling_forecast


def _materialize(name: str, context: AssetExecutionContext) -> Iterator[MaterializeResult]:
    rolling, own = study_run(context).rolling, set(map(cell_of, context.partition_keys))
    if SELECTION_TAG in context.run.tags:
        grid = CellGrid.of(rolling.loaded)
    else:
        origins, horizons = (sorted(set(values)) for values in zip(*own, strict=True))
        places = [(target, origin) for target in rolling.loaded.targets for origin in origins]
        horizons = list(horizons_of_period(horizons, rolling.loaded.dataset.period(rolling.loaded.target)))
        grid = CellGrid([place for place in places if rolling.stored.has_origin(*place)], horizons)
        if not grid.places:
            months = " to ".join(dict.fromkeys(map(format_month, (origins[0], origins[-1]))))
            raise Failure(f"The data have no CPI for {months}, so there is nothing to forecast from.")
    grid = grid_of(rolling.loaded, name, grid)
    rolling.ensure(name, grid)
    cells, store = rolling.cells(name, grid), rolling.stored.store(name)
    is_logged = context.instance.get_latest_materialization_event(context.asset_key) is not None
    known = among(cells, store.published(), STATE)
    changed = cells[~(known & is_logged)]
    if len(failed := cells[cells["status"] == FAILED]):
        context.log.warning(f"{len(failed)} cells failed, such as: {failed['note'].iloc[-1]}")

    # Planning a partition costs as much as recording it, so a run over a selection names one and logs the rest here.
    news = set(zip(changed["origin"].tolist(), changed["horizon"].tolist(), strict=True))
    partitions = _partitions(cells[cells["origin"].isin({origin for origin, _ in news | own})])
    log_partitions(context, (Partition(partition_name(cell), *partitions[cell]) for cell in sorted(news - own)))
    mine = [partitions[cell] for cell in sorted(own) if cell in partitions]
    versions = list(dict.fromkeys(version for version, _ in mine))
    shown = {} if name == FEATURES else model_page(rolling, name, grid, max(own)[0])
    yield MaterializeResult(
        data_version=DataVersion(versions[0] if len(versions) == 1 else digest(versions)),
        metadata=shown
        | (mine[0][1] if len(own) == len(mine) == 1 else {})
        | {"cells changed by this run": len(changed)},
    )
    if len(changed):
        store.publish(changed)


def _partitions(cells: pd.DataFrame) -> dict[Cell, tuple[str, dict[str, Any]]]:
    """Each partition's data version and metadata. With several targets, the figures are those of the first."""
    fingerprints, status, mom, yoy, note = (cells[c].tolist() for c in ("fingerprint", "status", "mom", "yoy", "note"))
    partitions = {}
    for (origin, horizon), rows in cells.groupby(["origin", "horizon"]).indices.items():
        first = rows[0]
        metadata = {label: round(v[first], 3) for label, v in (("m/m", mom), ("y/y", yoy)) if np.isfinite(v[first])}
        if not metadata:
            metadata["note" if status[first] == OK else status[first]] = note[first]
        version = fingerprints[first] if len(rows) == 1 else digest(sorted(fingerprints[row] for row in rows))
        partitions[int(origin), int(horizon)] = version, metadata
    return partitions
