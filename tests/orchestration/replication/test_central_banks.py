from types import SimpleNamespace

import pytest
from shared_data import shared

from cpicast.models.backtest import Backtest
from cpicast.models.components.basket import Basket
from cpicast.models.data.months import parse_month
from cpicast.orchestration.replication import andreev_2016, tuleuov_2017
from cpicast.orchestration.replication.andreev_groups import with_unadjusted_groups
from cpicast.resources.intake.in_memory import open_study

RUSSIAN_FILES = ("cpi.csv", "cpi_groups_sa.csv", "cpi_weights.csv", "predictors.csv")


@pytest.fixture(scope="module")
def russia():
    return open_study("andreev_2016", [shared("ru", "tidy", name) for name in RUSSIAN_FILES])


def loaded(study, dataset, names, origins):
    models = study.build_models(names)
    tables = Backtest(dataset, models, origins[0], study.horizons).tables(names, origins)
    return SimpleNamespace(study=study, dataset=dataset, models=models, target="cpi_all", table=tables.get)


def test_eighteen_sub_indices_give_the_banks_adjusted_headline(russia):
    study, dataset = russia
    basket = Basket.of(dataset.snapshot("cpi_all", study.last_origin), depth=2)
    assert [basket.groups.count(group) for group in ("food", "nonfood", "services")] == [6, 6, 6]
    assert sum(spec.source is not None for spec in dataset.components.values()) == 44
    bank = dataset.latest("cpi_sa_all").values[: len(basket.history)]
    assert abs(basket.history - bank)[48:].mean() < 0.04


def test_the_random_walk_is_close_to_andreevs(russia):
    study, dataset = russia
    origins = range(study.first_origin, study.last_origin + 1)
    (table_one,) = andreev_2016.compare(loaded(study, dataset, ["rw_drift"], origins))
    rows = table_one.table.set_index(["model", "exogenous paths"])
    assert rows.loc["rw_drift", "forecast"].tolist() == pytest.approx(rows.loc["rw_drift", "published"], abs=0.04)


def test_realised_paths_foresee_the_devaluation_and_the_sweep_agrees_with_the_table(russia):
    table_one, *sweeps = andreev_2016.compare(loaded(*russia, ["two_stage"], [parse_month("2014-11")]))
    scores = (
        table_one.table.query("model == 'two_stage'").set_index("exogenous paths").drop(columns="model").mean(axis=1)
    )
    assert scores[andreev_2016.REALISED] < scores[andreev_2016.FORECAST]
    assert [one.table.shape for one in sweeps] == [(24, 5)] * 2
    assert [one.table["75% dropped"][0] for one in sweeps] == pytest.approx(scores.iloc[1:].tolist(), abs=0.002)


def test_a_window_of_tuleuov_is_scored_on_its_own_nine_months():
    study, dataset = open_study("tuleuov_2017", [shared("kz", "tidy")])
    run = loaded(study, dataset, ["classical", "selective"], [parse_month("2016-08")])
    row = tuleuov_2017.compare(run)[0].table.set_index(["window", "model"]).loc["2016-09 to 2017-05", "selective"]
    ours = run.table("forecasts").query("model == 'selective'")["mom"].to_numpy()
    actual = dataset.actuals("cpi_all").loc[parse_month("2016-09") : parse_month("2017-05"), "mom"]
    assert row["mae"] == pytest.approx((actual - ours).abs().mean(), abs=5e-4)
    assert row["rmse"] < 0.3


def test_ltar_with_its_trend_in_prices_is_close_to_andreevs(russia):
    study, dataset = russia
    (table_one,) = andreev_2016.compare(
        loaded(study, dataset, ["ltar"], range(study.first_origin, study.last_origin + 1))
    )
    rows = table_one.table.set_index(["model", "exogenous paths"])
    assert rows.loc["ltar", "forecast"].tolist()[3:] == pytest.approx(rows.loc["ltar", "published"][3:], abs=0.03)


def test_unadjusted_groups_give_the_same_sub_indices_and_a_table_of_their_own():
    files = [*(shared("ru", "tidy", name) for name in RUSSIAN_FILES), shared("ru_groups", "tidy", "cpi_groups_nsa.csv")]
    study, dataset = open_study("andreev_2016", files)
    snapshot = with_unadjusted_groups(study, dataset).snapshot("cpi_all", study.last_origin)
    basket = Basket.of(snapshot, depth=2)
    assert basket.names == Basket.of(dataset.snapshot("cpi_all", study.last_origin), depth=2).names
    assert not any(basket.adjusted)
    assert abs(basket.history - snapshot.y)[basket.first :].mean() < 0.07
    run = loaded(study, dataset, ["rw_drift"], [study.last_origin])
    run.models["rw_drift"] = run.models["rw_drift"].model_copy(update={"seasonal": "means"})
    _, unadjusted = andreev_2016.compare(run)
    assert unadjusted.table["exogenous paths"].tolist() == ["published", "forecast"]
    assert unadjusted.notes[1].endswith("1 of 1.")


def test_the_jump_of_october_2015_is_not_read_as_explosive_growth():
    study, dataset = open_study("tuleuov_2017", [shared("kz", "tidy")])
    run = loaded(study, dataset, ["classical", "selective", "ltar"], [parse_month("2015-10")])
    rmse = tuleuov_2017.compare(run)[0].table.set_index(["window", "model"]).loc["2015-11 to 2016-07", "rmse"]
    assert rmse["ltar"] < 0.8
    assert max(rmse["classical"], rmse["selective"]) <= 1.2
