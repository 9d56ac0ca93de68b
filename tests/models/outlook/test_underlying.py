from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import trim_mean

from cpicast.models.causes import SEASON, TREND, ByCause
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.months import parse_month
from cpicast.models.data.snapshot import Component, Snapshot
from cpicast.models.data.transforms import to_percent
from cpicast.models.outlook.table import outlook
from cpicast.models.outlook.underlying import trimmed_mean, weighted_median
from cpicast.models.protocol import Forecast

NAMES = [f"part_{number}" for number in range(20)]


def basket(names=NAMES):
    """Five years of seasonal parts that rise by 0.4 a month. One of them jumps by 20 in 2019-03."""
    changes = np.random.default_rng(0).normal(0.4 + 0.5 * np.cos(np.arange(60) * np.pi / 6), 0.03, (len(names), 60))
    changes[0, 50] += 20
    weights = dict.fromkeys(range(2015, 2020), 100 / len(names))
    parts = {name: Component(ComponentSpec(), y, weights) for name, y in zip(names, changes, strict=True)}
    return Snapshot("cpi_all", parse_month("2019-12"), changes.mean(axis=0), components=parts)


def rates(snapshot, causes=None):
    table = outlook(snapshot, replace(Forecast.of_path(np.full(12, 0.4)), causes=causes)).query("frequency == 'month'")
    return table.pivot(index="period", columns="measure", values="value")


def test_weights_count_as_repeated_observations():
    generator = np.random.default_rng(1)
    changes, counts = generator.standard_t(2, (30, 12)), generator.multinomial(100, np.full(12, 1 / 12), 30)
    repeated = np.array([np.repeat(*row) for row in zip(changes, counts, strict=True)])
    assert trimmed_mean(changes, counts) == pytest.approx(trim_mean(repeated, 0.08, axis=1))
    assert weighted_median(changes, counts) == pytest.approx(np.median(repeated, axis=1), abs=1e-6)


def test_one_parts_jump_and_the_season_leave_them_alone():
    found = rates(basket())
    assert found.loc["2019-03", "mom_sa"] > 1.3
    for name in ("trimmed_mean", "median"):
        assert found[f"{name}_mom_sa"].dropna().tolist() == pytest.approx([0.4] * 60, abs=0.04)
        assert found[f"{name}_yoy"].dropna().tolist() == pytest.approx([4.9] * 49, abs=0.15)


def test_they_are_forecast_only_from_a_forecast_of_every_part():
    # The forecast's season is not that of the past, and it is the forecast's own that is taken out.
    points = np.tile([np.full(12, 0.7), 0.3 * np.sin(np.arange(12))], (1 + len(NAMES), 1, 1))
    every, fewer = (
        ByCause((TREND, SEASON), points, tuple(NAMES)),
        ByCause((TREND, SEASON), points[:-1], tuple(NAMES[:-1])),
    )
    assert rates(basket(), every).loc["2020-01":, "median_mom_sa"].tolist() == pytest.approx([to_percent(0.7)] * 12)
    assert rates(basket(), fewer)["median_mom_sa"].last_valid_index() == "2019-12"


def test_too_few_parts_or_a_dominant_one_give_none():
    assert "median_mom_sa" not in rates(basket(NAMES[:9]))
    snapshot = basket()
    heavy = replace(snapshot.components["part_1"], weights=dict.fromkeys(range(2015, 2020), 200.0))
    assert "median_mom_sa" not in rates(replace(snapshot, components={**snapshot.components, "part_1": heavy}))


def test_the_share_above_target_counts_each_items_weight_from_the_day_of_the_target():
    targets = ((parse_month("2018-01"), 2.0), (parse_month("2019-01"), 10.0))
    found = rates(replace(basket(), inflation_targets=targets))["share_above_target_yoy"].dropna()
    assert found.index[0] == "2018-01"
    assert found[["2018-12", "2019-02", "2019-03"]].tolist() == pytest.approx([100, 0, 5], abs=0.1)
    assert "share_above_target_yoy" not in rates(basket())
