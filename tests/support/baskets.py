"""Snapshots of whole baskets: the real ones of the shared data, and seeded toys whose parents add up exactly."""

from functools import cache

import numpy as np
import pandas as pd
from shared_data import shared

from cpicast.models.contract.toy_economy import tidy
from cpicast.models.data.basket.rows import Link
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import format_month, format_months, months_of, parse_month
from cpicast.models.data.snapshot import Component, Snapshot
from cpicast.models.data.specs import TargetSpec
from cpicast.models.data.target.series import price_changes
from cpicast.models.data.transforms import to_percent
from cpicast.models.data.vintages import histories

TOY_START = parse_month("2010-01")


def _component(spec, changes, links):
    """`weights` has the weight in force in each January."""
    years = range(-(-min(links) // 12), max(links) // 12 + 1) if links else ()
    return Component(spec, changes, {year: links[max(m for m in links if m <= 12 * year)] for year in years}, links)


@cache
def published_changes(country):
    """100 * log m/m of every series of a shared basket, by month and code, for as long as its headline has them."""
    rows = pd.read_csv(shared("baskets", country, "indices.csv.gz"), dtype={"code": str})
    rows["month"] = months_of(rows["date"].to_numpy("datetime64[D]"))
    levels = rows.pivot(index="month", columns="code", values="value")
    levels = levels.reindex(range(levels["TOTAL"].first_valid_index(), levels["TOTAL"].last_valid_index() + 1))
    return levels.apply(lambda level: price_changes(level.to_numpy(), "level")).iloc[1:]


@cache
def real_basket(country):
    """The newest snapshot of EA, FR, US or RU. `until` gives an earlier one."""
    changes = published_changes(country)
    tree = pd.read_csv(shared("baskets", country, "tree.csv"), dtype=str).fillna("")
    weights = pd.read_csv(shared("baskets", country, "weights.csv"), dtype={"code": str})
    weights = weights.pivot(index="year", columns="code", values="weight")
    weights = 100 * weights.div(weights["TOTAL"], axis=0)
    components = {
        row.code: _component(
            ComponentSpec(parent=None if row.parent == "TOTAL" else row.parent, label=row.name, tags=row.tags.split()),
            changes[row.code].to_numpy(),
            {12 * year: weight for year, weight in weights[row.code].dropna().items()},
        )
        for row in tree[tree["parent"] != ""].itertuples()
    }
    origin = int(changes.index[-1])
    return Snapshot("TOTAL", origin, changes["TOTAL"].to_numpy(), components=components).until(origin)


def toy_basket(seed=0, months=96, items=12, link_months=(0,), gaps=0.0):
    """A random tree of up to three levels from 2010-01, with the tags core, services, goods, food and energy.

    New weights apply in the calendar months `link_months` (0 is January); without any, the basket is fixed. `gaps` is
    the share of the items' changes that are then made unknown.
    """
    rng = np.random.default_rng(seed)
    divisions = [f"{number:02d}" for number in range(1, max(items // 4, 2) + 1)]
    parents, leaves = dict.fromkeys(divisions), []
    for number in range(items):
        parent = divisions[number % len(divisions)]
        if rng.random() < 0.5:
            parents[f"{parent}.{rng.integers(2)}g"] = parent
            parent = rng.choice([code for code, above in parents.items() if above == parent and code.endswith("g")])
        parents[f"{parent}.{number}"] = str(parent)
        leaves.append(f"{parent}.{number}")
    kinds = [("core", "services"), ("core", "goods"), ("food",), ("core", "services"), ("energy",)]
    tags = {code: kinds[number % len(kinds)] for number, code in enumerate(leaves)}
    noise = np.array([{"energy": 1.5, "food": 0.5}.get(tags[code][0], 0.15) for code in leaves])
    common = np.convolve(rng.normal(0, 0.04, months + 11), 0.8 ** np.arange(12), "valid")[:, None]
    season = np.resize(rng.normal(0, 0.4, (12, items)), (months, items))
    percent = 0.2 + common + season + noise * rng.normal(size=(months, items))
    links = [row for row in range(months) if row == 0 or row % 12 in link_months]
    weights = rng.uniform(1, 5, items) * rng.uniform(0.8, 1.2, (len(links), items))
    weights *= 100 / weights.sum(axis=1, keepdims=True)
    spending = np.empty((months, items))
    for row in range(months):
        spending[row] = weights[links.index(row)] if row in links else spending[row - 1] * (1 + percent[row - 1] / 100)

    def changes(held):
        return 100 * np.log1p((spending * percent)[:, held].sum(axis=1) / spending[:, held].sum(axis=1) / 100)

    components = {}
    for code, parent in parents.items():
        if (held := np.array([leaf == code or leaf.startswith(f"{code}.") for leaf in leaves])).any():
            own = np.where((code in tags) & (rng.random(months) < gaps), np.nan, changes(held))
            by_link = {TOY_START + row: float(one[held].sum()) for row, one in zip(links, weights, strict=True)}
            components[code] = _component(ComponentSpec(parent=parent, tags=tags.get(code, ())), own, by_link)
    return Snapshot("TOTAL", TOY_START + months - 1, changes(np.full(items, True)), components=components)


def dataset_of(snapshot, **options):
    """The Dataset from which a basket's snapshot would come."""
    dates, changes = pd.to_datetime(format_months(snapshot.months)), {"TOTAL": snapshot.changes}
    changes |= {code: one.y for code, one in snapshot.components.items()}
    frame = tidy({code: pd.Series(to_percent(y), dates).dropna() for code, y in changes.items()})
    specs = {code: one.spec.model_copy(update={"unit": "percent"}) for code, one in snapshot.components.items()}
    months = sorted({month for one in snapshot.components.values() for month in one.links})
    parts = snapshot.components.items()
    weights = ({code: one.links[month] for code, one in parts if month in one.links} for month in months)
    links = [Link(month=format_month(month), weights=own) for month, own in zip(months, weights, strict=True)]
    return Dataset(histories(frame), {"TOTAL": TargetSpec(unit="percent")}, components=specs, links=links, **options)
