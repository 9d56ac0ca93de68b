"""A home of each released format must go on opening whole. The archives here are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from workshop import data

from cpicast.assets.issuing import reproduce
from cpicast.orchestration import api
from cpicast.resources.stores.archive import Archive
from cpicast.resources.stores.home import FORMAT, Home
from cpicast.resources.stores.vintage_store import VintageStore


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_released_home_opens_whole(version, tmp_path):
    """It holds the toy study, run to 2018-05 and again to 2018-06."""
    shutil.unpack_archive(Path(__file__).with_name("homes") / f"format_{version}.zip", tmp_path)
    folders, cpi = Home.open(tmp_path).folders("toy"), data().query("series == 'cpi_all'")["value"].to_numpy()
    first, second = (vintage.observations().values for vintage in VintageStore(folders.vintages).load()["cpi_all"])
    np.testing.assert_allclose(first, cpi[:-1])
    np.testing.assert_allclose(second, cpi)
    naive = api.read_table("toy", "forecasts", home=tmp_path).query("model == 'naive' and horizon == 1")
    np.testing.assert_allclose(naive["mom"], cpi[-2:] - 100)
    assert set(api.read_table("toy", "weights", home=tmp_path)["member"]) == {"naive", "seasonal_naive"}
    issues = Archive(folders.archive).issues().values()
    assert [issue.origin for issue in issues] == ["2018-05", "2018-06"]
    for issue in issues:
        again = reproduce(folders, issue)
        np.testing.assert_allclose(again["mom_again"], again["mom"])
    assert api.run_study("toy", home=tmp_path, models=["plain"], origins="2018-05:").failed == 0
