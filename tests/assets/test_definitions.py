"""What the UI is told of a study's assets."""

import pytest

from cpicast.assets.partitions import horizons_by_origins, this_month
from cpicast.assets.raw import raw_assets
from cpicast.models.data.months import format_month
from cpicast.resources.studies.files import load_study


@pytest.mark.parametrize("behind", [[30, 27, 24], [3, 1], [2, 1, 0]], ids=["quarters", "a hole", "this month"])
def test_the_grid_has_the_months_with_a_cpi_and_no_others(behind):
    origins = [this_month() - months for months in behind]
    assert horizons_by_origins([3], origins).get_partition_keys() == [f"3|{format_month(one)}" for one in origins]


def test_a_label_is_text_in_a_raw_assets_markdown():
    labels = {"a": "![x](http://127.0.0.1/x) <b>*CPI*</b>", "b": "1. Food"}
    assert [spec.description for spec in raw_assets(load_study("us"), labels).specs] == [
        r"\!\[x\](http://127.0.0.1/x) \<b\>\*CPI\*\</b\>",
        r"1\. Food",
    ]
