"""The table `outlook`, against pandas on the index itself and against publishers' own figures."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from shared_data import shared
from synthetic import START, dataset, economy, tidy
from world import countries

from cpicast.models.backtest import Backtest
from cpicast.models.causes import SEASON, TREND, ByCause, mixed
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import HORIZONS, first_day, format_month, parse_month
from cpicast.models.data.specs import TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.outcome import tabulate
from cpicast.models.outlook.table import next_december, outlook
from cpicast.models.outlook.unpublished import unpublished_months
from cpicast.models.protocol import Forecast
from cpicast.models.registry import build_model
from cpicast.resources.intake.in_memory import open_study
from cpicast.resources.publishers.bls_package import database

ORIGIN = parse_month("2017-05")
SNAPSHOT = dataset().snapshot("cpi_all", ORIGIN)
RATIOS = economy().query("series == 'cpi_all'").set_index("date")["value"] / 100
INDEX = 100 * RATIOS.cumprod()
LEVELS = [0.05, 0.25, 0.75, 0.95]
BANDS = ["q05", "q25", "q75", "q95"]


def drawn(months=24, draws=200):
    generator = np.random.default_rng(3)
    path = generator.normal(0.4, 0.2, months)
    return replace(Forecast.of_path(path), paths=path + generator.normal(0, 0.05, (draws, months)).cumsum(axis=1))


def column(table, frequency, measure, name="value"):
    return table[(table["frequency"] == frequency) & (table["measure"] == measure)].set_index("period")[name]


def of_series(series, unit="level"):
    return Dataset(histories(tidy({"cpi_all": series})), {"cpi_all": TargetSpec(unit=unit)})


def table_of(data, origin, forecast=None):
    holes = unpublished_months(data, "cpi_all", origin)
    return outlook(data.snapshot("cpi_all", origin), forecast or Forecast({}), unpublished=holes)


def by_pandas(index):
    """By frequency and measure, from index levels by month in any number of columns."""
    quarters, years = index.resample("QS").mean(), index.resample("YS").mean()
    months = index.set_axis(index.index.strftime("%Y-%m"))
    quarters.index = [f"{day.year}-Q{day.quarter}" for day in quarters.index]
    years.index = years.index.strftime("%Y")
    ratios = {
        ("month", "mom"): months / months.shift(),
        ("month", "yoy"): months / months.shift(12),
        ("quarter", "qoq"): quarters / quarters.shift(),
        ("quarter", "yoy"): quarters / quarters.shift(4),
        ("year", "average"): years / years.shift(),
        ("year", "q4_on_q4"): (quarters / quarters.shift(4))[3::4].rename(lambda label: label[:4]),
        ("year", "dec_on_dec"): (months / months.shift(12))[11::12].rename(lambda label: label[:4]),
    }
    return {key: (100 * ratio - 100).dropna() for key, ratio in ratios.items()}


@pytest.fixture(scope="module")
def table():
    return outlook(SNAPSHOT, drawn())


def test_values_and_bands_are_those_of_the_index_along_each_path(table):
    forecast, past = drawn(), np.log(INDEX[:"2017-05"].to_numpy())
    paths = np.vstack([list(forecast.mean.values()), forecast.paths])[:, :19]
    logs = np.hstack([np.tile(past, (len(paths), 1)), past[-1] + paths.cumsum(axis=1) / 100])
    for key, rates in by_pandas(pd.DataFrame(np.exp(logs).T, INDEX.index)).items():
        assert column(table, *key)[rates.index].tolist() == pytest.approx(rates[0].tolist()), key
        status = column(table, *key, "status")
        coming, bands = status.index[status != "published"], column(table, *key, BANDS)
        expected = rates.loc[coming, 1:].quantile(LEVELS, axis=1).T
        assert bands.loc[coming].to_numpy() == pytest.approx(expected.to_numpy()), key
        assert bands.drop(coming).isna().all(axis=None)


def test_a_period_is_published_partly_forecast_or_forecast(table):
    status = table.set_index(["period", "measure"])["status"]
    assert status.index.is_unique
    quarters = [status[f"2017-Q{quarter}", "yoy"] for quarter in (1, 2, 3)]
    assert quarters == ["published", "partly forecast", "forecast"]
    assert [status[year, "average"] for year in ("2016", "2017", "2018")] == quarters
    assert [status["2017-05", "mom"], status["2017-06", "mom"]] == ["published", "forecast"]
    assert status["2017", "q4_on_q4"] == status["2017", "dec_on_dec"] == "forecast"


@pytest.mark.parametrize(("origin", "last"), [("2016-11", "2017"), ("2016-12", "2018"), ("2017-01", "2018")])
def test_the_table_ends_in_next_december(origin, last):
    snapshot = dataset().snapshot("cpi_all", parse_month(origin))
    table = outlook(snapshot, drawn())
    assert format_month(next_december(snapshot.origin)) == column(table, "month", "yoy").index[-1] == f"{last}-12"
    assert column(table, "year", "average", BANDS).loc[last].notna().all()


def test_a_shorter_forecast_ends_the_table_early_and_one_without_paths_has_no_bands():
    table = outlook(SNAPSHOT, Forecast.of_path(np.full(5, 0.4)))
    assert table.groupby("frequency")["period"].max().tolist() == ["2017-10", "2017-Q3", "2016"]
    assert table[BANDS].isna().all(axis=None)


def test_the_adjustment_recovers_a_known_season():
    season = 0.6 * np.cos(np.arange(180) * np.pi / 6)
    pace = np.random.default_rng(0).normal(0.4, 0.05, 180)
    table = outlook(replace(SNAPSHOT, changes=pace + season, components={}), Forecast.of_path(0.4 + season[:24]))
    adjusted = column(table, "month", "mom_sa")
    assert np.abs(adjusted.to_numpy() - np.append(pace, np.full(19, 0.4))).mean() < 0.03
    compounded = (100 * (1 + adjusted / 100).rolling(3).apply(np.prod) ** 4 - 100).dropna()
    assert column(table, "month", "saar_3m").to_dict() == pytest.approx(compounded.to_dict())
    index = (1 + adjusted / 100).cumprod()
    annualised = 100 * (index[-3:].mean() / index[-6:-3].mean()) ** 4 - 100
    assert column(table, "quarter", "qoq_saar").iloc[-1] == pytest.approx(annualised)


@pytest.mark.parametrize("country", ["CA", "GR", "ID", "MT", "TH"])
def test_the_adjusted_forecast_is_smooth_in_the_second_year(country):
    level = countries()[country]["2005":"2024-12"]
    data, origin = of_series(level.to_timestamp()), parse_month("2024-12")
    models = {name: build_model(name) for name in build_model("combined").members}
    combined = build_model("combined", {"memory": 6})
    (record,) = Backtest(data, models, 0).records(combined, [origin])
    table = table_of(data, origin, combined.both_years(data.snapshot("cpi_all", origin), record))
    plain, adjusted = (column(table, "month", one)["2026-01":].diff().abs().max() for one in ("mom", "mom_sa"))
    assert adjusted <= 0.02 and plain > 0.1


def test_a_member_that_hides_its_season_is_adjusted_by_the_pattern_of_the_past():
    season = 0.6 * np.cos(np.arange(204) * np.pi / 6)
    snapshot = replace(SNAPSHOT, changes=0.4 + season[:180], components={})
    split = ByCause.of({TREND: np.full(24, 0.4), SEASON: season[180:]})
    causes = mixed([split, ByCause.whole("other", 0.4 + season[180:])], np.full((2, 24), 0.5))
    adjusted = column(outlook(snapshot, Forecast({}).read_from(causes, 24)), "month", "mom_sa")["2017-06":]
    assert adjusted.tolist() == pytest.approx([0.4] * 19, abs=0.01)


def test_a_short_series_is_not_adjusted_and_an_adjusted_one_not_again():
    short = outlook(SNAPSHOT.until(START + 20), drawn())
    assert not {"mom_sa", "saar_3m", "qoq_saar", "base_effect"} & set(short["measure"])
    assert column(short, "year", "average").index.tolist() == ["2009", "2010"]
    adjusted = outlook(replace(SNAPSHOT, adjusted=True), drawn())
    assert column(adjusted, "month", "mom_sa").to_dict() == pytest.approx(column(adjusted, "month", "mom").to_dict())


def test_a_spike_that_drops_out_is_all_base_effect_and_a_new_one_is_none():
    changes, path = np.full(113, 0.4), np.full(24, 0.4)
    changes[-9], path[6] = 3.4, 1.4
    table = outlook(replace(SNAPSHOT, changes=changes, adjusted=True), Forecast.of_path(path))
    change, base = (column(table, "month", measure) for measure in ("yoy_change", "base_effect"))
    assert change.to_dict() == pytest.approx(column(table, "month", "yoy").diff()["2017-06":].to_dict())
    assert base[base.abs() > 1e-9].to_dict() == pytest.approx(change[["2017-09", "2018-12"]].to_dict())
    assert change["2017-09"] < -3 and change["2017-12"] > 1


def test_a_quarterly_target_has_exact_quarters_and_years_and_no_months():
    levels, origin = INDEX.resample("QS").mean(), parse_month("2017-06")
    data = of_series(levels)
    table, expected = table_of(data, origin, drawn()), by_pandas(INDEX[:"2017-06"])
    assert set(table["frequency"]) == {"quarter", "year"}
    assert "dec_on_dec" not in set(table["measure"])
    for key in (("quarter", "qoq"), ("quarter", "yoy"), ("year", "average"), ("year", "q4_on_q4")):
        published = column(table.query("status == 'published'"), *key)
        assert published.to_dict() == pytest.approx(expected[key][: len(published)].to_dict())
        assert len(published) >= 8
    snapshot = data.snapshot("cpi_all", origin)
    outcome = tabulate(drawn().in_form(snapshot.form), snapshot, ())
    cells = pd.DataFrame(outcome.cells)[2:18:3]
    assert column(table, "quarter", "qoq")[-6:].tolist() == pytest.approx(cells["mom"].tolist())
    high = outcome.tables["quantiles"].query("measure == 'yoy' and quantile == 0.95")["value"]
    assert column(table, "quarter", "yoy", "q95")[-6:].tolist() == pytest.approx(high[:6].tolist(), abs=1e-4)
    assert column(table, "quarter", "yoy", "status")["2017-Q3"] == "forecast"


def test_yoy_alone_gives_yoy_exactly_and_averages_nearly():
    yoy = (100 * INDEX / INDEX.shift(12) - 100).dropna()
    table, expected = table_of(of_series(yoy, "yoy_percent"), parse_month("2017-12")), by_pandas(INDEX[:"2017-12"])
    assert set(table["measure"]) == {"yoy", "average", "q4_on_q4", "dec_on_dec"}
    for key, rows in table.groupby(["frequency", "measure"]):
        exact = key in (("month", "yoy"), ("year", "dec_on_dec"))
        found = rows.set_index("period")["value"].to_dict()
        assert found == pytest.approx(expected[key].to_dict(), abs=1e-9 if exact else 0.005)
        assert set(rows["note"]) == {"" if exact else "approximate from y/y alone"}


def test_quarterly_yoy_alone_gives_quarters_exactly_and_years_nearly():
    levels = INDEX.resample("QS").mean()
    data = of_series((100 * levels / levels.shift(4) - 100).dropna(), "yoy_percent")
    table, expected = table_of(data, parse_month("2017-12"), drawn()), by_pandas(INDEX[:"2017-12"])
    assert set(table["measure"]) == {"yoy", "yoy_change", "average", "q4_on_q4"}
    for key, rows in table.query("status == 'published'").groupby(["frequency", "measure"]):
        found = rows.set_index("period")["value"].to_dict()
        assert found == pytest.approx(expected[key].to_dict(), abs=0.005 if key[1] == "average" else 1e-9)
    assert column(table, "year", "average", BANDS).loc["2019"].is_monotonic_increasing


def test_what_rests_on_a_missing_change_is_left_out_of_history_and_named_in_the_forecast():
    table = table_of(of_series(100 * RATIOS.drop("2016-09-01"), "previous_100"), ORIGIN, drawn())
    assert {"2016-08", "2016-09", "2016-10"} - set(column(table, "month", "mom").index) == {"2016-09"}
    notes = column(table, "month", "yoy", "note")["2016-08":"2017-09"]
    estimated = dict.fromkeys(["2017-06", "2017-07", "2017-08"], "rests on an estimate for 2016-09")
    assert notes.to_dict() == {"2016-08": "", **estimated, "2017-09": ""}


def test_later_data_change_nothing():
    def made(frame):
        data, model = dataset(frame), build_model("combined", {"memory": 3})
        (record,) = Backtest(data, {name: build_model(name) for name in model.members}, ORIGIN).records(model, [ORIGIN])
        return table_of(data, ORIGIN, model.combine(data.snapshot("cpi_all", ORIGIN), record, HORIZONS))

    frame = economy()
    later = frame["date"] >= first_day(ORIGIN + 1) + pd.to_timedelta(10 * (frame["series"] == "fx_daily"), "D")
    spoilt = frame.assign(value=frame["value"].mask(later, np.random.default_rng(1).uniform(1, 900, len(frame))))
    pd.testing.assert_frame_equal(made(spoilt), made(frame), check_exact=True)
    assert unpublished_months(of_series(INDEX.drop(["2012-03-01", "2017-08-01"])), "cpi_all", ORIGIN) == [START + 50]


def test_averages_equal_those_of_the_bls_with_october_2025_left_out():
    _, data = open_study("us")
    table = table_of(data, parse_month("2026-06"))
    with closing(sqlite3.connect(f"{database().as_uri()}?mode=ro", uri=True)) as connection:
        query = "SELECT DISTINCT year, period, value FROM indexes WHERE series IN ('CUUR0000SA0', 'CUUS0000SA0')"
        bls = pd.read_sql_query(query, connection).pivot(index="year", columns="period", values="value").loc[2007:]
    annual = (100 * bls["M13"] / bls["M13"].shift() - 100).loc[2008:2025].rename(str)
    assert column(table, "year", "average")["2008":].to_dict() == pytest.approx(annual.to_dict(), abs=5e-4)
    # The BLS has half-years and no quarters. Each half is the mean of its two quarters' months.
    quarters = (1 + column(table, "quarter", "qoq")["2007-Q1":] / 100).cumprod()
    months = pd.Series(3, quarters.index).mask(quarters.index == "2025-Q4", 2).to_numpy().reshape(-1, 2)
    halves = np.average(quarters.to_numpy().reshape(-1, 2), axis=1, weights=months)
    theirs = bls[["S01", "S02"]].to_numpy().ravel()[: len(halves)]
    assert halves * theirs[0] / halves[0] == pytest.approx(theirs, abs=0.0015)
    assert column(table, "year", "average", "note")["2025"] == "the average leaves out 2025-10"
    assert not {"2025-10", "2025-11"} & set(column(table, "month", "mom").index)
    assert {"2025-10", "2025-11"} - set(column(table, "month", "yoy").index) == {"2025-10"}


def test_the_adjusted_russian_rate_is_near_the_bank_of_russias():
    _, data = open_study("russia", [shared("ru", "tidy", "cpi.csv")])
    bank = pd.read_csv(shared("ru", "tidy", "cpi_groups_sa.csv")).query("series == 'cpi_sa_all' and date >= '2016'")
    ours = column(table_of(data, data.origins("cpi_all")[-1]), "month", "mom_sa")
    assert np.abs(ours[bank["date"].str[:7]].to_numpy() - bank["value"]).mean() < 0.08
