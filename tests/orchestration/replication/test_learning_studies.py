import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.orchestration.replication import dzhunkeev_2026, razin_2025
from cpicast.resources.intake.in_memory import open_study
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
