"""The intake's notices keep their codes in a home, so that a report can translate them."""

import json
import re

from workshop import STUDY, data

from cpicast.assets.report.wording import Wording
from cpicast.resources.intake.taking_in import last_notices, take_in
from cpicast.resources.stores.home import Home
from cpicast.resources.studies.files import parse_study

TOY = parse_study(STUDY, "toy", {"name": "toy"})
CPI = data().query("series == 'cpi_all'")


def test_notices_of_held_back_files_are_russian_when_read_from_the_home(tmp_path):
    folders = Home.open(tmp_path / "home").folders("toy")
    future = CPI.assign(date=CPI["date"].astype(str).str.replace("2018-", "2099-"))
    for name, frame in {"0": CPI, "1": CPI.assign(value=CPI["value"] - 100), "2": CPI[:-2], "3": future}.items():
        frame.to_csv(folders.home.inbox / f"{name}.csv", index=False)
        take_in(folders, TOY)
    notices = [Wording("ru").note(notice) for notice in last_notices(folders)]
    assert len(notices) == 3
    assert set(re.findall("[a-z_]+", " ".join(notices))) <= {"inbox", "csv", "cpi_all", "accept"}


def test_plain_notices_of_an_earlier_release_are_still_read(tmp_path):
    folders = Home.open(tmp_path / "home").folders("toy")
    folders.vintages.mkdir(parents=True)
    folders.raw.mkdir(parents=True)
    said = ["Held back from a.csv: cpi_all (a reason). --accept takes it anyway"]
    (folders.raw / "ledger.json").write_text(json.dumps({"held": {"": said}, "notices": said}))
    assert last_notices(folders) == said
