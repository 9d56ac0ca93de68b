"""Horizons beyond 12 through a whole run."""

import pandas as pd
import pytest
from workshop import Workshop, data

import cpicast
from cpicast.models.linear.autoregression import TrendAutoregression
from cpicast.models.outcome import ONE_YEAR_ONLY

STUDY = """
first_origin = "2016-03"
last_origin = "2016-05"
horizons = [1, 12]
models = ["combined", "seasonal_naive", "ols_ar1", "ltar", "equal"]

[targets.cpi_all]
unit = "previous_100"

[settings]
combined = { warmup = 2 }
equal = { members = ["naive", "ols_ar1"] }
"""
LONG = {"combined", "anchored_gap", "local_gap", "naive", "seasonal_naive", "ols_ar1"}
TABLES = ("forecasts", "quantiles", "weights", "explanations")


def test_asking_for_a_second_year_adds_it_and_leaves_the_first_alone(tmp_path, monkeypatch):
    workshop = Workshop(tmp_path, STUDY)
    first = workshop.run()
    before, (last, _) = {name: workshop.table(name) for name in TABLES}, workshop.materializations()
    assert set(before["forecasts"]["horizon"]) == {1, 12}

    monkeypatch.setattr(TrendAutoregression, "forecast", lambda *_: pytest.fail("a stored first year was fitted again"))
    second = workshop.run(horizons=[1, 12, 18, 24])
    assert (second.computed, second.reused, second.failed) == (len(LONG) * 3 * 2, first.computed, 0)
    for name, table in before.items():
        pd.testing.assert_frame_equal(workshop.table(name).query("horizon <= 12").reset_index(drop=True), table)
    assert {horizon for *_, horizon in workshop.materializations(last)[1]} == {"18", "24"}
    assert set(workshop.table("scores").query("horizon == 24 and n == 3")["model"]) == LONG
    assert set(workshop.table("quantiles").query("horizon == 24 and measure == 'yoy'")["model"]) == {"combined"}
    skipped = workshop.table("failures").query("status == 'skipped'")
    skipped = skipped[skipped["note"] == ONE_YEAR_ONLY]
    assert {"ltar", "equal"} <= set(skipped["model"])

    workshop.study.write_text(STUDY.replace("[1, 12]", "[1, 12, 18, 24]"))
    assert workshop.run().computed == 0


@pytest.mark.parametrize("quarterly", [False, True])
def test_a_backtest_in_memory_reaches_24_months(quarterly):
    index = (data().query("series == 'cpi_all'").set_index("date")["value"] / 100).cumprod() * 100
    index = index.resample("QS").mean() if quarterly else index
    rows = cpicast.backtest(index, ["combined"], origins="2016-03", horizons=[12, 24], unit="level")
    rows = rows.query("model == 'combined'")
    assert rows["date"].tolist() == ["2017-03", "2018-03"]
    assert (rows["yoy"] - rows["actual_yoy"]).abs().max() < 3
