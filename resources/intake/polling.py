"""Asking only some of a study's downloads, as the schedules do."""

from collections.abc import Collection, Sequence
from itertools import chain

from cpicast.resources.intake.deliveries import Delivery, Intake, Options
from cpicast.resources.intake.ledger import ledger_of
from cpicast.resources.intake.storing import store_deliveries
from cpicast.resources.intake.taking_in import fetch
from cpicast.resources.publishers import bls_package
from cpicast.resources.stores.home import StudyFolders
from cpicast.resources.stores.vintage_store import StoredVintages, VintageStore
from cpicast.resources.studies.basket.hicp import months_behind
from cpicast.resources.studies.remedies import run_command
from cpicast.resources.studies.study import Study


def keys_bringing(folders: StudyFolders, keys: Sequence[str], series: Collection[str]) -> dict[str, set[str]]:
    """Those of `keys` that have brought some of the series, with those. If none has, the keys that still might."""
    brings = ledger_of(folders).brings
    known = {key: found for key in keys if (found := set(brings.get(key, ())).intersection(series))}
    return known or {key: set(series) for key in keys if key not in brings}


def keys_awaiting_final(folders: StudyFolders, keys: Sequence[str]) -> list[str]:
    """Those of `keys` that bring a target whose stored figure is a flash estimate, or a stand-in's."""
    ledger = ledger_of(folders)
    awaited = {*ledger.flash_estimates, *ledger.stand_ins}
    return list(keys_bringing(folders, keys, awaited)) if awaited else []


def keys_awaiting_classes(keys: Sequence[str], stored: StoredVintages) -> list[str]:
    """Eurostat's classes come with the full release, some weeks after the flash estimate has brought the month."""
    own = [key for key in keys if key.startswith("country_classes:")]
    return own if own and (months_behind(stored) or 0) > 0 else []


def is_package_taken_in(folders: StudyFolders) -> bool:
    return not ledger_of(folders).is_new(bls_package.KEY, [bls_package.stamp()])


def take_downloads(folders: StudyFolders, study: Study, keys: Collection[str]) -> Intake:
    """These downloads alone. A new month of a target brings all the others with it, so that it is forecast once."""
    intake = Intake()
    got = {key: fetch(folders, key, intake) for key in study.downloads if key in keys}
    if _bring_a_new_month(folders, study, list(chain.from_iterable(got.values()))):
        got = {key: got[key] if key in got else fetch(folders, key, intake) for key in study.downloads}
    deliveries, options = list(chain.from_iterable(got.values())), Options(command=run_command(folders))
    with folders.lock("intake"):
        store_deliveries(folders, study, deliveries, options, intake, with_files=False)
    return intake


def _bring_a_new_month(folders: StudyFolders, study: Study, deliveries: Sequence[Delivery]) -> bool:
    ledger, stored = ledger_of(folders), VintageStore(folders.vintages).load()
    for delivery in deliveries:
        if ledger.is_new(delivery.name, [delivery.checksum]):
            frame = study.respelt(delivery.read()).frame.dropna(subset="value")
            for series, last in frame.groupby("series", observed=True)["date"].max().items():
                name = str(series)
                if study.forecasts(name) and (name not in stored or last > stored[name][-1].grid[-1]):
                    return True
    return False
