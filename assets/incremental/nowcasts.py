"""Making the nowcasts of those origins whose days or prices have changed. `combined` itself is not fitted again."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cpicast.assets.incremental.loaded_study import RECOMMENDED, LoadedStudy
from cpicast.assets.incremental.rolling_forecasts import RollingForecasts
from cpicast.assets.incremental.stored_forecasts import Place
from cpicast.models.backtest import labelled
from cpicast.models.data.months import HORIZONS, format_month
from cpicast.models.data.specs import NowcastSpec
from cpicast.models.errors import CannotForecast
from cpicast.models.evaluation.nowcast_scores import nowcast_scores
from cpicast.models.memo import digest
from cpicast.models.outcome import OK, run_model, stack_outcomes
from cpicast.models.recommended.combined import Combined
from cpicast.models.recommended.nowcasts import Nowcast, nowcast_tables, nowcasts

_FINGERPRINTS = ".nowcast_fingerprints"
_KEYS = ["target", "origin"]


def nowcasting_model(loaded: LoadedStudy) -> Combined | None:
    """None unless the data hold weekly or fuel prices, and `combined` is the model that reads them."""
    if not any(isinstance(spec, NowcastSpec) for spec in loaded.dataset.predictors.values()):
        return None
    has_run = RECOMMENDED in loaded.models or RECOMMENDED in loaded.results.model_names()
    return model if has_run and isinstance(model := loaded.model(RECOMMENDED), Combined) else None


def updated_nowcasts(rolling: RollingForecasts) -> tuple[dict[str, pd.DataFrame], int]:
    """The asset's tables, for every origin from which `combined` is shown; and how many of those were made anew."""
    loaded = rolling.loaded
    if (model := nowcasting_model(loaded)) is None:
        return {}, 0
    cells = loaded.results.model(RECOMMENDED).visible_cells().query(f"status == '{OK}'")
    shown = dict.fromkeys(zip(cells["target"].tolist(), cells["origin"].tolist(), strict=True))
    days = {place: _days(loaded, place) for place in sorted(shown) if loaded.dataset.target(place[0]).is_monthly}
    if not days:
        return {}, 0
    wanted = pd.DataFrame(
        [(place[0], format_month(place[1]), _fingerprint(rolling, model, place, own)) for place, own in days.items()],
        columns=[*_KEYS, "fingerprint"],
    )
    stored = _stored(loaded)
    current = wanted.merge(stored[_FINGERPRINTS])[_KEYS] if stored else wanted[_KEYS][:0]
    done = set(zip(current["target"], current["origin"], strict=True))
    places = [place for place in days if (place[0], format_month(place[1])) not in done]

    found: list[Nowcast] = []
    with threadpool_limits(1):
        for count, (place, record) in enumerate(zip(places, rolling.records(model, places), strict=True)):
            rolling.progress("nowcast", count, len(places))
            with suppress(CannotForecast):
                found += nowcasts(model, record, loaded.dataset, place[0], days[place])
    if places:
        rolling.progress("nowcast", len(places), len(places))
    tables = {_FINGERPRINTS: wanted}
    for name, rows in nowcast_tables(found).items():
        parts = [labelled(rows, RECOMMENDED), *([stored[name].merge(current)] if stored else [])]
        joined = pd.concat([part for part in parts if len(part)] or parts[:1])
        tables[name] = joined.sort_values([*_KEYS, "as_of", "horizon"], kind="stable", ignore_index=True)
    tables["nowcast_scores"] = _scores(loaded, tables["nowcasts"])
    tables["nowcast_quantiles"] = _newest_quantiles(rolling, model, days)
    return tables, len(places)


def _stored(loaded: LoadedStudy) -> dict[str, pd.DataFrame]:
    """Empty unless all of it is there."""
    with loaded.results.derived.lock:
        tables = {name: loaded.results.derived.read(name) for name in (_FINGERPRINTS, "nowcasts", "nowcast_moves")}
    whole = {name: table for name, table in tables.items() if table is not None}
    return whole if len(whole) == len(tables) else {}


def _days(loaded: LoadedStudy, place: Place) -> list[np.datetime64]:
    return [day for day in loaded.dataset.news_days(*place) if loaded.as_of is None or day <= loaded.as_of]


def _fingerprint(rolling: RollingForecasts, model: Combined, place: Place, days: list[np.datetime64]) -> str:
    """Release day's, and the prices and events since. Unless they are revised, the last day has them all."""
    dataset, fresh = rolling.loaded.dataset, []
    for day in days[1:] if dataset.mode == "real-time" else days[1:][-1:]:
        fresh += [part for one in dataset.fresh_values(model.reads, day) for part in (one.dates, one.values)]
    announced = [one for one in dataset.events if days[0] < np.datetime64(one.known_by) <= days[-1]]
    return digest(rolling.stored.fingerprint(RECOMMENDED, place), np.array(days), *fresh, *announced)


def _scores(loaded: LoadedStudy, table: pd.DataFrame) -> pd.DataFrame:
    scores = [
        nowcast_scores(rows, loaded.outcomes(target)).assign(target=target, model=RECOMMENDED)
        for target, rows in table.groupby("target")
    ]
    joined = pd.concat(scores, ignore_index=True) if scores else pd.DataFrame(columns=["target", "model"])
    return joined[["target", "model", *joined.columns[:-2]]]


def _newest_quantiles(
    rolling: RollingForecasts, model: Combined, days: Mapping[Place, list[np.datetime64]]
) -> pd.DataFrame:
    """The whole distribution on each target's newest day, from which the report takes its odds."""
    tables = []
    for place in {place[0]: place for place in days}.values():
        snapshot = rolling.loaded.dataset.snapshot(*place, model.reads, days[place][-1])
        rows = stack_outcomes(run_model(model, [snapshot], HORIZONS, rolling.records(model, [place]))).get("quantiles")
        if rows is not None:
            tables.append(labelled(rows, RECOMMENDED).assign(as_of=str(days[place][-1])))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["target"])
