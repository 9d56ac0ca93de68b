"""The 320 vintages of FRED-MD."""

import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.models.data.months import parse_month
from cpicast.orchestration import api


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """`us_realtime` without the newest vintage, and again after the publisher's file of it has come."""
    folder = tmp_path_factory.mktemp("real_time")
    vintages = pd.read_parquet(shared("us/tidy/fred_md_vintages.parquet"))
    vintages[pd.to_datetime(vintages["vintage"]) < "2026-03-01"].to_parquet(folder / "earlier.parquet")
    options = {"home": folder / "home", "offline": True, "models": ["naive", "ols_ar1_pred"], "origins": "2025-06:"}
    before = api.run_study("us_realtime", inputs=[folder / "earlier.parquet"], **options).table("forecasts")
    return before, api.run_study("us_realtime", inputs=[shared("us/raw/fred_md/2026-03-MD.csv")], **options)


def test_a_new_vintage_changes_no_earlier_forecast(runs):
    before, result = runs
    after = result.table("forecasts")
    assert (result.computed, result.reused) == (24, len(before))
    assert set(after["origin"]) - set(before["origin"]) == {"2026-02"}
    pd.testing.assert_frame_equal(after[after["origin"] < "2026-02"].reset_index(drop=True), before, check_exact=True)


def test_the_stored_vintage_of_each_raw_file_equals_that_file(runs):
    dataset = runs[1].loaded.dataset
    paths = sorted(shared("us/raw/fred_md").glob("*.csv"))
    checked = 0
    for path in paths:
        raw = pd.read_csv(path, skiprows=[1], index_col=0).dropna(how="all")
        raw.index = pd.to_datetime(raw.index, format="%m/%d/%Y")
        cpi = raw["CPIAUCSL"].dropna()
        origin = parse_month(f"{cpi.index[-1]:%Y-%m}")
        moment = pd.Period(path.name[:7], "M").end_time.to_datetime64().astype("datetime64[us]")
        for series, column in raw.items():
            stored = dataset.known_on(series, moment)
            np.testing.assert_array_equal(stored.dates, column.dropna().index.to_numpy("datetime64[D]"), err_msg=series)
            np.testing.assert_allclose(stored.values, column.dropna(), rtol=1e-12, err_msg=series)
        if origin + 1 != parse_month(path.name[:7]):
            continue  # a vintage without a new CPI, as during the shutdown of 2025, is no origin's
        snapshot, checked = dataset.snapshot("cpi_all", origin), checked + 1
        assert snapshot.changes[-1] == pytest.approx(100 * np.log(cpi.iloc[-1] / cpi.iloc[-2]))
        for name, predictor in snapshot.predictors.items():
            if (source := predictor.spec.source or name) in raw:
                known = len(snapshot.changes) - predictor.spec.lag
                expected = raw[source].reindex(
                    pd.date_range(end=cpi.index[-1], periods=len(snapshot.changes), freq="MS")
                )
                np.testing.assert_allclose(predictor.levels[:known], expected[:known], rtol=1e-12, err_msg=name)
    assert (len(paths), checked) == (6, 5)


def test_first_releases_differ_from_the_latest_figures(runs):
    dataset, month = runs[1].loaded.dataset, parse_month("2022-06")
    assert dataset.actuals("cpi_all", first_release=True).loc[month, "yoy"] == pytest.approx(9.0, abs=0.05)
    assert (
        dataset.actuals("cpi_all", first_release=True).loc[month, "mom"] != dataset.actuals("cpi_all").loc[month, "mom"]
    )
