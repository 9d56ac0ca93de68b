"""Tuning when every month brings a vintage that revises the whole history."""

import numpy as np
import pandas as pd
from synthetic import START, dataset, economy

from cpicast.models.backtest import Backtest
from cpicast.models.data.months import first_day
from cpicast.models.learning.elastic_net import ElasticNet
from cpicast.models.registry import build_model
from cpicast.orchestration import api

JANUARY_2016 = START + 96
ORIGINS = range(JANUARY_2016, JANUARY_2016 + 5)


def vintages(origins):
    frame, editions = economy().query("series in ('cpi_all', 'oil')"), []
    for origin in origins:
        known = frame[frame["date"] <= first_day(origin)]
        revisions = np.random.default_rng(origin).normal(0, 0.05, len(known))
        editions.append(known.assign(value=known["value"] + revisions, vintage=first_day(origin + 1)))
    return pd.concat(editions)


def real_time(origins=ORIGINS):
    return dataset(vintages(origins), mode="real-time")


def forecasts(data, origins):
    backtest = Backtest(data, {"model": build_model("elastic_net")}, origins[0], (1,))
    return backtest.tables(["model"], origins)["forecasts"]["mom"].tolist()


def test_one_search_serves_every_origin_up_to_the_next_tuning(monkeypatch):
    searches, search = [], ElasticNet.search
    monkeypatch.setattr(ElasticNet, "search", lambda *given: searches.append(1) or search(*given))
    together = forecasts(real_time(), ORIGINS)
    assert (len(together), len(searches)) == (5, 1)
    # Neither the other origins nor later vintages have a part in a forecast.
    assert forecasts(real_time(ORIGINS[:3]), ORIGINS[2:3]) == together[2:3]


def test_a_snapshot_holds_the_januaries_as_they_were_known():
    data = real_time()
    now, then = (data.snapshot("cpi_all", origin) for origin in (ORIGINS[-1], JANUARY_2016))
    assert list(now.januaries) == [JANUARY_2016 - 24, JANUARY_2016 - 12, JANUARY_2016]
    kept = now.januaries[JANUARY_2016]
    assert kept.changes.tolist() == then.changes.tolist() != now.until(JANUARY_2016).changes.tolist()
    assert list(now.until(JANUARY_2016).januaries) == list(then.januaries) == list(now.januaries)[:2]
    assert list(kept.predictors) == ["oil"]
    assert now.only(lambda name, spec: False).januaries[JANUARY_2016].predictors == {}
    assert dataset().snapshot("cpi_all", ORIGINS[-1]).januaries == {}


def test_the_vintage_of_the_day_of_tuning_is_part_of_the_fingerprint(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('data = "real-time"\nbenchmark = "naive"\ntargets.cpi_all.unit = "previous_100"\n')
    options = {"home": tmp_path / "home", "offline": True, "origins": "2016-05:", "horizons": "1", "jobs": 1}
    counts = []
    for number, origins in enumerate((ORIGINS[1:], ORIGINS[:1])):
        vintages(origins).to_csv(file := tmp_path / f"{number}.csv", index=False)
        result = api.run_study(study, inputs=[file], models=["naive", "elastic_net"], **options)
        counts.append((result.computed, result.reused))
    assert counts == [(2, 0), (1, 1)]
