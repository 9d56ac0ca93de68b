"""What the intake keeps out of the store, and what it says of the files and series that it does not use."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from shared_data import shared
from workshop import STUDY, data, revised
from world import countries

from cpicast.models.errors import InputError
from cpicast.resources.intake.taking_in import last_notices, take_in
from cpicast.resources.stores.vintage_store import VintageStore
from cpicast.resources.studies.files import parse_study
from cpicast.resources.studies.remedies import run_command

TOY = parse_study(STUDY, "toy", {"name": "toy"})
SLIPPED = revised(data("2018-07"), "cpi_all", "2018-07", 10)


@pytest.fixture
def drop(folders):
    def take(frame, name="july.csv", study=TOY, **options):
        frame.to_csv(folders.home.inbox / name, index=False)
        return take_in(folders, study, **options)

    return take


def newest(folders, series="cpi_all"):
    return str(VintageStore(folders.vintages).load()[series][-1].observations().dates[-1])


def test_a_slipped_decimal_in_the_inbox_is_not_stored_and_deleting_the_file_ends_the_matter(folders, offer, drop):
    offer(data())
    (said,) = drop(SLIPPED).notices
    assert said.startswith("Held back, with all the rest of inbox/july.csv: cpi_all (it has a break in 2018-07")
    assert "delete it from the inbox" in said and "pass --splice" in said and "pass --accept" in said
    (in_the_ui,) = last_notices(folders, run_command(folders))
    assert f"run `cpicast run toy --home {folders.home.root} --accept`" in in_the_ui and "pass --" not in in_the_ui
    assert len(VintageStore(folders.vintages).batches()) == 1
    (folders.home.inbox / "july.csv").unlink()
    assert take_in(folders, TOY).notices == last_notices(folders) == []


@pytest.mark.parametrize(
    "remedy",
    [
        {"accept": True},
        {"splice": True},
        {"study": TOY.amended(targets={"cpi_all": {"unit": "previous_100", "accept": ["2018-07"]}})},
    ],
    ids=["--accept", "--splice", "the study's accept"],
)
def test_each_remedy_lets_a_held_back_break_in(folders, offer, drop, remedy):
    offer(data())
    assert drop(SLIPPED).added == []
    assert drop(SLIPPED, **remedy).notices == []
    assert newest(folders) == "2018-07-01"


def test_a_given_file_with_a_new_break_stops_the_run_unless_a_later_edition_corrects_it(folders, offer, tmp_path):
    offer(data())
    with pytest.raises(InputError, match=r"july\.csv, series 'cpi_all' has a break in 2018-07.*--splice.*--accept"):
        offer(SLIPPED, "july.csv")
    assert newest(folders) == newest(folders, "oil") == "2018-06-01"
    data("2018-08").to_csv(tmp_path / "august.csv", index=False)
    take_in(folders, TOY, [tmp_path / "july.csv", tmp_path / "august.csv"])
    assert newest(folders) == "2018-08-01"


def test_a_break_after_the_as_of_day_does_not_stop_the_intake(offer):
    offer(data())
    with pytest.raises(InputError, match="break in 2018-07"):
        offer(SLIPPED, as_of=date(2018, 8, 10))
    assert "cpi_all" in offer(SLIPPED, as_of=date(2018, 8, 9)).added


def test_a_predictors_slipped_decimal_in_the_inbox_is_held_back_alone(folders, offer, drop):
    offer(data())
    (said,) = drop(revised(data("2018-07"), "money", "2018-07", 10)).notices
    assert said.startswith("Held back from inbox/july.csv: money (it has values that cannot be true")
    assert (newest(folders), newest(folders, "money")) == ("2018-07-01", "2018-06-01")


def as_file(level):
    return pd.DataFrame({"date": level.index.astype(str), "cpi_all": level.to_numpy()})


def test_an_index_that_moves_with_the_stored_one_and_drifts_from_it_is_held_back(offer):
    study, level = parse_study('[targets.cpi_all]\nunit = "level"', "toy", {"name": "toy"}), countries()["CZ"]["2005":]
    offer(as_file(level), study=study)
    steeper = level * 1.0003 ** np.arange(len(level))
    assert "y/y rates typically differ by 0.37 points" in offer(as_file(steeper), "other.csv", study).notices[0]
    core = countries("core_gem")["CZ"].reindex(level.index).ffill()
    assert offer(as_file(core), "core.csv", study).added == []
    assert offer(as_file((level / 1.7).round(1)), "rebased.csv", study).added == ["cpi_all"]


def test_a_nominal_series_does_not_replace_a_real_one(offer):
    offer(data())
    money = data().query("series == 'money'")
    (said,) = offer(money.assign(value=money["value"] * 1.004 ** np.arange(len(money))), "nominal.csv").notices
    assert "money (its history is rewritten: old and new y/y rates" in said


def test_the_real_revisions_of_adjusted_price_indices_are_all_taken(folders, tmp_path):
    study = parse_study('[targets."cpi_sa_*"]\nunit = "percent"', "toy", {"name": "toy"})
    for vintage, rows in pd.read_csv(shared("ru/tidy/cpi_groups_sa_vintages.csv")).groupby("vintage"):
        rows = rows[rows["series"].isin(["cpi_sa_all", "cpi_sa_hotels", "cpi_sa_eggs", "cpi_sa_fruit_veg"])]
        rows.drop(columns="vintage").to_csv(tmp_path / "cpi.csv", index=False)
        assert take_in(folders, study, [tmp_path / "cpi.csv"]).notices == [], vintage


def test_a_new_month_under_another_heading_is_named_for_as_long_as_the_file_is_there(folders, offer, drop):
    offer(data())
    renamed = data("2018-07").query("series == 'cpi_all'").assign(series="CPI total")
    assert drop(renamed).notices == ["The study does not use these series: inbox/july.csv ('CPI total')"]
    assert take_in(folders, TOY).notices == last_notices(folders) != []
    assert take_in(folders, TOY, targets=["CPI total"]).notices == []


def test_a_file_that_has_lost_the_targets_heading_says_so(offer):
    offer(data())
    lost, unused = offer(data("2018-07").replace({"series": {"cpi_all": "CPI"}})).notices
    assert lost.startswith("data.csv no longer has 'cpi_all', so what was stored earlier is used")
    assert "data.csv ('CPI')" in unused


def test_no_file_of_a_folder_or_the_inbox_is_skipped_in_silence(folders, tmp_path):
    (folder := tmp_path / "data").mkdir()
    data().to_csv(folder / "data.csv", index=False)
    others = [f"notes{number}.txt" for number in range(7)] + ["cpi.numbers"]
    for name in [*others, ".hidden.csv", "~$draft.xlsx", "toy.toml"]:
        (folder / name).write_text(f"Nothing dated in {name}\n")
    (folders.home.inbox / "release.pdf").write_bytes(b"%PDF")
    for _ in range(2):
        said = " ".join(take_in(folders, TOY, [folder]).notices)
        assert [name for name in [*others, "inbox/release.pdf"] if name not in said] == []
        assert "hidden" not in said and "draft" not in said and "toml" not in said
        assert " ".join(last_notices(folders)) == said


DATED = """
[targets.cpi_all]
unit = "previous_100"
[predictors]
monthly = {}
weekly = { role = "weekly_prices", unit = "percent" }
[components]
part = { weight = "share" }
"""


@pytest.mark.parametrize(
    ("series", "step", "last", "too_late"),
    [("monthly", "MS", 0, 40), ("part", "MS", -62, 32), ("weekly", "7D", 0, 9), ("share", "YS", 0, 3 * 366)],
)
def test_dates_that_cannot_have_been_published_are_left_out_and_named(folders, offer, series, step, last, too_late):
    study = parse_study(DATED, "toy", {"name": "toy"})
    offer(data().query("series == 'cpi_all' or series == 'oil'").replace({"series": {"oil": "part"}}), study=study)

    def up_to(days):
        dates = pd.date_range("2018-01-01", date.today() + timedelta(days), freq=step)
        return pd.DataFrame({"series": series, "date": dates, "value": 1.0})

    said = offer(up_to(too_late), "more.csv", study, accept=True).notices
    assert f"more.csv: series '{series}': it has values for" in said[0] and "They are left out" in said[0]
    assert str(up_to(last)["date"].max().date()) <= newest(folders, series) < str(up_to(too_late)["date"].max().date())
