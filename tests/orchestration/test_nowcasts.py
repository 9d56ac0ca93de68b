"""The nowcast in a home: its table, `--as-of`, what a new week recomputes, the archive and the report."""

import json
import shutil

import pandas as pd
import pytest
from dagster import DagsterEventType, EventRecordsFilter
from synthetic import tidy
from weekly_economy import ITEMS, PRINT, backtest, weekly_economy
from workshop import AFTER_NEW_PRICES, Workshop

from cpicast.models.data.months import parse_month

STUDY = """
first_origin = "2017-01"
models = ["combined"]
year_end_range = [4.0, 5.0]
[targets.cpi]
unit = "level"
[predictors]
print = { role = "weekly_prices", unit = "percent", lag_days = 2 }
item_a = { role = "weekly_prices", unit = "previous_100", lag_days = 2, weight = 50, label = "Apples" }
item_b = { role = "weekly_prices", unit = "previous_100", lag_days = 2, weight = 30 }
item_c = { role = "weekly_prices", unit = "previous_100", lag_days = 2, weight = 20 }
[settings.combined]
warmup = 36
"""
FRAME = tidy(weekly_economy())


def data(monday, month="2017-03"):
    return FRAME[FRAME["date"] <= FRAME["series"].map({"cpi": month}).fillna(monday).map(pd.Timestamp)]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    workshop = Workshop(tmp_path_factory.mktemp("weekly"), STUDY, data("2017-04-17"))
    workshop.run(origins="2017-02:")
    return workshop


@pytest.fixture
def workshop(finished, tmp_path):
    shutil.copytree(finished.home, tmp_path / "again" / "home")
    copy = Workshop(tmp_path / "again", STUDY, data("2017-04-17"))
    copy.study = finished.study
    return copy


def materialized(workshop, after=0):
    with workshop.instance() as instance:
        wanted = EventRecordsFilter(DagsterEventType.ASSET_MATERIALIZATION, after_cursor=after)
        return {
            one.asset_key.path[1]: one.asset_materialization.metadata
            for one in instance.event_log_storage.get_event_records(wanted)
        }


def test_the_table_has_release_day_and_each_day_with_news(finished):
    table = finished.table("nowcasts")
    days = table.drop_duplicates("as_of").groupby("origin")["as_of"].agg(lambda days: " ".join(day[5:] for day in days))
    assert days.to_dict() == {"2017-02": "03-10 03-15 03-22 03-29 04-05", "2017-03": "04-10 04-12 04-19"}
    released = table[table["as_of"].str.endswith("-10")].reset_index(drop=True)
    forecasts = finished.table("forecasts").query("model == 'combined'").reset_index(drop=True)
    pd.testing.assert_frame_equal(released[forecasts.columns], forecasts)
    in_memory = backtest(data("2017-04-17"), {"print": PRINT, **ITEMS}, parse_month("2017-01"))
    expected = in_memory.nowcasts(map(parse_month, days.index))["nowcasts"]
    pd.testing.assert_frame_equal(table.drop(columns="index"), expected)


def test_a_new_week_recomputes_no_backtest_and_is_archived(workshop, command):
    last, before = workshop.materializations()[0], workshop.table("nowcasts")
    workshop.write(data("2017-04-24"))
    status, out, _ = command(*workshop.arguments("--origins", "2017-02:"))
    summary, assets = json.loads(out), materialized(workshop, last)
    assert (status, summary["computed"], set(assets)) == (0, 0, {"raw", "vintage", *AFTER_NEW_PRICES})
    assert assets["nowcast"]["origins made anew by this run"].value == 1
    table = workshop.table("nowcasts")
    pd.testing.assert_frame_equal(table[: len(before)], before)
    newest = table.query("as_of == '2017-04-26'")
    assert [row["mom"] for row in summary["forecast"]] == pytest.approx(newest["mom"].tolist())

    archive = workshop.table("archive").query("model == 'combined' and horizon == 1")
    assert archive["as_of"].fillna("release").tolist() == ["release", "2017-04-19", "2017-04-26"]
    assert archive["mom"].iloc[-1] == newest["mom"].iloc[0] != archive["mom"].iloc[0]
    assert command("reproduce", "toy", archive["issue"].iloc[1], "--home", workshop.home)[0] == 0
    page = (workshop.home / "reports/toy/report.html").read_text(encoding="utf-8").replace("\u00a0", " ")
    first_screen = page[page.index('id="front"') : page.index('id="section-')]
    for words in ("Nowcast for April 2017", f"<b>{newest['mom'].iloc[0]:.2f}</b>", "26 April 2017", "Apples"):
        assert words in first_screen
    assert f"{newest.set_index('date').at['2017-12', 'yoy']:.1f}% by December 2017" in first_screen
    assert "Error by day of the month" in page


def test_as_of_gives_what_that_day_gave_and_issues_nothing(workshop, finished):
    workshop.write(data("2017-06-26", "2017-05"))
    result = workshop.run(origins="2017-02:", as_of="2017-04-20")
    assert result.computed == 0
    for name in ("nowcasts", "forecasts", "scores", "actuals", "nowcast_scores", "archive"):
        pd.testing.assert_frame_equal(workshop.table(name), finished.table(name), obj=name)
    assert "Later data exist and were not used" in result.report.read_text(encoding="utf-8")
    workshop.run(origins="2017-02:")
    assert workshop.table("nowcasts")["as_of"].max() == "2017-06-28"


@pytest.mark.parametrize(("day", "words"), [("2017-04", "is not a day"), ("2009-01-01", "no month of cpi had been")])
def test_a_day_that_cannot_be_used_is_refused(workshop, command, day, words):
    status, _, err = command(*workshop.arguments("--as-of", day))
    assert status == 2 and words in err
