import numpy as np
import pandas as pd
import pytest

from cpicast.models.evaluation.revisions import revision_effects


def test_errors_twice_as_large_raise_the_aic_by_n_ln_4():
    errors = np.random.default_rng(0).normal(size=21)
    cells = {"target": "t", "model": "m", "horizon": 1, "origin": range(21), "actual_mom": [0.0] * 20 + [np.nan]}
    first, revised = (pd.DataFrame(cells | {"mom": size * errors}) for size in (1, 2))
    effect = revision_effects(first, revised, "mom").iloc[0]
    assert (effect["n"], effect["rmse_change_pct"]) == pytest.approx((20, 100))
    assert effect["aic_first"] == pytest.approx(20 * np.log(np.mean(errors[:20] ** 2)))
    assert effect["aic_revised"] - effect["aic_first"] == pytest.approx(20 * np.log(4))
    assert revision_effects(first[20:], revised[20:], "mom")["aic_first"].isna().all()
