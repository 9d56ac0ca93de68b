import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.models.data.months import parse_month
from cpicast.models.evaluation.diebold_mariano import diebold_mariano
from cpicast.models.evaluation.scores import score_table, with_outcomes


def test_diebold_mariano_matches_the_r_package_forecast():
    errors, reference = (pd.read_csv(shared("reference", name)) for name in ("dm_input.csv", "dm_results.csv"))
    assert len(reference) >= 10
    for row in reference.itertuples():
        first, second = (errors[f"{name}_h{row.h}"].to_numpy() for name in ("e1", "e2"))
        found = diebold_mariano(first, second, row.h, row.power, row.window)
        assert found == pytest.approx((row.statistic, row.p_two_sided, row.p_less), abs=1e-10)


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
