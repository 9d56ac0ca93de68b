"""The 27 countries' CPI, and the forms in which offices publish one."""

from functools import cache

import pandas as pd
from shared_data import shared

HEADINGS = {
    "level": ["CPI, 2015=100", "Índice de precios (base 2016=100)", "Endeks (2003=100)", "指数 2020年基準"],
    "percent": ["CPI m/m, %", "Variação mensal (%)", "Aylık değişim (%)", "Percent change from previous month"],
    "previous_100": ["CPI, previous month = 100", "ИПЦ, в % к предыдущему месяцу", "miesiąc poprzedni = 100"],
    "yoy_percent": ["cpi_yoy", "Annual inflation rate, %", "Variazione tendenziale", "前年同月比（％）"],
    "yoy_100": ["CPI, same month of previous year = 100", "ІСЦ, до відповідного місяця попереднього року"],
    "december_100": ["CPI, December of previous year = 100", "ИПЦ, к декабрю предыдущего года"],
}


@cache
def countries(series="cpi"):
    panel = pd.read_csv(shared("world/panel.csv")).query("series == @series")
    return {
        country: pd.Series(rows["value"].to_numpy(), pd.PeriodIndex(rows["date"], freq="M"))
        for country, rows in panel.groupby("country")
    }


def forms(level, base, other_base):
    """(unit, series) in the seven usual forms. The bases are positions in the level."""
    december = level[level.index.month == 12]
    before = december.set_axis(december.index.year + 1).reindex(level.index.year).to_numpy()
    mom, yoy = level / level.shift(), level / level.shift(12)
    return [
        ("level", 100 * level / level.iloc[base]),
        ("level", 100 * level / level.iloc[other_base]),
        ("percent", 100 * mom - 100),
        ("yoy_percent", 100 * yoy - 100),
        ("previous_100", 100 * mom),
        ("december_100", 100 * level / before),
        ("yoy_100", 100 * yoy),
    ]
