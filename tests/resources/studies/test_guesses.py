"""What is guessed of a predictor, and when the headline is left for the user to choose."""

import numpy as np
import pandas as pd
import pytest

from cpicast.models.data.vintages import Observations
from cpicast.models.errors import InputError
from cpicast.resources.studies.guesses import guess_predictor
from cpicast.resources.studies.headline import choose_target

MONTHS = pd.date_range("2015-01", periods=96, freq="MS").to_numpy()
CHANGES = np.random.default_rng(0).normal(0.4, 0.3, len(MONTHS))
LEVEL = Observations.of(MONTHS, 150 * np.cumprod(1 + CHANGES / 100))


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("exchange_rate", ["usd_rub", "USDKZT", "Exchange rate, monthly average", "Курс доллара США", "fx"]),
        ("effective_rate", ["NEER", "Real effective exchange rate (2010 = 100)", "Номинальный эффективный курс рубля"]),
        ("oil", ["Brent, USD per barrel", "brent_wb", "Oil price", "Цена нефти"]),
        ("interest_rate", ["key_rate", "Ключевая ставка, %"]),
        ("money", ["M2", "Broad money"]),
        ("other", ["oil_production", "Soy oil", "FX reserves", "Real exchange rate", "Exchange rate index", "m11"]),
        ("other", ["Money market turnover", "cpi_forecast", "Ставка НДС и акцизов", "Unemployment benefits"]),
    ],
)
def test_a_role_needs_a_name_that_leaves_no_doubt(role, names):
    assert {name: guess_predictor(name, LEVEL, 12 * 2022 + 11)["role"] for name in names} == dict.fromkeys(names, role)


def test_a_rate_over_a_year_has_no_role_that_would_make_it_a_level():
    entry = guess_predictor("Brent, % y/y", Observations.of(MONTHS, 20 + CHANGES), 12 * 2022 + 11, ["Brent, % y/y"])
    assert (entry["role"], entry["transform"]) == ("other", "none")


def test_signs_that_point_to_two_series_leave_the_choice_to_the_user():
    other = Observations.of(MONTHS, 100 * np.cumprod(1 + CHANGES[::-1] / 50))
    with pytest.raises(InputError, match="Choose with --target"):
        choose_target("a.csv", {"Overall construction costs": other, "CPI": LEVEL}, {})
