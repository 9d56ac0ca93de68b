"""A calendar in a home: what an edit recomputes, and that an issued forecast outlives the file."""

import pandas as pd
import pytest
from workshop import Workshop

from cpicast.assets.issuing import reproduce
from cpicast.models.errors import InputError
from cpicast.orchestration import api
from cpicast.resources.stores.archive import Archive
from cpicast.resources.stores.home import Home

STUDY = """
first_origin = "2018-02"
horizons = [1, 3]
models = ["combined", "ols_ar1"]
events = "events.csv"
[targets.cpi_all]
unit = "previous_100"
[settings.combined]
warmup = 0
members = ["anchored_gap", "local_gap"]
"""


def test_an_edited_row_recomputes_only_the_origins_that_see_it(tmp_path):
    workshop, calendar = Workshop(tmp_path, STUDY), tmp_path / "events.csv"

    def run(size, known_by, study=workshop.study):
        calendar.write_text(f"kind,effective,size,known_by,share\nfares,2018-07,{size},{known_by},10\n")
        cursor = workshop.materializations()[0] if workshop.home.exists() else 0
        api.run_study(study, inputs=[workshop.data], home=workshop.home, jobs=1)
        return {cell[:2] for cell in workshop.materializations(cursor)[1]}, workshop.table("forecasts")

    _, first = run(10, "2018-05-10")
    folders = Home.open(workshop.home).folders("toy")
    (issue,) = Archive(folders.archive).issues().values()

    # By its name alone, the study comes from the home and still reads the file.
    touched, second = run(20, "2018-05-10", study="toy")
    readers = ("combined", "anchored_gap", "local_gap")
    assert touched == {(model, origin) for model in readers for origin in ("2018-04", "2018-05", "2018-06")}
    moved = second[(second["mom"] - first["mom"]).abs() > 1e-9]
    assert set(moved["date"]) == {"2018-07"}
    assert set(moved["origin"]) == {"2018-04", "2018-06"}

    calendar.unlink()
    again = reproduce(folders, issue)
    pd.testing.assert_series_equal(again["mom_again"], again["mom"], check_names=False)
    with pytest.raises(InputError, match=r"events\.csv: there is no such calendar"):
        workshop.run()
