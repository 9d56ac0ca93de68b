"""Scores by day of the month, worked out by hand."""

import pandas as pd
import pytest

from cpicast.models.data.months import parse_month
from cpicast.models.evaluation.nowcast_scores import nowcast_scores

ROWS = [
    ("2023-12", "2024-02-07", 2, "2024-02", 0.9),
    ("2024-01", "2024-02-12", 1, "2024-02", 0.7),
    ("2024-01", "2024-02-28", 1, "2024-02", 0.6),
    ("2024-01", "2024-03-01", 1, "2024-02", 0.45),
    ("2024-02", "2024-03-12", 1, "2024-03", 9.0),
]


def test_each_day_scores_the_newest_row_by_then_against_release_day():
    table = pd.DataFrame(ROWS, columns=["origin", "as_of", "horizon", "date", "mom"])
    bands = {"mom_q05": -0.25, "mom_q25": -0.06, "mom_q75": 0.06, "mom_q95": 0.25}
    table = table.assign(**{name: table["mom"] + offset for name, offset in bands.items()})
    scores = nowcast_scores(table, pd.DataFrame({"mom": [0.5]}, [parse_month("2024-02")]), (5, 10, 12, 31, 40))
    assert scores["day"].tolist() == [10, 12, 31, 40]
    assert scores["rmse"].tolist() == pytest.approx([0.4, 0.2, 0.1, 0.05])
    assert scores["rmse_ratio"].tolist() == pytest.approx([2, 1, 0.5, 0.25])
    assert (scores["coverage_90"].tolist(), scores["coverage_50"].tolist()) == ([0, 1, 1, 1], [0, 0, 0, 1])
