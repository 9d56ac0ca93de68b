"""Which series of a file is the target."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from cpicast.models.data.vintages import Observations
from cpicast.models.errors import InputError
from cpicast.resources.studies.headline import choose_target

DATES = pd.date_range("2010-01-01", periods=144, freq="MS")


def index(seed):
    return pd.Series(100 * np.cumprod(1 + np.random.default_rng(seed).normal(0.004, 0.003, len(DATES))), DATES)


def choose(columns, captions=None):
    series = {name: Observations.of(DATES.to_numpy(), one.to_numpy()) for name, one in columns.items()}
    return choose_target("file.csv", series, captions or {})


@pytest.mark.parametrize(
    "names",
    [
        ["All items", "All items less food and energy", "Alcoholic beverages"],
        ["CP00", "CP01", "CP0011"],
        ["Total", "Food", "Total excluding energy"],
        ["NIVEL GENERAL, Nacional", "NIVEL GENERAL, GBA", "Salud, Nacional"],
        ["Índice geral", "Habitação"],
        ["Ogółem", "Żywność"],
        ["Genel", "Gıda"],
        ["All groups CPI; Australia", "All groups CPI; Sydney"],
        ["総合", "生鮮食品を除く総合"],
        ["Все товары и услуги", "Услуги", "Продовольственные товары"],
        ["cpi", "cpi_food", "usd_rub"],
        ["cpi_all", "cpi", "ppi_all"],
        ["CPI index, 2015=100", "Brent price"],
        ["cpi_russia", "usd_rub", "total reserves"],
    ],
    ids=lambda names: names[0],
)
def test_the_headline_is_taken_in_any_order(names):
    for order in permutations(enumerate(names)):
        assert choose({name: index(seed) for seed, name in order}) == names[0]


@pytest.mark.parametrize(
    "names",
    [
        ["Austria", "France"],
        ["cpi_food", "cpi_core"],
        ["CPI Austria", "CPI France"],
        ["All items, North", "All items, South"],
        ["a", "usd"],
        ["All items, Australia", "All items, Austria"],
        ["CPI Canada", "CPI Peru"],
        ["NIC", "NLD"],
        ["Ensemble, France", "Ensemble, Allemagne"],
    ],
    ids=lambda names: names[0],
)
def test_anything_else_is_asked(names):
    with pytest.raises(InputError, match=f"{names[0]}.*--target"):
        choose({name: index(seed) for seed, name in enumerate(names)})


def test_a_code_is_known_by_its_caption_and_a_common_title_counts_for_nothing():
    captions = {"X1": ["Food", "CPI all items and parts"], "X2": ["All items", "CPI all items and parts"]}
    assert choose({"X1": index(1), "X2": index(2)}, captions) == "X2"


def test_of_one_index_in_several_units_the_level_is_taken():
    level = index(0)
    units = {"CPI y/y, %": 100 * level.pct_change(12), "CPI m/m, %": 100 * level.pct_change(), "CPI": level}
    assert choose(units) == "CPI"
    assert choose(dict(zip("abc", units.values(), strict=True))) == "c"


def test_a_change_over_a_quarter_is_not_taken_for_the_months():
    level = index(0)
    rates = {"Variación trimestral IPC": level.pct_change(3), "Variación mensual IPC": level.pct_change()}
    assert choose({name: 100 * rate for name, rate in rates.items()}) == "Variación mensual IPC"


def test_the_country_of_the_title_goes_before_its_cities():
    names = ["All groups CPI; Canberra", "All groups CPI; Australia"]
    captions = {name: [name, "Consumer Price Index, Australia"] for name in names}
    assert choose({name: index(seed) for seed, name in enumerate(names)}, captions) == names[1]
