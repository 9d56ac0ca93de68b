import numpy as np
import pandas as pd
import pytest
from scipy import stats
from shared_data import shared

from cpicast.models.data.months import parse_month
from cpicast.models.evaluation.diebold_mariano import diebold_mariano, fixed_smoothing_test
from cpicast.models.evaluation.scores import score_table, with_outcomes


def test_diebold_mariano_matches_the_r_package_forecast():
    errors, reference = (pd.read_csv(shared("reference", name)) for name in ("dm_input.csv", "dm_results.csv"))
    assert len(reference) >= 10
    for row in reference.itertuples():
        first, second = (errors[f"{name}_h{row.h}"].to_numpy() for name in ("e1", "e2"))
        found = diebold_mariano(first, second, row.h, row.power, row.window)
        assert found == pytest.approx((row.statistic, row.p_two_sided, row.p_less), abs=1e-10)


def overlapping_errors(rng, samples, count, horizon):
    """Each error is the sum of the shocks in `horizon` months, as that of a y/y forecast is."""
    shocks = rng.standard_normal((samples, count + horizon - 1))
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=1).sum(axis=2)


def rejections(test, firsts, seconds, horizon):
    return np.mean([test(*pair, horizon).p_two_sided < 0.05 for pair in zip(firsts, seconds, strict=True)])


@pytest.mark.parametrize(("count", "horizon"), [(6, 1), (14, 3), (14, 6), (36, 12), (120, 1), (200, 12)])
def test_the_fixed_smoothing_test_holds_its_size(count, horizon):
    rng = np.random.default_rng(0)
    first, second = (overlapping_errors(rng, 1500, count, horizon) for _ in range(2))
    assert 0.025 < rejections(fixed_smoothing_test, first, second, horizon) < 0.075
    # With a large error in common, the loss differences are as persistent as the errors themselves.
    assert 0.025 < rejections(fixed_smoothing_test, 100 + first, 100 + second, horizon) < 0.075


def test_harveys_correction_rejects_too_often_on_few_overlapping_forecasts():
    first, second = overlapping_errors(np.random.default_rng(0), 1000, 14, 6).reshape(2, 500, 14)
    assert rejections(diebold_mariano, first, second, 6) > 0.1


def test_the_fixed_smoothing_test_finds_a_real_difference():
    first, second = overlapping_errors(np.random.default_rng(0), 400, 120, 3).reshape(2, 200, 120)
    assert rejections(fixed_smoothing_test, first, 2 * second, 3) > 0.9
    assert fixed_smoothing_test(first[0], 2 * second[0], 3).statistic < 0


@pytest.mark.parametrize(("count", "horizon", "waves"), [(14, 3, 2), (63, 1, 6), (64, 1, 8), (120, 12, 5)])
def test_the_fixed_smoothing_test_is_a_t_test_on_the_slow_waves(count, horizon, waves):
    first, second = np.random.default_rng(1).standard_normal((2, count))
    # Once the faster waves are regressors, the residuals hold the slow ones only.
    faster = np.cos(np.pi * np.outer(np.arange(count) + 0.5, np.arange(waves + 1, count)) / count)
    regressors = np.column_stack([np.ones(count), faster])
    coefficients, squares, *_ = np.linalg.lstsq(regressors, first**2 - second**2, rcond=None)
    statistic = coefficients[0] / np.sqrt(squares[0] / waves / count)
    expected = (statistic, 2 * stats.t.sf(abs(statistic), waves), stats.t.cdf(statistic, waves))
    assert fixed_smoothing_test(first, second, horizon) == pytest.approx(expected)


def test_scores_say_which_cells_were_not_tested():
    rng, origins = np.random.default_rng(0), [str(month) for month in pd.period_range("2020-01", periods=14, freq="M")]
    keys = {"target": ["cpi"], "model": ["base", "mine"], "horizon": [7, 8], "origin": origins}
    cells = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    scored = cells.assign(mom=rng.normal(size=len(cells)), actual_mom=0.0, last_mom=1.0)
    scores = score_table(scored, "base")
    assert scores["dm_test"].tolist() == ["untested", "untested", "fixed_smoothing", "untested"]
    assert scores["dm_p"].notna().tolist() == [False, False, True, False]
    assert np.isnan(fixed_smoothing_test(np.arange(5.0), np.ones(5), 1)).all()
    assert score_table(scored, "base", test="harvey")["dm_test"].tolist()[2:] == ["harvey", "harvey"]


def test_scores_of_a_small_case_compare_models_on_shared_origins():
    actuals = pd.DataFrame({"mom": [1.0, 2.0, 4.0, 3.0], "yoy": np.nan}, index=parse_month("2020-01") + np.arange(4))
    cells = [("mine", 1, 3.0), ("mine", 2, 2.0), ("mine", 3, 3.0), ("mine", 4, 9.0), ("base", 2, 0.0), ("base", 3, 0.0)]
    forecasts = pd.DataFrame(
        [("cpi", model, f"2020-0{month}", 1, f"2020-0{month + 1}", mom, np.nan) for model, month, mom in cells],
        columns=["target", "model", "origin", "horizon", "date", "mom", "yoy"],
    )
    mine = score_table(with_outcomes(forecasts, actuals), "base").set_index("model").loc["mine"]
    # Errors: -1, 2, 0. The benchmark's, at the last two origins: 4, 3. Of "no change": 1, 2, -1.
    expected = {"n": 3, "rmse": (5 / 3) ** 0.5, "mae": 1, "bias": -1 / 3, "msfe_ratio": 4 / 25, "mae_ratio": 2 / 7}
    assert mine[[*expected, "theil_u"]].tolist() == pytest.approx([*expected.values(), (5 / 6) ** 0.5])
