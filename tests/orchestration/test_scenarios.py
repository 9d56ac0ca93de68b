"""Scenarios in a home, as the months go by."""

import pytest
from workshop import Workshop

from cpicast.models.errors import InputError
from cpicast.resources.stores.archive import Archive
from cpicast.resources.stores.home import Home

STUDY = """
first_origin = "2018-05"
horizons = [1]
models = ["seasonal_naive"]
scenarios = ["cases.toml"]
[targets.cpi_all]
unit = "previous_100"
[predictors]
oil = { role = "oil" }
"""


def test_a_scenario_that_time_has_overtaken_is_named_and_costs_no_forecast(tmp_path):
    workshop = Workshop(tmp_path, STUDY)
    (tmp_path / "cases.toml").write_text(
        '[old]\noil.percent = { "2018-06" = 5 }\n[new]\noil.percent = { "2018-07" = 5 }'
    )
    with pytest.raises(InputError, match=r"cases\.toml, old\.oil: all months of oil are past at 2018-06.*'old'"):
        workshop.run()
    assert set(workshop.table("scenarios")["scenario"]) == {"new"}
    assert len(Archive(Home.open(workshop.home).folders("toy").archive).issues()) == 1
