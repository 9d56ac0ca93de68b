from math import prod

import numpy as np
import pandas as pd
import pytest
from shared_data import shared
from synthetic import START, dataset, tidy

from cpicast.models.backtest import Backtest
from cpicast.models.combination.weighted import inverse_weights
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import format_month, parse_month
from cpicast.models.data.specs import PredictorSpec, TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.errors import InputError
from cpicast.models.evaluation.scores import score_table, with_outcomes
from cpicast.models.registry import build_model
from cpicast.orchestration.replication import dzhunkeev_2026, dzhunkeev_choices, dzhunkeev_drivers, razin_2025
from cpicast.resources.intake.in_memory import open_study
from cpicast.resources.readers import read_file
from cpicast.resources.studies.files import load_study


def scored(sizes, horizons, measure):
    """Forecasts whose errors are one series of shocks times each model's size."""
    shocks = np.random.default_rng(0).normal(size=30)
    origins = pd.period_range("2019-08", periods=30, freq="M").astype(str)
    rows = {"target": "t", "origin": origins, f"actual_{measure}": 0.0, f"last_{measure}": 0.0}
    return pd.concat(
        pd.DataFrame(rows | {"model": model, "horizon": horizon, measure: size * shocks / np.sqrt(np.mean(shocks**2))})
        for model, size in sizes.items()
        for horizon in horizons
    )


def test_every_published_row_is_a_model_of_its_study():
    assert set(dzhunkeev_2026.PUBLISHED_AIC) <= set(load_study("dzhunkeev_2026").build_models())
    assert set(razin_2025.PUBLISHED_RMSE) <= set(load_study("razin_2025").build_models())
    assert (len(dzhunkeev_2026.PUBLISHED_RATIOS), len(razin_2025.PUBLISHED_RMSE)) == (23, 19)


def test_the_dissertations_two_tables_agree_with_forty_forecasts_and_one_penalty():
    base = np.array(dzhunkeev_2026.PUBLISHED_AIC["ar1"])
    for model, ratios in dzhunkeev_2026.PUBLISHED_RATIOS.items():
        implied = np.exp((dzhunkeev_2026.PUBLISHED_AIC[model] - base) / 80)
        assert implied == pytest.approx(np.array(ratios)[[0, 2, 5, 11]], abs=0.012), model


def test_hindsight_is_told_from_what_could_be_known():
    sizes = {"ar1": 2, "ann": 1, "gru": 3, "mcs_bg": 2.5, "bvar_glp": 4}
    ratios, benchmarks, aic, hindsight = dzhunkeev_2026.comparisons(scored(sizes, range(1, 13), "yoy"), "")
    first = ratios.table.set_index(["model", "source"])["h=1"]
    assert first["ann"].to_dict() == pytest.approx({"ours": 0.5, "paper": 0.72})
    assert np.isnan(first["lstm", "ours"])
    assert benchmarks.table.set_index(["against", "model"]).loc[("bvar_glp", "ann"), "h=1"] == "0.25 / 0.62"
    assert aic.table.set_index("model").loc["ann", "h=3"] == pytest.approx(30 * np.log(0.25))
    assert hindsight.table["h=6"].tolist() == pytest.approx([0.83, 0.5, 1.25, 2])
    assert "at 0 of 12 horizons" in hindsight.notes[0]


def test_the_regional_ranking_is_compared_with_the_papers():
    sizes = {"xgboost": 3, "random_forest": 2, "elastic_net": 1}
    rmse, _, tests = razin_2025.accuracy(scored(sizes, razin_2025.HORIZONS, "mom"), "")
    assert rmse.table.set_index("model").loc["xgboost", ["h=3", "paper 3"]].tolist() == pytest.approx([3, 0.72])
    assert "h=3: 3 of 3 (paper 1), rank correlation -1.00" in rmse.notes[1]
    assert "better in 0 and" in tests.notes[0]
    assert razin_2025.drivers(pd.DataFrame(), pd.DataFrame()) == []


def test_every_region_is_a_target_and_stavropol_the_default():
    study, dataset = open_study("razin_2025", [shared("ru", "tidy", "cpi_regions.csv")])
    assert len(dataset.targets) == 85
    assert study.target == "reg_mom_stavropolskiy_kray" in dataset.targets


def test_the_published_weights_are_ours_of_the_published_errors():
    for combination in ("clara_bg", "carlson_bg", "clara_carlson_bg"):
        weights = {
            name: row for (owner, name), row in dzhunkeev_choices.PUBLISHED_WEIGHTS.items() if owner == combination
        }
        ratios = np.array([dzhunkeev_2026.PUBLISHED_RATIOS[name] for name in weights])[:, [0, 2, 5, 11]]
        ours = np.apply_along_axis(inverse_weights, 0, ratios**2)
        assert ours == pytest.approx(np.array(list(weights.values())), abs=0.05 if "_carlson" in combination else 0.005)


def test_no_network_is_far_behind_the_autoregression_at_one_month():
    files = [shared("ru", "tidy", name) for name in ("cpi.csv", "predictors.csv", "kep_2021-04.csv")]
    study, data = open_study("dzhunkeev_2026", files)
    models = {name: build_model(name, study.settings[name] | {"explain": False}) for name in dzhunkeev_2026.NETWORKS}
    origins = range(parse_month("2019-07"), study.last_origin + 1)
    backtest = Backtest(data, models | study.build_models(["ar1"]), origins[0], (1,))
    forecasts = backtest.tables(list(backtest.models), origins)["forecasts"]
    scores = score_table(with_outcomes(forecasts, data.actuals("cpi_all")), "ar1", "yoy")
    assert scores["n"].tolist() == [45] * 6
    assert scores["rmse_ratio"].max() <= 1.15


def test_settings_weights_and_priors_stand_beside_the_papers():
    models = {
        "xgboost": build_model("xgboost", {"trees": 7}),
        "ann": build_model("ann", {"epochs": 2, "patience": 0, "units": 4, "activation": "relu"}),
        "bvar_glp": build_model("bvar_glp", {"draws": 50, "lags": 1}),
        "clara_bg": build_model("clara_bg", {"members": ("xgboost", "ann")}),
    }
    tables = Backtest(dataset(), models, START + 108, (1,)).tables(list(models), [START + 108, START + 109])
    (settings,) = dzhunkeev_choices.tuned_settings(tables["tuning"])
    assert settings.table[["model", "ours", "paper 3"]].to_numpy().tolist() == [
        ["ann", "4 relu linear", "512 tanh relu"],
        ["xgboost", "7", "600"],
    ]
    (weights,) = dzhunkeev_choices.combination_weights(tables["weights"])
    assert weights.table.dropna(subset="h=1")[["member", "h=1", "paper 1"]].to_numpy().tolist() == [
        ["xgboost", 0.5, 0.196]
    ]
    (priors,) = dzhunkeev_choices.prior_tightness(tables["diagnostics"])
    own = tables["diagnostics"].query("statistic == 'soc'")["value"]
    assert priors.table.set_index("prior").loc["soc", ["lowest", "highest", "paper 1"]].tolist() == [
        *sorted(own),
        0.472,
    ]
    for compare in (
        dzhunkeev_choices.tuned_settings,
        dzhunkeev_choices.combination_weights,
        dzhunkeev_choices.prior_tightness,
    ):
        assert compare(pd.DataFrame()) == []


def test_the_predictor_that_leads_yoy_has_the_largest_share_in_the_ensembles():
    rng, dates = np.random.default_rng(0), pd.date_range("2008-01-01", periods=122, freq="MS")
    cpi = pd.Series(rng.normal(0.4, 0.3, len(dates)), dates)
    series = {"cpi": cpi, "brent": cpi.rolling(12).sum().shift(-1).dropna(), "m2": cpi * 0 + rng.normal(size=len(cpi))}
    predictors = dict.fromkeys(("brent", "m2"), PredictorSpec(transform="none"))
    data = Dataset(histories(tidy(series)), {"cpi": TargetSpec(unit="percent")}, predictors)
    models = load_study("dzhunkeev_2026").build_models(["ar1", "gradient_boosting", "lightgbm", "ann"])
    (found,) = dzhunkeev_drivers.drivers(data, "cpi", models, range(START + 108, START + 114), pd.DataFrame())
    table = found.table.set_index("series")
    assert table.pop("paper")["brent"] == "2"
    assert table.sum().to_dict() == pytest.approx({"gradient_boosting": 1, "lightgbm": 1, "gain": 1})
    assert (table.loc["brent"] > 0.8).all()


def points(model):
    return prod(len(getattr(model, name)) for name in model.tunable)


def test_in_full_the_grids_and_origins_are_the_papers():
    models = dzhunkeev_2026.in_full(load_study("dzhunkeev_2026")).build_models(dzhunkeev_2026.LEARNERS)
    assert [points(model) for model in models.values()] == [5] * 7 + [45] * 5
    study = razin_2025.in_full(load_study("razin_2025"))
    models = study.build_models()
    assert (points(models["xgboost"]), study.last_origin - study.first_origin + 1) == (84, 90)
    assert models["dma"].screen_until == models["xgboost"].last_tuning == format_month(study.first_origin)
    assert (study.target, models["xgboost"].inputs) == ("cpi_all", "razin")


def test_a_region_of_emiss_gets_its_own_groups_and_no_others():
    study, region = load_study("razin_2025"), "Республика Татарстан (Татарстан)"
    assert razin_2025.for_targets(study, ["reg_mom_moskva"]) is study
    target = region + razin_2025.HEADLINE
    own = razin_2025.in_full(razin_2025.for_targets(study, [target]))
    frame = read_file(shared("ru_groups", "raw", "emiss_cpi_2009_2014_v0.xlsx")).frame
    snapshot = own.dataset(
        dict.fromkeys(frame["series"].unique(), ()) | histories(frame[frame["series"].str.startswith(region)])
    )
    snapshot = snapshot.snapshot(own.target, own.first_origin)
    assert (own.target, len(snapshot.y)) == (target, 72)
    assert len(snapshot.predictors) > 90
    assert all(name.startswith(region) and name != target for name in snapshot.predictors)
    with pytest.raises(InputError, match="one at a time"):
        razin_2025.for_targets(study, ["*" + razin_2025.HEADLINE])
