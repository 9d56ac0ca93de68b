"""A judgement or an event on a code or a tag moves its items, and through them all that holds it."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from baskets import toy_basket

from cpicast.models.components.nodes import Nodes
from cpicast.models.data.events import Event
from cpicast.models.data.months import format_month
from cpicast.models.data.transforms import to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.recommended.events.effects import event_effects
from cpicast.models.recommended.items.sharing import uncertainty
from cpicast.models.recommended.judged import EFFECTS
from cpicast.models.recommended.members import PartsGap
from cpicast.models.recommended.parts import basket_of
from cpicast.models.record import Record
from cpicast.models.registry import build_model

SNAPSHOT = toy_basket(months=93)
"""It ends in September 2017, so new weights apply in the fourth month."""


@cache
def record():
    fit = PartsGap().forecast(SNAPSHOT, [1]).causes
    return Record(("parts_gap",), SNAPSHOT.origin, fit.path[None, None, :12], {"parts_gap": fit})


def forecast(*rows):
    """From rows of component, months ahead, kind, value and, if it is no month, the length of the period."""
    judgements = [
        {"component": node, "date": format_month(SNAPSHOT.origin + ahead), "kind": kind, "value": value}
        | {"months": next(iter(length), 1), "author": "A", "reason": "B"}
        for node, ahead, kind, value, *length in rows
    ]
    settings = {"members": ["parts_gap"]} | ({"judgements": judgements} if rows else {})
    return build_model("judged" if rows else "combined", settings).both_years(SNAPSHOT, record())


@cache
def nodes():
    return Nodes.of(SNAPSHOT, basket_of(SNAPSHOT, record().fits["parts_gap"].parts))


def rate(of, node, measure, ahead):
    rows = nodes().rows(of.causes.part_paths)
    return rows[measure][(rows["node"] == node) & (rows["horizon"] == ahead)].item()


def item_of(tag):
    return nodes().basket.names[nodes().items_of(tag).argmax()]


def test_a_judgement_on_an_item_moves_all_that_holds_it_by_its_weight_and_nothing_else():
    item, before = item_of("services"), forecast()
    after = forecast((item, 2, "add", 5.0))
    for node in nodes().names:
        share = rate(before, item, "weight", 2) / rate(before, node, "weight", 2)
        holds_it = (nodes().items_of(node) & nodes().items_of(item)).any()
        assert rate(after, node, "mom", 2) - rate(before, node, "mom", 2) == pytest.approx(5 * share * holds_it)
    effects = after.tables[EFFECTS].set_index("horizon")["effect"].reindex(range(1, 25), fill_value=0)
    np.testing.assert_allclose(to_percent(before.path) + effects, to_percent(after.path), atol=1e-10)


def test_figures_on_an_item_two_tags_that_overlap_and_the_headline_all_hold():
    item = item_of("services")
    rows = [(None, 15, "yoy", 6.0), (None, 2, "set", 1.0), ("core", 12, "yoy", 7.0), ("01", 3, "set", -0.5)]
    rows += [("services", 9, "set", 2.0, 3), (item, 2, "set", 9.0), ("food", 5, "add", 1.0)]
    after = forecast(*rows)
    for node, ahead, kind, value in (row for row in rows if len(row) == 4 and row[2] != "add"):
        assert rate(after, node or "TOTAL", "mom" if kind == "set" else "yoy", ahead) == pytest.approx(value, abs=1e-8)
    index = [rate(after, "services", "index", ahead) for ahead in range(4, 10)]
    assert 100 * (sum(index[3:]) / sum(index[:3]) - 1) == pytest.approx(2.0, abs=1e-8)
    np.testing.assert_allclose(nodes().basket.aggregate(after.causes.part_paths), after.path, atol=1e-9)


def test_a_judgement_on_the_headline_spares_an_item_with_its_own_and_moves_the_others_by_their_uncertainty():
    own = (item_of("energy"), 1, "add", 3.0)
    moves = (forecast(own, (None, 1, "add", 0.4)).causes.part_paths - forecast(own).causes.part_paths)[0]
    spared = nodes().items_of(own[0])
    ratios = (moves / uncertainty(nodes().basket))[~spared]
    assert moves[spared] == 0 and ratios.min() > 0 and np.ptp(ratios) < 1e-10


def test_a_figure_that_no_item_is_left_for_or_an_unknown_node_is_refused():
    parts = [(name, 1, "set", 0.1) for name in ("core", "food", "energy")]
    with pytest.raises(CannotForecast, match="set already"):
        forecast(*parts, (None, 1, "set", 2.0))
    with pytest.raises(CannotForecast, match="for 99, the basket gives no separate forecast"):
        forecast(("99", 1, "set", 2.0))


def test_a_tax_on_a_tag_is_split_by_weight_and_is_as_unsure_as_one_event():
    codes = tuple(name for name, one in SNAPSHOT.components.items() if "core" in one.spec.tags)
    weights = np.array([SNAPSHOT.components[code].weights[2017] for code in codes])
    plain = Event(kind="vat", effective=date(2018, 1, 1), size=2, known_by=date(2017, 1, 1), share=weights.sum())
    tagged = plain.model_copy(update={"share": None, "component": "core", "nodes": codes})
    whole, split = (
        event_effects(replace(SNAPSHOT, events=(one,), event_components=SNAPSHOT.components)) for one in (plain, tagged)
    )
    np.testing.assert_allclose([split.ahead, split.doubt], [whole.ahead, whole.doubt])
    assert [one.components[0] for one in split.effects] == list(codes)
    np.testing.assert_allclose([one.values.sum() for one in split.effects], whole.ahead.sum() * weights / weights.sum())
    assert split.table()["component"].tolist() == ["core"]
