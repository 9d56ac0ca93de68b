"""Ordinary mistakes in a user's files, each of which once gave a wrong forecast or a needless refusal.

Most tests open the study as a run does, and stop before Dagster starts.
"""

import json
import shutil
import tomllib
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from shared_data import shared

from cpicast.assets.notices import data_notices
from cpicast.models.backtest import Backtest
from cpicast.models.data.months import parse_month
from cpicast.models.errors import InputError
from cpicast.orchestration import api
from cpicast.orchestration.run_options import open_run
from cpicast.resources.studies.finding import save_study
from cpicast.resources.studies.tables.event_files import read_events
from cpicast.resources.studies.tables.judgement_file import read_judgements

EVENTS = "kind,effective,size,known_by,share\n"


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    """Each test works in its own copy of the files."""
    shutil.copytree(shared("input_cases"), tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def opened(study, **options):
    """The loaded study, and all that the terminal would say of its inputs."""
    run = open_run(study, offline=True, jobs=1, **{"home": "home", **options})
    intake = run.take_in()
    loaded = run.rolling.loaded
    save_study(run.folders, loaded.declared)
    return loaded, "\n".join([*intake.notices, *run.notices, *data_notices(loaded)])


def forecast(loaded, model="combined", origin=None, horizons=None):
    origin = parse_month(origin) if origin else loaded.dataset.origins(loaded.target)[-1]
    # A short record is enough for the combination, and keeps the test quick.
    models = {
        name: one.model_copy(update={"warmup": 2}) if hasattr(one, "warmup") else one
        for name, one in loaded.study.build_models(loaded.models).items()
    }
    tables = Backtest(loaded.dataset, models, origin, horizons or loaded.horizons).tables([model], [origin])
    return tables["forecasts"].set_index("date")


def judged(file, **options):
    loaded, said = opened("prices.csv", models="combined", judgement=file, **options)
    return forecast(loaded, "judged"), said


@cache
def unjudged():
    return forecast(opened("prices.csv", models="combined", home="plain")[0], horizons=range(1, 14))


def quarters(path):
    """The average index of each quarter, from the published months and a forecast's."""
    index = pd.read_csv("prices.csv", index_col="date")["cpi"].loc[: path["origin"].iloc[0]]
    index = pd.concat([index, index.iloc[-1] * (1 + path["mom"] / 100).cumprod()])
    return index.groupby(pd.PeriodIndex(index.index, freq="M").asfreq("Q")).mean()


def with_events(cases, text):
    (cases / "own.csv").write_text(text)
    (cases / "own.toml").write_text('inputs = ["prices.csv"]\nmodels = ["combined"]\nevents = "own.csv"\n[targets.cpi]')
    return "own.toml"


# The target and its predictors


def test_04_a_quarterly_index_repeated_in_each_month_is_quarterly():
    loaded, said = opened("04_quarters_repeated.csv", models="combined")
    plain = forecast(opened("quarterly.csv", models="combined")[0])
    assert "read as quarterly" in said
    pd.testing.assert_frame_equal(forecast(loaded), plain)


def test_05_monthly_changes_are_checked_against_the_files_own_yoy():
    said = opened("05_mom_and_yoy.csv")[1]
    assert "The first gives y/y of 1.6% in 2026-11, and the second states 2.1%" in said


@pytest.mark.parametrize(("slip", "is_named"), [(0.0, False), (1.0, True)])
def test_an_index_is_checked_against_the_files_own_yoy_and_not_against_another_series(cases, slip, is_named):
    table = pd.read_csv("prices.csv").rename(columns={"cpi": "All items"})
    table["Inflation, % y/y"] = (100 * table["All items"].pct_change(12)).round(1)
    table["Food, % y/y"] = table["Inflation, % y/y"] + 3
    table.loc[table.index[-1], "Inflation, % y/y"] += slip
    table.to_csv("both.csv", index=False)
    assert ("disagree" in opened("both.csv")[1]) == is_named


def test_13_an_annual_average_is_no_yoy():
    loaded, said = opened("13a_average_and_yoy.csv")
    assert loaded.target == "12-Month Inflation" and "y/y of 13.0%" in said
    with pytest.raises(InputError, match="names a rate from which no price index follows"):
        opened("13b_average_alone.csv")


def test_14_captions_decide_the_units_of_predictors():
    annual = opened("14a_yoy100_predictors.csv")[0].study.predictors.values()
    assert [(one.unit, one.transform) for one in annual] == [("level", "none")] * 3
    (fares,) = opened("14b_level_predictor.csv")[0].study.predictors.values()
    assert (fares.unit, fares.transform) == ("level", "log_diff")


def test_15_years_may_end_in_a_dot():
    loaded, said = opened("15_year_with_dot.csv")
    assert loaded.target == "Előző hónap = 100,0%_Összesen" and "states 5.2%" in said


def test_16_a_sheet_of_scratch_work_is_left_out_with_a_note():
    loaded, said = opened("16_scratch_sheet.xlsx")
    assert loaded.target == "CPI" and "sheet 'Scratch'" in said and "was left out" in said


def test_17_iso_weeks_are_dates():
    with pytest.warns(UserWarning, match="dated by its Monday"):
        days = api.read("17_iso_weeks.csv")["date"]
    assert days.iloc[0] == pd.Timestamp("2025-11-03") and set(days.diff().dropna().dt.days) == {7}


def test_20_an_overall_wage_index_is_not_the_headline():
    assert opened("20_wage_index.csv")[0].target == "CPI"


def test_21_a_role_is_given_only_where_the_name_leaves_no_doubt(cases, command):
    assert command("init", "21_roles.csv")[0] == 0
    rate, output = tomllib.loads((cases / "21_roles.toml").read_text())["predictors"].values()
    assert (rate["role"], output["role"], output["lag"]) == ("effective_rate", "other", 1)


def test_a_pattern_names_several_targets_of_a_data_file_with_the_headline_first(cases, command):
    pd.read_csv("24_per_mille.csv")[["date", "rest", "utilities", "cpi"]].to_csv("parts.csv", index=False)
    loaded, _ = opened("parts.csv", target="[cu]*")
    assert loaded.targets == ["cpi", "utilities"] and list(loaded.study.predictors) == ["rest"]
    assert command("init", "parts.csv", "--target", "*")[0] == 0
    assert list(tomllib.loads((cases / "parts.toml").read_text())["targets"]) == ["cpi", "rest", "utilities"]


def test_a_stated_layout_is_kept_for_the_next_run_and_a_changed_one_reads_the_file_again(cases, command):
    from cpicast.resources.readers import Layout

    table = pd.read_csv("prices.csv")
    table.assign(date=table["date"].str[2:].str.replace("-", "~")).to_csv("odd.csv", index=False)
    for layout in (Layout(date_format="%y~%m", skip_rows="96"), None):
        assert "in 2026-10" in opened("odd.csv", layout=layout)[1]
    assert "in 2026-11" in opened("odd.csv", layout=Layout(date_format="%y~%m"))[1]
    assert command("init", "odd.csv", "--date-format", "%y~%m")[0] == 0
    assert "in 2026-11" in opened("odd.toml", home="other")[1]
    (cases / "odd.toml").write_text((cases / "odd.toml").read_text() + '\n[layouts."od.csv"]\ndates = "A"\n')
    assert "`layouts` names no file of series that was read: od.csv" in opened("odd.toml", home="other")[1]


def test_a_new_heading_continues_the_target_only_if_its_values_do_not_drift_away():
    table = pd.read_csv("prices.csv")
    opened("prices.csv")
    drifting = table["cpi"] * 1.001 ** np.arange(len(table))
    table[["date"]].assign(cpih=drifting.round(2)).to_csv("prices.csv", index=False)
    with pytest.raises(InputError, match="no longer holds cpi"):
        opened("prices.csv")
    table.rename(columns={"cpi": "All items"}).to_csv("prices.csv", index=False)
    assert opened("prices.csv")[0].target == "cpi"


# Judgements


def test_06_a_quarters_figure_is_hit():
    index = quarters(judged("06a_quarter_yoy.csv")[0])
    assert 100 * (index["2027Q2"] / index["2026Q2"] - 1) == pytest.approx(4.0, abs=1e-6)
    index = quarters(judged("06b_quarter_set.csv")[0])
    assert 100 * (index["2027Q1"] / index["2026Q4"] - 1) == pytest.approx(1.5, abs=1e-6)


def test_07_a_judgements_dates_have_one_order_of_day_and_month(cases):
    assert [one.date for one in read_judgements(cases / "07_judgement_dates.csv").values()] == [
        parse_month("2027-01")
    ] * 2


def test_08_a_repeated_judgement_counts_once():
    loaded, said = opened("prices.csv", judgement="08b_row_twice.csv")
    assert len(loaded.judging.settings["judgements"]) == 1 and "line 3: it repeats" in said


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("09a_percent_cell.xls", "per cent format"),
        ("09b_index_form.csv", "line 2: the value 100.45 is implausible"),
        ("22_component.csv", "line 2: it is for 'air'"),
    ],
)
def test_09_and_22_a_judgement_that_cannot_be_meant_for_the_target_is_refused(file, words):
    with pytest.raises(InputError, match=words):
        opened("prices.csv", judgement=file)


def test_18_next_years_december_figure_is_shared_over_that_year():
    loaded, _ = opened("prices.csv", models="combined", judgement="18_far_yoy.csv", horizons="1,12,13")
    path = forecast(loaded, "judged", horizons=range(1, 14))
    moves = (path["mom"] - unjudged()["mom"]).loc["2027-01":]
    assert path.at["2027-12", "yoy"] == pytest.approx(4.0)
    assert moves.abs().min() > 0 and moves.abs().max() < abs(moves.sum()) / 4


def test_26_a_reason_stays_as_typed(cases):
    (judgement,) = read_judgements(cases / "26_persian_reason.csv").values()
    assert judgement.reason == (cases / "26_persian_reason.csv").read_text("utf-8").strip().rpartition(",")[2]
    assert "\u200c" in judgement.reason


# Events, weights and imported forecasts


def test_10a_a_coming_event_without_known_by_counts_from_its_first_reading(cases, command, monkeypatch):
    class Day(date):
        @classmethod
        def today(cls):
            return today

    monkeypatch.setattr("cpicast.resources.studies.tables.event_files.date", Day)
    study, today = cases / "10a_event_no_known_by.toml", date(2026, 12, 20)
    study.write_text(study.read_text() + "\n[settings.combined]\nwarmup = 2\n")
    status, out, err = command("run", study, "--offline", "--home", "home", "--jobs", 1, "--json")
    assert status == 0, err
    result, sentence = json.loads(out), "so it counts from 2026-12-20, when it was first read"
    march = next(row["mom"] for row in result["forecast"] if row["date"] == "2027-03")
    assert march - unjudged().at["2027-03", "mom"] == pytest.approx(5 * np.log(1.2), abs=0.15)
    assert sentence in err and "when it was first read" in (cases / result["report"]).read_text("utf-8")
    today = date(2026, 12, 23)
    assert sentence in opened(str(study))[1]


def test_10b_a_quarterly_target_uses_its_calendar():
    with_calendar = forecast(opened("10b_event_quarterly.toml")[0])
    without = forecast(opened("quarterly.csv", models="combined")[0])
    assert (with_calendar["yoy"] - without["yoy"])["2027-09"] == pytest.approx(5 * np.log(1.2), abs=0.1)


@pytest.mark.parametrize(
    ("study", "march", "april"),
    [("11a_two_steps.toml", (0.6, 0.75), (0.0, 0.12)), ("11b_last_day.toml", (0.0, 0.06), (0.85, 0.95))],
)
def test_11_steps_are_booked_by_their_days(study, march, april):
    effect = forecast(opened(study)[0])["mom"] - unjudged()["mom"]
    assert march[0] <= effect["2027-03"] <= march[1] and april[0] - 1e-9 <= effect["2027-04"] <= april[1]


def test_a_calendar_that_no_model_reads_is_named(cases):
    study = with_events(cases, EVENTS + "power,2027-03,20,2026-09-01,5\n")
    assert "none of these models reads events" in opened(study, models="naive")[1]
    assert "own.csv" not in opened(study)[1]


def test_23_an_imported_quarter_is_the_quarters_average():
    path = forecast(opened("23_quarter_import.toml")[0], "survey", "2026-09")
    index = quarters(path)
    assert list(path.index) == ["2026-10", "2026-11", "2026-12"]
    assert 100 * (index["2026Q4"] / index["2025Q4"] - 1) == pytest.approx(3.48, abs=1e-6)


def test_an_imported_index_form_is_no_forecast_and_further_columns_are_named(cases):
    (cases / "23_quarter_import.csv").write_text("origin,date,yoy,analyst\n2026-09,2026-12,103.48,Ann\n")
    loaded, said = opened("23_quarter_import.toml")
    with pytest.raises(api.CannotForecast, match=r"103\.48 is implausible"):
        loaded.models["survey"].forecast(loaded.dataset.snapshot("cpi", parse_month("2026-09")), [3])
    assert "not used: 'analyst'" in said


@pytest.mark.parametrize("scale", [1, 10, 0.001])
def test_24_weights_may_be_on_any_usual_scale(cases, scale):
    (pd.read_csv("24_per_mille_years.csv", index_col="year") * scale).to_csv("24_per_mille_years.csv")
    loaded, said = opened("24_per_mille.toml")
    assert f"read as parts of {1000 * scale:g}" in said
    parts = loaded.dataset.snapshot("cpi", parse_month("2026-11")).event_components
    assert parts["utilities"].weights[2026] == pytest.approx(5)
    if scale == 1:
        assert forecast(loaded).at["2027-01", "mom"] == pytest.approx(1.18, abs=0.1)


def test_weights_on_an_unknown_scale_cannot_size_an_event(cases):
    pd.read_csv("24_per_mille_years.csv").assign(w_rest=550).to_csv("24_per_mille_years.csv", index=False)
    with pytest.raises(InputError, match="add up to 600"):
        opened("24_per_mille.toml")


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("25a_events_decimal_comma.csv", "line 2: it has more cells than headings"),
        ("25b_events_error_cell.csv", "line 2: size holds the error '#DIV/0!'"),
        ("25c_events_uncalculated.xlsx", r"cell [A-Z]\d: a formula has no stored result"),
    ],
)
def test_25_a_faulty_cell_of_a_calendar_is_named(cases, file, words):
    with pytest.raises(InputError, match=words):
        read_events(cases / file)


def test_25_a_calendar_may_spell_its_share_out_and_put_the_day_first(cases):
    assert [one.share for one in read_events(cases / "25d_events_heading.csv")] == [0.4]
    days = [one.effective for one in read_events(cases / "25e_events_day_first.csv")]
    assert days == [date(2025, 7, 1), date(2026, 7, 15)]


def test_a_study_beyond_the_stated_limits_is_refused(cases):
    rows = (f"fare {number},2027-03,1,2026-09-01,0.01\n" for number in range(5001))
    with pytest.raises(InputError, match="5,001 entries of `events` are more than the limit of 5,000"):
        opened(with_events(cases, EVENTS + "".join(rows)))
