"""What an origin may see."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import START, dataset, tidy

from cpicast.models.data.dataset import Dataset
from cpicast.models.data.features import changes_from_yoy, yoy_from_changes
from cpicast.models.data.months import parse_month
from cpicast.models.data.specs import PredictorSpec, TargetSpec
from cpicast.models.data.vintages import histories

TOY = dataset()
MONTHS = pd.date_range("2020-01-01", periods=8, freq="MS")


def test_lags_cut_the_edge_and_days_run_to_release_day():
    snapshot = TOY.snapshot("cpi_all", parse_month("2015-06"))
    assert {name: int(np.isnan(one.levels[-4:]).sum()) for name, one in snapshot.predictors.items()} == {
        "fx": 0, "oil": 0, "money": 1, "rate": 0, "output": 2
    }  # fmt: skip
    assert str(snapshot.predictors["fx"].daily.dates[-1]) == "2015-07-10"


@given(st.integers(14, 100), st.integers(0, 30))
def test_cutting_a_snapshot_back_gives_the_earlier_one(months, later):
    earlier, cut = (
        TOY.snapshot("cpi_all", START + months),
        TOY.snapshot("cpi_all", START + months + later).until(START + months),
    )
    np.testing.assert_array_equal(cut.changes, earlier.changes)
    for name, one in earlier.predictors.items():
        np.testing.assert_array_equal(cut.predictors[name].values, one.values)
    assert cut.predictors["fx"].daily.same_as(earlier.predictors["fx"].daily)
    assert [one.weights for one in cut.components.values()] == [one.weights for one in earlier.components.values()]


@given(st.lists(st.floats(-5, 5), min_size=12, max_size=12))
def test_monthly_and_annual_paths_convert_both_ways(path):
    snapshot = TOY.snapshot("cpi_all", START + 50)
    np.testing.assert_allclose(changes_from_yoy(snapshot, yoy_from_changes(snapshot, np.array(path))), path, atol=1e-9)


def test_a_month_never_published_keeps_the_sum_of_its_two_changes_and_is_not_scored():
    level = pd.Series([100, 101, 102, np.nan, 106, 107, 108, 109.0], MONTHS).dropna()
    data = Dataset(histories(tidy({"cpi": level})), {"cpi": TargetSpec(unit="level")})
    assert parse_month("2020-04") not in data.origins("cpi")
    assert data.snapshot("cpi", parse_month("2020-05")).changes[-2:] == pytest.approx([50 * np.log(106 / 102)] * 2)
    assert data.actuals("cpi")["mom"].isna().tolist() == [True, False, False, True, True, False, False, False]


@pytest.mark.parametrize(
    ("mode", "delay", "seen", "late"),
    [("latest", 0, [2, 2, 2], []), ("real-time", 0, [1, 1, 2], ["output"]), ("real-time", 1, [1, 1, 1], ["output"])],
)
def test_which_vintage_an_origin_sees(mode, delay, seen, late):
    cpi = tidy({"cpi": pd.Series(0.5, MONTHS)}).assign(vintage=pd.Timestamp("2020-01-31"))
    output = [
        tidy({"output": pd.Series(float(n), MONTHS)}).assign(vintage=pd.Timestamp(day))
        for n, day in ((1, "2020-05-05"), (2, "2020-07-11"))
    ]
    specs = {"cpi": TargetSpec(unit="percent")}, {"output": PredictorSpec(transform="none")}
    data = Dataset(histories(pd.concat([cpi, *output])), *specs, mode=mode, vintage_delay=delay)
    origins = [parse_month(month) for month in ("2020-03", "2020-06", "2020-07")]
    assert [data.snapshot("cpi", origin).predictors["output"].values[0] for origin in origins] == seen
    assert [data.later_vintages("cpi", origin, lambda *_: True) for origin in origins] == [late, [], []]
