"""What goes into the vintage store, what is held back, and that nothing stored ever changes."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shared_data import shared
from workshop import STUDY, data, revised

from cpicast.models.data.vintages import Observations, Vintage
from cpicast.models.errors import InputError
from cpicast.resources.intake.taking_in import take_in
from cpicast.resources.stores.vintage_store import Edition, StoredVintages, VintageStore, pack
from cpicast.resources.studies.files import parse_study

TOY = parse_study('country = "RU"\n' + STUDY, "toy", {"name": "toy"})
CPI = data().query("series == 'cpi_all'")


def editions(folders, series="cpi_all"):
    return [vintage.observations() for vintage in VintageStore(folders.vintages).load()[series]]


def test_the_same_content_in_any_file_makes_no_new_vintage(offer, folders):
    assert sorted(offer(data()).added) == ["cpi_all", "money", "oil"]
    assert offer(data()).added == offer(data(), "copy.csv").added == []
    assert offer(data().pivot(index="date", columns="series", values="value").reset_index(), "wide.csv").added == []
    assert len(VintageStore(folders.vintages).batches()) == 1


def test_a_revision_adds_a_vintage_of_its_series_and_changes_no_stored_file(offer, folders, tmp_path):
    offer(data())
    before = {path: path.read_bytes() for path in folders.vintages.iterdir()}
    assert offer(revised(data(), "oil", "2012-01")).added == ["oil"]
    assert {path: path.read_bytes() for path in before} == before
    old, new = editions(folders, "oil")
    assert new.dates[old.values != new.values].astype(str).tolist() == ["2012-01-01"]
    assert (tmp_path / "data.csv").read_bytes() in [path.read_bytes() for path in folders.raw.iterdir()]


@pytest.mark.parametrize(
    ("wrecked", "reason"),
    [
        (CPI.assign(value=CPI["value"] - 100), "another unit"),
        (CPI.assign(value=CPI["value"] / 100), "another unit"),
        (CPI.assign(value=100 * (CPI["value"] / 100).cumprod()), "another unit"),
        (CPI.assign(value=100 * (CPI["value"] / 100).rolling(12, min_periods=1).apply(np.prod)), "another unit"),
        (CPI.tail(20), "most of its history is gone: it has 20 of the 126"),
    ],
    ids=["per cent", "ratio", "level", "year on year", "short"],
)
def test_an_edition_that_would_wreck_a_series_is_held_back_until_accepted(offer, folders, wrecked, reason):
    offer(CPI)
    for _ in range(2):
        intake = offer(wrecked, "new.csv")
        assert intake.added == []
        assert "Held back from new.csv: cpi_all" in intake.notices[0]
        assert reason in intake.notices[0]
    assert offer(wrecked, "new.csv", accept=True).notices == []
    np.testing.assert_allclose(editions(folders)[-1].values, wrecked["value"])


def test_a_new_base_year_is_an_ordinary_edition(offer):
    level = CPI.assign(value=100 * (CPI["value"] / 100).cumprod())
    study = TOY.amended(targets={"cpi_all": {"unit": "level"}})
    offer(level, study=study)
    assert offer(level.assign(value=(level["value"] / 1.6).round(1)), "rebased.csv", study).added == ["cpi_all"]


def test_an_older_file_does_not_take_months_away_but_its_own_correction_does(offer, folders):
    offer(CPI)
    assert "Older edition in old.csv" in offer(CPI[:-2], "old.csv").notices[0]
    assert len(editions(folders)[-1]) == len(CPI)
    offer(CPI[:-1])
    assert len(editions(folders)[-1]) == len(CPI) - 1


def test_a_faulty_input_stores_nothing_and_a_faulty_inbox_file_stops_nothing(folders, tmp_path):
    good, bad = tmp_path / "good.csv", tmp_path / "bad.csv"
    CPI.to_csv(good, index=False)
    bad.write_text(good.read_text().replace("2010-05-01,", "2010-05-01,x"))
    with pytest.raises(InputError, match=r"bad\.csv.*30"):
        take_in(folders, TOY, [good, bad])
    assert VintageStore(folders.vintages).batches() == []
    shutil.move(bad, folders.home.inbox)
    intake = take_in(folders, TOY, [good])
    assert intake.added == ["cpi_all"]
    assert intake.notices[0].startswith("Refused: ")


def test_a_name_in_another_case_feeds_the_study(offer):
    assert offer(CPI.assign(series="CPI_ALL")).added == ["cpi_all"]


def test_a_publishers_editions_are_filed_by_their_release_dates_in_any_order(folders):
    names = ["ipc_mes_03-2026.xlsx", "i_ipc_2021_all.xlsx", "ipc_mes_11-2025.xlsx"]
    take_in(folders, TOY, [shared("ru/raw/rosstat", name) for name in names])
    take_in(folders, TOY, [shared("ru/raw/rosstat/ipc_mes_02-2026.xlsx")])
    history = VintageStore(folders.vintages).load()["cpi_all"]
    assert [str(one.released)[:10] for one in history[1:]] == ["2025-12-10", "2026-03-13", "2026-04-10"]
    assert [str(one.dates[-1])[:7] for one in editions(folders)] == ["2021-05", "2025-11", "2026-02", "2026-03"]


def test_another_countrys_file_in_the_inbox_is_passed_over(folders):
    shutil.copy(shared("ru/raw/rosstat/ipc_mes_03-2026.xlsx"), folders.home.inbox)
    assert take_in(folders, TOY.model_copy(update={"country": "KZ"})).added == []


@given(
    st.lists(st.dictionaries(st.integers(0, 12), st.sampled_from([0.0, 1.5, -2.0]), max_size=8), min_size=1, max_size=6)
)
def test_any_editions_come_back_from_their_differences(tables):
    given_editions = [
        Observations.of(np.array(list(table), "datetime64[D]"), np.array(list(table.values()))) for table in tables
    ]
    added = [Edition(Vintage.of(one, np.datetime64(n, "us")), "file", True) for n, one in enumerate(given_editions)]
    found = StoredVintages([], [pack({"series": added})])["series"]
    assert all(one.observations().same_as(other) for one, other in zip(found, given_editions, strict=True))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)], ids=["forward", "backward"])
def test_files_that_continue_one_another_are_joined_and_the_last_may_grow(offer, folders, order):
    pieces = [CPI[:50], CPI[45:100], CPI[100:-1]]
    for position in order:
        assert offer(pieces[position], f"{position}.csv").added == ["cpi_all"]
    assert offer(revised(CPI[100:], "cpi_all", "2018-04"), "next.csv").added == ["cpi_all"]
    np.testing.assert_allclose(editions(folders)[-1].values, revised(CPI, "cpi_all", "2018-04")["value"])


LEVEL = CPI.assign(value=100 * (CPI["value"] / 100).cumprod())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (CPI[:80], CPI[80:].assign(value=CPI["value"] - 100)),
        (LEVEL[:80], LEVEL[80:].assign(value=LEVEL["value"] / 1.3)),
        (CPI[:80], CPI[110:]),
        (CPI[:80], revised(CPI, "cpi_all", "2014-06")[75:]),
    ],
    ids=["another unit", "another base", "years apart", "disagreeing"],
)
def test_other_years_that_do_not_continue_the_series_are_held_back(offer, folders, first, second):
    offer(first, "first.csv")
    assert offer(second, "second.csv").held["second.csv"]
    assert len(editions(folders)) == 1
