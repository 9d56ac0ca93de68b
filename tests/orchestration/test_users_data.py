"""Users' files and tables, from the command line and from Python: a right forecast, or a stop with the true cause."""

import json
import re
import shutil
import warnings
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from shared_data import shared
from world import HEADINGS, countries, forms

import cpicast
from cpicast.models.checks.editions import unpublishable
from cpicast.models.checks.remarks import latest_yoy
from cpicast.models.data.vintages import Observations
from cpicast.resources.readers import read_file
from cpicast.resources.studies.draft import FileSeries, draft_from

pytestmark = pytest.mark.filterwarnings("ignore::cpicast.DataWarning")


def case(name):
    return shared("user_cases", name)


def read(name):
    return pd.read_csv(case(name), index_col="date")


@pytest.fixture
def run(command):
    """The newest origin of a cheap model: its rows, and all that the command said."""

    def ran(file, *options, models="seasonal_naive"):
        status, out, err = command("run", file, "--offline", "--json", "--jobs", "1", "--models", models, *options)
        assert status == 0, err
        return pd.DataFrame(json.loads(out)["forecast"]), err

    return ran


@pytest.fixture
def stopped(command):
    def ran(file, *options):
        status, out, err = command("run", file, "--offline", "--models", "naive", *options)
        assert (status, out) == (2, ""), err
        return err

    return ran


def test_no_country_in_any_form_is_silently_wrong_and_none_with_a_telling_heading_is_refused(tmp_path):
    rng, refused = np.random.default_rng(12), []
    for country, level in countries().items():
        for form in range(7):
            months = min(12 * int(rng.choice([3, 5, 10, 20, 30])), len(level) - 13)
            end = int(rng.integers(months + 13, len(level) + 1))
            unit, series = forms(level, end - 1, end - 24)[form]
            series = series[end - months : end]
            # Four digits and two decimals, so that an index keeps its first years through a hyperinflation.
            series = series.round(2).mask(series.abs() < 10, series.map(lambda value: float(f"{value:.4g}")))
            true = 100 * level.pct_change(12).iloc[end - 1]
            for heading in (str(rng.choice(HEADINGS[unit])), "cpi"):
                series.rename(heading).to_csv(file := tmp_path / "cpi.csv", index_label="date")
                for way in (by_the_commands_reader, by_python):
                    try:
                        found = way(file, series.rename(heading))
                    except cpicast.InputError as error:
                        assert heading == "cpi" and f"--unit {unit} " in str(error), (country, unit, months, str(error))
                        refused.append(months)
                    else:
                        assert found == pytest.approx(true, abs=0.15, rel=0.01), (country, unit, months, heading)
    assert max(refused) < 120


def by_the_commands_reader(file, _):
    series = FileSeries(read_file(file), str(file))
    target = series.target(None)
    study = draft_from(series, target, {"unit": series.unit(target)}).study
    return latest_yoy(study.dataset(series.histories), target)[1]


def by_python(_, series):
    """The seasonal naive forecast of y/y is the last y/y."""
    return cpicast.forecast(series, "seasonal_naive")["yoy"].iloc[-1]


@pytest.mark.parametrize(
    ("file", "target", "unit", "yoy"),
    [
        ("user_cases/02_high_previous_100.csv", "cpi", "previous month = 100", (500, 600)),
        ("user_files/02_flat_level.csv", "CPI index, 2015=100", "index levels", (-1, 1)),
        (
            "user_files/03_since_december.csv",
            "ИПЦ, к декабрю предыдущего года",
            "previous December = 100",
            (3.99, 4.01),
        ),
        ("user_files/05_target.csv", "All-items", "index levels", (2, 5)),
    ],
)
def test_a_file_is_forecast_in_its_own_unit(run, file, target, unit, yoy):
    path, said = run(shared(file), "--origins", pd.read_csv(shared(file))["date"].max())
    assert set(path["target"]) == {target}
    assert f"are read as {unit}, which gives y/y of {path['yoy'].iloc[-1]:.1f}%" in said
    assert yoy[0] < path["yoy"].iloc[-1] < yoy[1]


def test_from_yoy_alone_only_yoy_is_forecast(run, command, tmp_path):
    path, said = run(shared("user_files/01_yoy.csv"), "--origins", "2019-09:", models="combined,seasonal_naive")
    assert "y/y of 1.6% in 2019-12" in said and "m/m is left empty" in said
    assert path["mom"].isna().all() and abs(path["yoy"].iloc[0] - 1.6) < 0.5
    assert (path["yoy_5%"] < path["yoy"]).all() and (path["yoy"] < path["yoy_95%"]).all()
    for table in ("quantiles", "scores"):
        assert set(cpicast.read_table("01_yoy", table)["measure"]) == {"yoy"}
    report = (tmp_path / "cpicast_home/reports/01_yoy/report.html").read_text(encoding="utf-8")
    assert "only y/y is forecast" in report and "% m/m" not in report
    assert command("reproduce", "01_yoy")[0] == 0


def test_a_quarterly_cpi_goes_through_the_whole_pipeline(run, command, tmp_path):
    file = shared("user_files/16_quarterly.csv")
    path, said = run(file, "--origins", "2024-03:", models="combined,seasonal_naive")
    level = pd.read_csv(file)["cpi"].to_numpy()
    assert path["date"].tolist() == ["2025-03", "2025-06", "2025-09", "2025-12"] and "It is quarterly" in said
    ahead = level[-1] * np.cumprod(1 + path["mom"] / 100)
    np.testing.assert_allclose(path["yoy"], 100 * ahead / level[-4:] - 100)
    assert (path["yoy_5%"] < path["yoy"]).all() and (path["yoy"] < path["yoy_95%"]).all()
    naive = cpicast.read_table("16_quarterly", "forecasts").query("model == 'seasonal_naive' and origin == '2024-12'")
    np.testing.assert_allclose(naive["mom"], 100 * level[-4:] / level[-5:-1] - 100)
    report = (tmp_path / "cpicast_home/reports/16_quarterly/report.html").read_text(encoding="utf-8")
    assert "Q4\u00a02025" in report and "q/q" in report and "m/m" not in report
    assert command("reproduce", "16_quarterly")[0] == 0
    assert "3, 6, 9 and 12" in command("run", file, "--horizons", "1")[2]
    np.testing.assert_allclose(cpicast.forecast(file)["yoy"], path["yoy"])


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("user_files/04_splice.csv", "break in 2025-07.*--splice.*--accept"),
        ("user_files/05b_countries.csv", "Austria.*--target"),
        ("user_files/17_zero.csv", "break in 2021-07: the value is 0"),
        ("user_files/19_typo_last.csv", "break in 2023-12.*1189.8"),
        ("user_cases/02c_high_fraction.csv", r"--unit fraction .* y/y of 1\d\d"),
        ("user_cases/03_frozen.csv", "never moves from 112.4.*--unit level"),
        ("user_cases/04_empty_target.csv", "'cpi' has no values"),
        ("user_cases/06_future.csv", "2036-01 to 2039-12, which cannot have been published"),
    ],
)
def test_the_command_and_python_stop_alike(stopped, file, words):
    assert re.search(f"(?s){shared(file).name}.*{words}", stopped(shared(file)))
    with pytest.raises(cpicast.InputError, match=f"(?s){words}"):
        cpicast.forecast(pd.read_csv(shared(file)), "naive")


def test_high_ratios_are_not_taken_for_per_cent():
    try:
        assert cpicast.forecast(read("02b_high_ratio.csv"), "ols_ar1")["yoy"].iloc[-1] == pytest.approx(550, abs=50)
    except cpicast.InputError as error:
        assert "--unit ratio" in str(error)


def test_a_study_files_unit_in_the_wrong_case_gets_one_sentence(stopped):
    said = stopped(case("10_unit_case.toml"))
    assert said.count("targets.cpi.unit") == 1 and "targets.cpi.unit: " in said and "did you mean 'level'?" in said


def test_a_splice_is_remembered_until_the_data_are_mended(run, tmp_path):
    frame = pd.read_csv(shared("user_files/04_splice.csv"))
    frame.to_csv("my.csv", index=False)
    spliced, said = run("my.csv", "--origins", "2025-12", "--splice")
    assert 2 < spliced["yoy"].iloc[-1] < 6 and "spliced over 2025-07" in said
    pd.testing.assert_frame_equal(run("my.csv", "--origins", "2025-12")[0], spliced)
    frame.assign(cpi=frame["cpi"].mask(frame["date"] >= "2025-07", frame["cpi"] * 1.23)).to_csv("my.csv", index=False)
    assert "spliced" not in run("my.csv", "--origins", "2025-12")[1]
    accepted = cpicast.forecast(frame, "seasonal_naive", accept=True)
    assert accepted["yoy"].iloc[-1] == pytest.approx(100 * frame["cpi"].iloc[-1] / frame["cpi"].iloc[-13] - 100)


def test_next_months_file_may_change_its_heading_or_its_base(run, tmp_path):
    shutil.copyfile(case("01_heading/before.csv"), "my.csv")
    assert "No new month" not in run("my.csv", "--origins", "2025-09:")[1]
    assert "No new month: cpi still ends in 2025-09" in run("my.csv", "--origins", "2025-09:")[1]
    shutil.copyfile(case("01_heading/after.csv"), "my.csv")
    path, _ = run("my.csv", "--origins", "2025-09:")
    assert set(path["origin"]) == {"2025-10"}
    assert "CPI up to October\u00a02025" in (tmp_path / "cpicast_home/reports/my/report.html").read_text(
        encoding="utf-8"
    )
    shutil.copyfile(case("09_new_base.csv"), "my.csv")
    np.testing.assert_allclose(run("my.csv", "--origins", "2025-09:")[0]["yoy"], path["yoy"], atol=1e-3)
    read("prices.csv").rename(columns={"cpi": "Index, 2020=100"}).to_csv("my.csv")
    renamed, said = run("my.csv", "--origins", "2025-09:")
    assert set(renamed["target"]) == {"cpi"} and "next edition of 'cpi'" in said


def test_another_file_does_not_take_a_studys_name_but_its_own_may_move(run, stopped):
    north, _ = run(case("08_same_name/north/cpi.csv"), "--origins", "2025-10")
    assert re.search("north.cpi.csv, to which the name 'cpi' belongs", stopped(case("08_same_name/south/cpi.csv")))
    shutil.copyfile(case("08_same_name/north/cpi.csv"), "cpi.csv")
    pd.testing.assert_frame_equal(run("cpi.csv", "--origins", "2025-10")[0], north)
    shutil.copyfile(case("08_same_name/south/cpi.csv"), "cpi.csv")
    assert "its history is rewritten" in stopped("cpi.csv")


def test_a_stray_name_and_a_target_that_stops_are_named(run):
    path, said = run(case("11_stray_name.csv"), "--origins", "2025-09:")
    assert re.search(r"line 61.*cpi\.|cpi\..*line 61", said) or set(path["origin"]) == {"2025-10"}
    wide = read("05_zero_rate.csv")[:-1]
    wide.assign(cpi=wide["cpi"].mask(wide.index > "2025-06")).to_csv("my.csv")
    assert "cpi stops in 2025-06" in run("my.csv", "--origins", "2025-06:")[1]


def test_a_later_cell_changes_no_guess_and_no_earlier_origin(run):
    wide = read("05_zero_rate.csv")
    options = {"models": ["ols_ar1_pred"], "origins": "2025-07:", "horizons": [12]}
    with pytest.warns(cpicast.DataWarning, match=r"Implausible values: usd_rub \(2025-10\)"):
        zero = cpicast.backtest(wide, **options)
    empty = cpicast.backtest(wide.replace(0, np.nan), **options)
    pd.testing.assert_frame_equal(zero, empty)

    wide[:-1].to_csv("my.csv")
    assert (
        "usd_rub (role exchange_rate, transform log_diff, lag 0)"
        in run("my.csv", "--origins", "2025-08:", models="ols_ar1_pred")[1]
    )
    before = cpicast.read_table("my", "forecasts")
    wide.assign(brent=wide["brent"].mask(wide.index == "2025-10", -0.01)).to_csv("my.csv")
    said = run("my.csv", "--origins", "2025-08:", models="ols_ar1_pred")[1]
    assert "Guessed" not in said and "usd_rub (2025-10)" in said
    pd.testing.assert_frame_equal(cpicast.read_table("my", "forecasts")[: len(before)], before)


def test_a_daily_file_that_ends_early_gets_no_lag():
    cpi = read("prices.csv").rename(index=pd.Timestamp)
    oil = pd.Series(70.0, pd.bdate_range("2020-01-01", "2025-07-15"), name="brent")
    with pytest.warns(cpicast.DataWarning, match=r"Ends early: brent \(2025-07-15\)"):
        path = cpicast.forecast(cpi.join(oil + np.arange(len(oil)) / 100, how="outer"), "naive")
    assert "brent (role oil, transform log_diff, lag 0)" in " ".join(path.attrs["notices"])


def test_a_quarterly_predictor_is_seen_as_in_a_study(command, tmp_path):
    shutil.copyfile(case("07_quarterly.csv"), "data.csv")
    (tmp_path / "same.toml").write_text('inputs = ["data.csv"]\n[targets.cpi]\n[predictors.gdp]\n')
    stored = cpicast.run_study("same.toml", models=["ols_ar1_pred"], origins="2025-09", jobs=1).table("forecasts")
    found = cpicast.forecast(read("07_quarterly.csv"), "ols_ar1_pred", predictors={"gdp": {"lag": 0}})
    np.testing.assert_allclose(found["mom"], stored["mom"], atol=1e-10)


def test_any_kind_of_table_gives_the_same_forecast():
    file = case("prices.csv")
    with warnings.catch_warnings(action="error", category=cpicast.DataWarning):
        expected = cpicast.forecast(read("prices.csv"), "ols_ar1")
    dated = pd.read_csv(file, parse_dates=["date"]).rename(columns={"cpi": "y"})
    tables = [file, str(file), pl.read_csv(file), pa.Table.from_pandas(dated), dated, dated.assign(unique_id="a")]
    tables += [dated.set_index("date", drop=False), dated.set_index("date").tz_localize("Europe/Moscow")]
    for table in tables:
        pd.testing.assert_frame_equal(cpicast.forecast(table, "ols_ar1"), expected)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda frame: frame.to_numpy(), "ndarray has no dates"),
        (lambda frame: frame.tz_localize("Europe/Moscow").tz_convert("UTC"), "2020-10 or, in local time, for 2020-11"),
        (lambda frame: pd.concat([frame, frame * 2, frame.add_prefix("x")], axis=1), "two columns are named 'cpi'"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(spoil, words):
    with pytest.raises(cpicast.InputError, match=words):
        cpicast.forecast(spoil(read("prices.csv").rename(index=pd.Timestamp)), "naive")


@pytest.mark.parametrize(
    ("last", "today", "first"),
    [
        ("2026-03", "2026-04-01", None),
        ("2026-04", "2026-04-24", "2026-04"),
        ("2026-04", "2026-04-29", None),
        ("2027-06", "2026-04-29", "2026-04 to 2027-06"),
    ],
)
def test_which_months_can_have_been_published(last, today, first):
    months = pd.date_range("2020-01", last, freq="MS").to_numpy()
    found = unpublishable(Observations.of(months, np.ones(len(months))), date.fromisoformat(today))
    assert (found is None) if first is None else f"values for {first}," in found
