"""An asset per raw series, and one for all the items of a basket.

Materializing them downloads, reads the inbox and stores what is new.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
from dagster import (
    AssetExecutionContext,
    AssetsDefinition,
    AssetSpec,
    DataVersion,
    MaterializeResult,
    multi_asset,
)

from cpicast.assets.dagster_resources import RESOURCES, study_run
from cpicast.assets.incremental.fingerprints import BASKET, raw_series, raw_version
from cpicast.assets.keys import asset_key
from cpicast.assets.pages import markdown_text
from cpicast.assets.study_run import StudyRun
from cpicast.models.errors import InputError
from cpicast.resources.safe_names import safe_name
from cpicast.resources.stores.vintage_store import StoredVintages
from cpicast.resources.studies.study import Study


def raw_assets(study: Study, labels: Mapping[str, str]) -> AssetsDefinition:
    """One step for all series, since one file or download brings many."""
    names = {asset_key(study, "raw", series): series for series in labels}
    specs = [
        AssetSpec(key, description=markdown_text(labels[series]), group_name="raw", kinds={"parquet"}, skippable=True)
        for key, series in names.items()
    ]

    @multi_asset(name=f"{safe_name(study.name)}_intake", specs=specs, can_subset=True, required_resource_keys=RESOURCES)
    def raw(context: AssetExecutionContext) -> Iterator[MaterializeResult]:
        run = study_run(context)
        # A command has done the intake already, since it must know what to run.
        if run.intake is None:
            for notice in run.take_in().notices:
                context.log.warning(notice)
        stored = run.vintages
        for key in sorted(context.selected_asset_keys):
            if not (series := _stored_series(names[key], run, stored)):
                # A skipped output would silently skip everything downstream.
                yield MaterializeResult(asset_key=key, data_version=DataVersion("absent"), metadata={"vintages": 0})
                continue
            editions = max(map(stored.editions, series), key=lambda own: own[-1].vintage.released)
            dates = np.sort(np.concatenate([stored[one][-1].observations().dates for one in series]))
            metadata: dict[str, int | str] = {
                "dagster/row_count": len(dates),
                "dates": f"{dates[0]} to {dates[-1]}" if len(dates) else "none",
                "vintages": len(editions),
                "file": editions[-1].file,
            }
            metadata |= {"series": len(series)} if names[key] == BASKET else {}
            version = DataVersion(raw_version(series, stored))
            yield MaterializeResult(asset_key=key, data_version=version, metadata=metadata)

    return raw


def _stored_series(name: str, run: StudyRun, stored: StoredVintages) -> list[str]:
    if name == BASKET and run.study.basket is not None:
        # An item that `--target` names has an asset of its own.
        study = run.study.with_targets([one for one in run.selection.targets or () if one in stored])
        with suppress(InputError):
            return raw_series(study.dataset(stored)).get(name, [])
    return [name] if name in stored else []
