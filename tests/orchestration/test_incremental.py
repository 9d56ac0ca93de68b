"""A rerun recomputes exactly what a change can reach, and ends where a run from an empty home does."""

import shutil
from collections import Counter

import pandas as pd
import pytest
from dagster import AssetKey
from workshop import MODELS, ORIGINS, STUDY, Workshop, assert_same_tables, data, revised

from cpicast.assets.incremental.loaded_study import LoadedStudy
from cpicast.assets.incremental.stored_forecasts import StoredForecasts
from cpicast.models.data.months import parse_month
from cpicast.models.errors import InputError
from cpicast.orchestration.definitions import build_definitions
from cpicast.orchestration.jobs import range_tags
from cpicast.resources.stores.home import Home
from cpicast.resources.studies import building
from cpicast.resources.studies.files import load_study

CELLS = len(MODELS) * len(ORIGINS) * 2


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    workshop = Workshop(tmp_path_factory.mktemp("finished"))
    result = workshop.run()
    assert (result.computed, result.reused, result.failed) == (CELLS, 0, 0)
    return workshop


@pytest.fixture
def workshop(finished, tmp_path):
    shutil.copytree(finished.home, tmp_path / "again" / "home")
    return Workshop(tmp_path / "again")


def cells(models, origins):
    return sorted((model, origin, horizon) for model in models for origin in origins for horizon in "13")


def test_the_first_run_logs_each_partition_once(finished):
    assert finished.materializations()[1] == cells([*MODELS, "features"], ORIGINS)


def test_an_unchanged_rerun_does_nothing(finished):
    last, _ = finished.materializations()
    result = finished.run()
    assert (result.computed, result.reused) == (0, CELLS)
    assert finished.materializations(last) == (last, [])


@pytest.mark.parametrize(
    ("changed", "models", "origins"),
    [
        # Money is published two months late, so its February is first seen from April.
        (revised(data(), "money", "2018-02"), ["ols_ar1_pred", "mix"], ORIGINS[-3:]),
        (revised(data(), "cpi_all", "2018-05"), MODELS, ORIGINS[-2:]),
        (data("2018-07"), MODELS, ["2018-07"]),
    ],
    ids=["revised predictor", "revised target", "new month"],
)
def test_a_change_recomputes_exactly_the_cells_that_see_it(workshop, tmp_path, changed, models, origins):
    last, _ = workshop.materializations()
    workshop.write(changed)
    assert workshop.run().computed == len(cells(models, origins))
    assert workshop.materializations(last)[1] == cells([*models, "features"], origins)
    fresh = Workshop(tmp_path / "fresh", frame=changed)
    fresh.run()
    assert_same_tables(workshop, fresh)


def test_a_revision_that_no_origin_sees_yet_recomputes_nothing(workshop):
    workshop.write(revised(data(), "money", "2018-05"))
    assert workshop.run().computed == 0


def test_undoing_a_revision_restores_the_tables_and_keeps_both_issues(workshop, finished):
    workshop.write(revised(data(), "cpi_all", "2018-06"))
    workshop.run()
    workshop.write(data())
    workshop.run()
    assert_same_tables(workshop, finished)
    issued = workshop.table("archive").query("model == 'naive' and horizon == 1")["mom"].tolist()
    assert len(issued) == 3
    assert issued[0] == issued[2] != issued[1]


def test_a_changed_setting_recomputes_its_model_alone(workshop):
    workshop.study.write_text(STUDY.replace("min_errors = 2", "min_errors = 3"))
    assert workshop.run().computed == len(cells(["mix"], ORIGINS))


def test_cells_that_a_narrow_run_leaves_outdated_are_not_shown(workshop):
    workshop.write(revised(data(), "oil", "2018-05"))
    workshop.run(models=["naive"])
    last_origins = workshop.table("forecasts").groupby("model")["origin"].max()
    assert last_origins.to_dict() == dict.fromkeys(MODELS, "2018-06") | {"ols_ar1_pred": "2018-04", "mix": "2018-04"}


def test_a_range_from_the_ui_gives_the_numbers_of_the_command(finished, tmp_path):
    workshop = Workshop(tmp_path)
    workshop.run(models=["naive"], origins="2018-06")
    study = load_study(workshop.study)
    job = build_definitions(Home.open(workshop.home), study).resolve_job_def("forecast")
    tags = range_tags([(parse_month("2018-03"), 3), (parse_month("2018-04"), 3)])
    with workshop.instance() as instance:
        job.execute_in_process(instance=instance, asset_selection=[AssetKey(["toy", "combination", "mix"])], tags=tags)
    expected = finished.table("forecasts").query("model == 'mix' and horizon == 3 and origin in ['2018-03', '2018-04']")
    found = workshop.table("forecasts").query("model == 'mix'")
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected.reset_index(drop=True), check_exact=True)


def test_a_new_dagster_instance_is_told_everything_without_refitting(workshop):
    shutil.rmtree(workshop.home / "dagster")
    assert workshop.run().computed == 0
    assert workshop.materializations()[1] == cells([*MODELS, "features"], ORIGINS)


def test_checks_name_a_gap_a_slipped_decimal_and_a_series_that_ended(tmp_path):
    frame = revised(data(), "oil", "2015-03", factor=10)
    frame = frame[~((frame["series"] == "cpi_all") & (frame["date"] == "2012-05"))]
    workshop = Workshop(tmp_path, frame=frame[(frame["series"] != "money") | (frame["date"] < "2017-01")])
    workshop.run(models=["naive"])
    with workshop.instance() as instance:
        events = instance.all_logs(instance.get_runs()[0].run_id)
    checks = [
        one.dagster_event.event_specific_data
        for one in events
        if one.dagster_event_type and one.dagster_event_type.name == "ASSET_CHECK_EVALUATION"
    ]
    found = {one.check_name: (one.passed, one.description) for one in checks}
    is_fresh, stale = found.pop("not_stale")
    assert found == {
        "no_gaps": (False, "cpi_all has no value for 2012-05."),
        "plausible_values": (False, "oil is implausible in 2015-03, 2015-04."),
        "nothing_refused": (True, None),
    }
    assert not is_fresh and stale.startswith("The forecast is not current: the newest CPI is for 2018-06, and ")
    assert stale.endswith(" releases are overdue. money ends in 2016-12.")


def test_the_assets_pages_show_the_forecast_and_its_record(finished):
    keys = [AssetKey(["toy", *path]) for path in (["combination", "mix"], ["report"], ["scores"])]
    with finished.instance() as instance:
        events = instance.get_latest_materialization_events(keys)
    mix, report, scores = ({k: v.value for k, v in events[key].asset_materialization.metadata.items()} for key in keys)
    path = finished.table("forecasts").query("model == 'mix' and origin == '2018-06'")
    score = finished.table("scores").query("model == 'mix' and horizon == 1 and measure == 'mom'").iloc[0]
    for page in (mix, report):
        assert page["next month, m/m %"] == round(path["mom"].iloc[0], 3)
        assert f"| 2018-09 | {path['mom'].iloc[1]:.2f} | {path['yoy'].iloc[1]:.2f} |" in page["forecast"]
    for page in (mix, report, scores):
        assert page["RMSE at horizon 1 relative to seasonal_naive"] == round(score["rmse_ratio"], 3)
    assert f"| mix | {score['rmse_ratio']:.2f} |" in scores["RMSE relative to seasonal_naive"]


def test_a_command_loads_builds_and_withdraws_once(workshop, monkeypatch):
    calls = Counter()
    for owner, name in ((LoadedStudy, "__init__"), (building, "_build"), (StoredForecasts, "withdraw_outdated")):
        original = getattr(owner, name)

        def counted(*arguments, name=name, original=original):
            calls[name] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)
    workshop.write(data("2018-07"))
    workshop.run(target="cpi_all")
    assert calls == {"__init__": 1, "_build": len(MODELS), "withdraw_outdated": 1}


@pytest.mark.parametrize(
    ("old", "new"),
    [('"2017-10"', '"2018-02"'), (', "mix"]\n', "]\n"), ("[1, 3]", "[1]")],
    ids=["first origin", "model", "horizon"],
)
def test_the_tables_and_the_report_follow_a_study_that_asks_for_less(workshop, tmp_path, old, new):
    issued = workshop.table("archive")
    fresh = Workshop(tmp_path / "fresh", STUDY.replace(old, new))
    workshop.study.write_text(fresh.study.read_text())
    model = fresh.run().loaded.recommended(list(fresh.table("forecasts")["model"]))
    workshop.run()
    assert_same_tables(workshop, fresh)
    pd.testing.assert_frame_equal(workshop.table("archive")[: len(issued)], issued)
    assert ("mix" in (workshop.home / "reports/toy/report.html").read_text(encoding="utf-8")) == (model == "mix")


def test_one_horizon_of_a_new_month_is_not_issued_by_a_command_either(workshop):
    workshop.write(data("2018-07"))
    assert "Not issued: the forecast lacks the horizons 3" in workshop.run(horizons=[1]).notices[-1]
    assert workshop.table("archive")["origin"].max() == "2018-06"


def test_as_of_does_not_stop_on_a_break_that_comes_after_that_day(tmp_path, finished):
    workshop = Workshop(tmp_path, frame=revised(data("2018-07"), "cpi_all", "2018-07", 10))
    workshop.run(as_of="2018-07-20", models=["naive"])
    expected = finished.table("forecasts").query("model == 'naive'").reset_index(drop=True)
    pd.testing.assert_frame_equal(workshop.table("forecasts"), expected)
    with pytest.raises(InputError, match="has a break in 2018-07"):
        workshop.run(models=["naive"])


def test_a_run_on_a_plain_file_says_nothing_of_a_member_that_needs_components(command, tmp_path):
    data().query("series == 'cpi_all'")[["date", "value"]].to_csv(tmp_path / "mine.csv", index=False)
    status, out, err = command("run", "mine.csv", "--origins", "2018-06", "--horizons", "1", "--jobs", "1")
    assert status == 0 and "parts_gap" not in out + err and " 0 skipped" in out
