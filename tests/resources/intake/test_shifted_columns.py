"""A FRED-MD file whose columns stand under other series' names."""

import pandas as pd
from shared_data import shared

from cpicast.resources.intake.taking_in import last_notices, take_in
from cpicast.resources.stores.home import Home
from cpicast.resources.studies.files import load_study


def test_none_of_a_file_with_shifted_columns_is_taken_in(tmp_path):
    folders, study = Home.open(tmp_path / "home").folders("us_realtime"), load_study("us_realtime")
    for month, file in (("02", "first.csv"), ("03", "shifted.csv")):
        table = pd.read_csv(shared(f"us/raw/fred_md/2026-{month}-MD.csv"), dtype=str)
        names = [name for name in table if month == "02" or name != "S&P div yield"]
        table.iloc[:, : len(names)].set_axis(names, axis=1).drop(range(1, 680)).to_csv(tmp_path / file, index=False)
        intake = take_in(folders, study, [tmp_path / file], offline=True)
    assert intake.added == []
    assert "CPIAUCSL" in intake.held["shifted.csv"]
    assert last_notices(folders) == intake.notices
    assert intake.notices[0].startswith("Held back, with all the rest of shifted.csv")
    assert "CPIAUCSL" in take_in(folders, study, [tmp_path / "shifted.csv"], offline=True, accept=True).added
