import numpy as np
import pandas as pd
import pytest
from baskets import toy_basket

from cpicast.models.components.basket import Basket
from cpicast.models.components.nodes import Nodes
from cpicast.models.data.months import format_month
from cpicast.models.data.transforms import to_percent
from cpicast.models.outlook.surprises import node_scores, surprises
from cpicast.models.outlook.tree import history_table, index_levels, parents_of


def nodes_of(snapshot):
    return Nodes.of(snapshot, Basket.of_items(snapshot))


def table_of(months, miss, issued=0.0, only_main=False):
    """For a forecast that is the outcome, but for the first item, which is `miss` points too low."""
    now = nodes_of(toy_basket(months=months))
    before, month = nodes_of(now.snapshot.until(now.snapshot.origin - 1)), format_month(now.snapshot.origin)
    paths = now.basket.changes[-1:] - miss * (np.arange(len(now.basket.names)) == 0)
    forecasts = pd.DataFrame((before.main() if only_main else before).rows(paths)).assign(date=month)
    figures = {"node": "TOTAL", "forecast": forecasts["mom"][0] + issued, "actual": to_percent(now.snapshot.y[-1:])}
    history = history_table(now, index_levels(now, {}))
    return now, surprises(forecasts, history, pd.DataFrame(figures, index=[month]), parents_of(now)).set_index("node")


def test_within_a_year_only_the_item_that_was_missed_contributes():
    nodes, table = table_of(90, miss=2.0)
    item, items = table.loc[nodes.basket.names[0]], table[table["is_item"]]
    assert item["contribution"] == pytest.approx(item["weight"] * (item["actual"] - item["forecast"]))
    assert item["contribution"] == pytest.approx(table.at["TOTAL", "contribution"]) and item["contribution"] > 0.02
    assert items["contribution"].drop(item.name).abs().max() < 1e-10


@pytest.mark.parametrize(("issued", "only_main"), [(0.0, False), (0.3, False), (0.0, True)])
def test_every_node_is_the_sum_of_its_items_in_a_month_with_new_weights(issued, only_main):
    nodes, table = table_of(85, 2.0, issued, only_main)
    headline, items = table.loc["TOTAL"], table[table["is_item"]]
    assert items["contribution"].sum() == pytest.approx(headline["actual"] - headline["forecast"], abs=1e-12)
    assert items["weight"].sum() == pytest.approx(1) and (items["contribution"].abs() > 1e-4).sum() > 1
    assert len(items) == (3 if only_main else 12)
    for name in () if only_main else table.index:
        own = np.array(nodes.basket.names)[nodes.items_of(name)]
        assert table.at[name, "contribution"] == pytest.approx(table.loc[own, "contribution"].sum())


def test_a_tag_is_on_the_headlines_base_year_and_a_code_on_its_own():
    nodes = nodes_of(toy_basket())
    plain = index_levels(nodes, {})
    december = nodes.snapshot.origin
    published = {"TOTAL": (december, 100 * plain[-1, 0] / plain[24:36, 0].mean()), "01": (december, 250.0)}
    levels = pd.DataFrame(index_levels(nodes, published), columns=nodes.names)
    assert levels["core"][24:36].mean() == pytest.approx(100) and levels["01"].iloc[-1] == pytest.approx(250)


def test_scores_count_only_months_with_an_outcome():
    dates = ["2020-01", "2020-02", "2020-03"]
    forecasts = pd.DataFrame({"node": "core", "horizon": 1, "date": dates, "mom": 0.2, "yoy": 2.0})
    history = pd.DataFrame({"node": "core", "date": dates, "mom": [0.5, -0.2, np.nan], "yoy": 2.0})
    mom, yoy = node_scores(forecasts.assign(mom_q05=0.0, mom_q95=0.6), history).to_dict("records")
    assert [mom[key] for key in ("n", "rmse", "mae", "bias", "coverage_90")] == pytest.approx(
        [2, 0.125**0.5, 0.35, 0.05, 0.5]
    )
    assert yoy["n"] == 3 and np.isnan(yoy["coverage_90"])
