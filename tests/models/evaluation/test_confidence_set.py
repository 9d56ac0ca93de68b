import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.models.evaluation.confidence_set import akaike, confidence_set, confidence_table, eliminations

STATISTICS = {"Tmax": "max", "TR": "range"}


@pytest.mark.parametrize("name", STATISTICS)
def test_steps_match_the_r_package(name):
    losses = pd.read_csv(shared("reference", "mcs_loss.csv"), index_col="month")
    steps = list(eliminations(losses.to_numpy(), STATISTICS[name], resamples=5000))
    for _, published in pd.read_csv(shared("reference", "mcs_steps.csv")).query("statistic == @name").groupby("seed"):
        assert [losses.columns[step.model] for step in steps] == published["eliminated"].tolist()
        assert [step.block_length for step in steps[:-1]] == published["block_length"].tolist()[:-1]
        assert [step.statistic for step in steps[:-1]] == pytest.approx(published["value"].tolist()[:-1], rel=0.06)
        assert [step.p_value for step in steps] == pytest.approx(published["mcs_p"].tolist(), abs=0.03)


@pytest.mark.parametrize("statistic", STATISTICS.values())
def test_twins_stay_together_and_a_model_that_is_always_worse_leaves(statistic):
    loss = np.random.default_rng(0).normal(size=40) ** 2
    assert confidence_set(np.column_stack([loss, loss + 0.1, loss]), statistic).tolist() == [1, 0, 1]
    assert confidence_set(np.zeros((12, 2)), statistic).tolist() == [1, 1]
    assert confidence_set(loss[:, None], statistic).tolist() == [1]


def test_too_few_periods_are_refused():
    with pytest.raises(ValueError, match="12 periods"):
        confidence_set(np.ones((11, 2)))


def test_akaike_gives_the_papers_gap_between_two_models():
    # Tables 3.3.1 and 3.3.2 of Dzhunkeev (2026): twice the RMSE over 40 forecasts costs 215.9 - 160.3 points.
    errors = np.random.default_rng(0).normal(size=40)
    assert akaike(2 * errors) - akaike(errors) == pytest.approx(215.9 - 160.3, abs=0.2)
    assert akaike(np.ones(5), parameters=3) == 6


def test_a_short_record_does_not_shorten_the_others():
    rng = np.random.default_rng(0)
    records = {"good": rng.normal(0, 1, 60), "bad": rng.normal(0, 3, 60), "new": rng.normal(0, 1, 5)}
    errors = pd.concat(
        pd.DataFrame({"target": "t", "model": model, "horizon": 1, "origin": range(len(error)), "error": error})
        for model, error in records.items()
    )
    table = confidence_table(errors).set_index("model")
    assert table["mcs_p_max"].to_dict() == table["mcs_p_range"].to_dict() == {"bad": 0, "good": 1}
    assert table.loc["good", "aic"] == pytest.approx(60 * np.log(np.mean(records["good"] ** 2)))
    assert confidence_table(errors[errors["origin"] < 5])["mcs_p_max"].isna().tolist() == [True] * 3
