"""Every series read from a publisher's file against the tidy tables, which were made by other code."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.resources.readers import NotASeriesFile

# The tidy files keep six decimals.
ROUNDING = 5.1e-7
# Editions that a later one revised, and the label of each among the tidy vintages.
OLD_EDITIONS = {
    "cbr/indicators_cpd_2025-08.xlsx": "2025-08",
    "cbr/indicators_cpd_2026-02.xlsx": "2026-02",
}
REFUSED = {"ru/raw/rosstat/ipc_KIPC_2010-2025.xlsx": "annual"} | dict.fromkeys(
    [
        "us/raw/spf/Median_CPI_Level.xlsx",
        "us/raw/spf/Median_CORECPI_Level.xlsx",
        "us/raw/spf/spf.csv",
        "ru_survey/cbr_macro_survey.xlsx",
    ],
    "forecasts",
)
WITHOUT_COUNTERPART = {"trend_inflation_5y", "trend_inflation_3y", "core_trimmed", "core_ex_volatile"}
# The tidy files leave out what was published before these days.
TIDY_STARTS = dict.fromkeys(["usd_rub_avg", "usd_rub_eop", "wage_nominal"], "1998-01-01") | dict.fromkeys(
    ["brent_wb", "gas_eu", "us_pce"], "1990-01-01"
)
# From 2021 the tidy budget series come from the Ministry of Finance, with more decimals than Rosstat's one.
BUDGET = ["fed_revenue", "fed_revenue_ytd", "fed_expenditure", "fed_expenditure_ytd"]


def raw_files(country):
    root = shared(country, "raw")
    return [path.relative_to(root).as_posix() for path in sorted(root.rglob("*.*")) if path.suffix != ".md"]


@cache
def tidy(country):
    catalogue = pd.read_csv(shared(country, "tidy", "series.csv"))
    files = [name for name in catalogue["file"].unique() if "vintages" not in name]
    frame = pd.concat(pd.read_csv(shared(country, "tidy", name), parse_dates=["date"]) for name in files)
    return frame.astype({"date": "M8[ns]"}), catalogue[catalogue["file"].isin(files)]


def current_editions(published, country):
    names = [name for name in raw_files(country) if name not in OLD_EDITIONS and f"{country}/raw/{name}" not in REFUSED]
    return pd.concat(published(f"{country}/raw/{name}").frame.assign(file=name) for name in names)


def keyed(frame):
    return frame.set_index(["series", "date"])["value"].sort_index()


@pytest.mark.parametrize("country", ["ru", "kz"])
def test_every_value_read_is_the_tidy_one(published, country):
    raw = current_editions(published, country)
    raw = raw[~raw["series"].str.endswith("_daily") & ~raw["series"].isin(WITHOUT_COUNTERPART)]
    raw = raw[~(raw["date"] < pd.to_datetime(raw["series"].map(TIDY_STARTS)))]
    both = raw.merge(tidy(country)[0], on=["series", "date"], how="left", suffixes=("", "_tidy"))
    allowed = np.where(both["series"].isin(BUDGET) & (both["date"] >= "2021"), 0.1, ROUNDING)
    # Rosstat's cell holds 101.01, in a table of one decimal. The tidy series comes from another source and has 101.0.
    allowed[(both["series"] == "ppi_mom") & (both["date"] == "2020-11-01")] = 0.011
    wrong = both[~((both["value"] - both["value_tidy"]).abs() <= allowed)]
    assert wrong.empty, wrong
    assert len(both) > {"ru": 80_000, "kz": 2_400}[country]


@pytest.mark.parametrize("country", ["ru", "kz"])
def test_every_tidy_value_that_came_from_a_raw_file_is_read(published, country):
    frame, catalogue = tidy(country)
    from_raw = frame["series"].isin(catalogue["id"][catalogue["source"].str.fullmatch(r"raw/[^;]+")])
    if country == "ru":
        from_raw |= frame["series"].str.startswith("weight_") & ~frame["date"].dt.year.isin([2023, 2024])
        from_raw |= frame["series"].isin(BUDGET) & (frame["date"] <= "2021-03-01")
    expected = keyed(frame[from_raw]).index
    assert len(expected) > 2_000
    assert expected.difference(keyed(current_editions(published, country)).index).empty


@pytest.mark.parametrize(("name", "vintage"), OLD_EDITIONS.items())
def test_old_editions_are_the_tidy_vintages(published, name, vintage):
    vintages = pd.read_csv(shared("ru/tidy/cpi_groups_sa_vintages.csv"), parse_dates=["date"])
    expected = keyed(vintages[vintages["vintage"] == vintage].astype({"date": "M8[ns]"}))
    pd.testing.assert_series_equal(keyed(published(f"ru/raw/{name}").frame), expected, rtol=0, atol=ROUNDING)


@pytest.mark.parametrize(("path", "reason"), REFUSED.items())
def test_files_without_usable_series_are_refused_with_a_reason(published, path, reason):
    with pytest.raises(NotASeriesFile, match=reason):
        published(path)


@pytest.mark.parametrize("country", ["ru", "kz", "us"])
def test_no_file_is_left_to_the_general_reader(published, country):
    publishers = ("rosstat", "cbr", "emiss", "moex", "fao", "world_bank", "fred", "alfred", "phil", "kazakhstan")
    for path in {f"{country}/raw/{name}" for name in raw_files(country)} - REFUSED.keys():
        reading = published(path)
        assert reading.layout.startswith(publishers), path
        assert not reading.frame.duplicated([key for key in reading.frame if key != "value"]).any(), path
        assert len(reading.notes) == path.endswith("IMOEX_2022-2026.csv"), reading.notes


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("rosstat/ipc_mes_02-2026.xlsx", date(2026, 3, 13)),
        ("rosstat/ipc_mes_03-2026.xlsx", date(2026, 4, 10)),
        ("rosstat/ipc_spr_03-2026.xlsx", date(2026, 4, 10)),
        ("rosstat/trud_3_15-72.xlsx", date(2026, 4, 15)),
        ("cbr/exchange_rate_2025-08.xlsx", date(2025, 9, 12)),
        ("intl/CMO-Historical-Data-Monthly.xlsx", date(2025, 2, 4)),
        ("intl/fred_PCEPI.json", date(2026, 1, 30)),
        ("rosstat/i_ipc_2021_all.xlsx", None),
        ("cbr/indicators_cpd_2026-03.xlsx", None),
    ],
)
def test_release_day_is_the_one_that_the_file_states(published, name, released):
    assert published(f"ru/raw/{name}").released == released


def test_a_series_that_no_one_file_holds_in_full_is_partial(published):
    spans = current_editions(published, "ru").groupby(["series", "file"])["date"].agg(["min", "max"])
    late = spans[spans["min"] > spans.groupby("series")["min"].transform("min")]
    assert {"usd_rub_avg", "imoex_daily", "weight_food"} <= set(late.index.get_level_values("series"))
    for series, name in late.index:
        assert series in published(f"ru/raw/{name}").partial
    cpi = published("ru/raw/rosstat/ipc_mes_03-2026.xlsx")
    assert (cpi.partial, cpi.country) == (frozenset(), "ru")


def test_the_dollar_does_not_jump_at_the_redenomination(published):
    daily = keyed(published("ru/raw/cbr/usd_rub_1992-2023.xlsx").frame)["usd_rub_daily"]
    assert daily["1997-12-30"] == daily["1998-01-01"] == 5.96


def test_weekly_prices_are_dated_by_their_sheets_year_and_keep_renamed_items(published):
    reading = published("responses/rosstat_nedel_ipc_2023.xlsx")
    prices = keyed(reading.frame)
    beef = prices["weekly_111"]
    assert beef[["2022-01-10", "2022-12-26", "2023-01-09", "2024-11-11"]].tolist() == [100.58, 100.26, 100.1, 100.2]
    assert len(beef) == len(prices["weekly_2812"]) == 51 + 51 + 45
    assert "weekly_allokhol_50_tabletok" in reading.partial
    # The caption gives the day of registration, on which the figures cannot have been out.
    assert reading.released is None


def test_fred_md_files_are_the_tidy_vintages(published):
    changes = pd.read_parquet(shared("us/tidy/fred_md_vintages.parquet")).astype(
        {"date": "M8[ns]", "vintage": "M8[ns]"}
    )
    changes = changes.sort_values("vintage", kind="stable")
    names = [name for name in raw_files("us") if name.startswith("fred_md/")]
    assert len(names) == 6
    for name in names:
        month = pd.Period(name.removeprefix("fred_md/")[:7])
        frame = published(f"us/raw/{name}").frame
        known = changes[changes["vintage"] <= month.start_time].drop_duplicates(["series", "date"], keep="last")
        pd.testing.assert_series_equal(keyed(frame), keyed(known.dropna()), rtol=1e-14, atol=0)
        assert set(frame["vintage"]) == {month.end_time.normalize()}


def test_philadelphia_vintages_agree_with_fred_md(published):
    monthly = published("us/raw/philly_fed/pcpiMvMd.xlsx").frame
    assert monthly["vintage"].drop_duplicates().sort_values().tolist() == list(
        pd.date_range("1998-11-30", "2025-01-31", freq="ME")
    )
    both = monthly.merge(published("us/raw/fred_md/2016-02.csv").frame, on=["series", "date", "vintage"])
    assert len(both) == 685
    assert both["value_x"].equals(both["value_y"])
    last = published("us/raw/philly_fed/cpiQvMd.xlsx").frame.groupby("vintage")["date"].max()
    assert (last.index[0], last["2024-11-30"]) == (pd.Timestamp("1994-08-31"), pd.Timestamp("2024-10-01"))


@pytest.mark.parametrize(
    ("name", "separator"), [("alfredgraph.csv", ","), ("PCEPILFE_2_Vintages_Starting_2000_08_01.txt", "\t")]
)
def test_alfred_columns_are_vintages(published, name, separator):
    wide = pd.read_csv(shared("us/raw/alfred", name), sep=separator, index_col=0, parse_dates=True, na_values=".")
    frame = published(f"us/raw/alfred/{name}").frame
    read = frame.pivot(index="date", columns=["series", "vintage"], values="value")
    read.columns = [f"{series}_{day:%Y%m%d}" for series, day in read.columns]
    expected = wide.dropna(how="all").dropna(axis=1, how="all")
    assert (list(read.index), sorted(read)) == (list(expected.index), sorted(expected))
    np.testing.assert_allclose(read[expected.columns], expected, rtol=1e-14)
