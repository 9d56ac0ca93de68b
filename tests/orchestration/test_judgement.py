"""Judgement: what it moves, that it is never backfilled, its record, and its file."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from synthetic import tidy
from weekly_economy import weekly_economy
from workshop import Workshop, data

from cpicast.models.errors import InputError
from cpicast.resources.studies.tables.judgement_file import read_judgements

STUDY = """
first_origin = "2018-05"
models = ["combined"]
[targets.cpi_all]
unit = "previous_100"
[settings.combined]
warmup = 6
"""
HEADER = "date,kind,value,author,reason\n"


def judge(workshop, rows, **options):
    (file := workshop.folder / "views.csv").write_text(HEADER + rows, encoding="utf-8")
    return workshop.run(judgement=file, **options)


def beside(workshop, table="forecasts", **keys):
    rows = workshop.table(table)
    rows = rows[(rows[list(keys)] == pd.Series(keys)).all(axis=1) & (rows["origin"] == rows["origin"].max())]
    return (rows[rows["model"] == model].set_index("date") for model in ("judged", "combined"))


def test_judgement_from_its_first_issue_to_its_score(tmp_path, command):
    workshop = Workshop(tmp_path, STUDY)
    result = judge(workshop, "2018-08,add,0.3,Ann,<b>tariffs</b>\n2018-06,set,1,Ann,late\n")
    judged, combined = beside(workshop)
    assert (judged["mom"] - combined["mom"]).tolist() == pytest.approx([0, 0.3] + [0] * 10, abs=1e-12)
    assert any("views.csv, line 3: ignored, since 2018-06 is published" in notice for notice in result.notices)
    assert set(workshop.table("forecasts").query("model == 'judged'")["origin"]) == {"2018-06"}
    for level in (0.05, 0.95):
        ours, theirs = (
            np.log1p(one["value"] / 100) for one in beside(workshop, "quantiles", measure="mom", quantile=level)
        )
        np.testing.assert_allclose(
            ours - theirs, np.log1p(judged["mom"] / 100) - np.log1p(combined["mom"] / 100), atol=1e-12
        )
    months = workshop.table("outlook").query("measure == 'mom' and status == 'forecast'")
    months = months.pivot(index="period", columns="model", values="value")
    assert months.index[-1] == "2019-12" and months["combined"][:12].tolist() == pytest.approx(combined["mom"].tolist())
    assert (months["judged"] - months["combined"]).tolist() == pytest.approx([0, 0.3] + [0] * 16, abs=1e-9)
    page = result.report.read_text(encoding="utf-8")
    assert "model judged" in page and "&lt;b&gt;tariffs&lt;/b&gt;" in page
    first = workshop.table("archive")["issue"].iloc[-1]

    outcome = data("2018-07").query("series == 'cpi_all'")["value"].iloc[-1] - 100
    result = judge(
        workshop,
        f"2018-07,set,{outcome},Bob,a leak\n2018-09,add,-0.1,Ann,harvest\n2018,yoy,7.5,Cy,vote\n2019,yoy,4,Cy,target\n",
    )
    judged, untouched = beside(workshop)
    pd.testing.assert_frame_equal(untouched, combined)
    assert result.computed == 12
    assert judged.at["2018-12", "yoy"] == pytest.approx(7.5, abs=1e-10)
    assert judged.at["2018-07", "mom"] == pytest.approx(outcome, abs=1e-10)
    # Next December's figure is shared over its own year, of which these are the first six months.
    assert (judged["mom"][6:] < combined["mom"][6:]).all()
    effects = workshop.table("judgement").groupby("date")["effect"].sum()
    assert effects.index[-1] == "2019-12"
    np.testing.assert_allclose(effects[:12], judged["mom"] - combined["mom"], atol=1e-12)
    years = workshop.table("outlook").query("model == 'judged' and measure == 'dec_on_dec'")
    assert years["value"].tolist()[-2:] == pytest.approx([7.5, 4], abs=1e-9)
    assert "to 7.5% by December" in result.report.read_text(encoding="utf-8")
    status, out, _ = command("reproduce", "toy", first, "--home", workshop.home)
    assert status == 0 and "judged" in out

    workshop.write(data("2018-07"))
    result = workshop.run()
    assert "judged" not in set(workshop.table("forecasts")["model"])
    (bob,) = workshop.table("judgement_scores").to_dict("records")
    assert (bob["author"], bob["n"], bob["helped"]) == ("Bob", 1, 1)
    assert (bob["mae"], bob["mae_without"]) == pytest.approx(
        (0, abs(outcome - combined.at["2018-07", "mom"])), abs=1e-9
    )
    assert "Has judgement helped?" in result.report.read_text(encoding="utf-8")
    assert workshop.table("archive").query("model == 'judged'")["issue"].nunique() == 2


def test_a_december_figure_moves_the_next_month_of_a_study_that_stops_before_december(tmp_path):
    workshop = Workshop(tmp_path, "horizons = [1]" + STUDY)
    judge(workshop, "2018,yoy,12,Cy,vote\n")
    judged, combined = beside(workshop)
    assert judged.at["2018-07", "mom"] > combined.at["2018-07", "mom"] + 0.5


def test_between_releases_it_stands_on_the_nowcast_and_never_on_a_past_day(tmp_path, command):
    study = STUDY.replace("cpi_all", "cpi").replace("previous_100", "level")
    study = study.replace("2018-05", "2018-04") + '[predictors.print]\nrole = "weekly_prices"\nunit = "percent"\n'
    frame = tidy(weekly_economy())

    def prices_to(monday):
        return frame[frame["date"] <= frame["series"].map({"cpi": "2018-05", "print": monday}).map(pd.Timestamp)]

    workshop = Workshop(tmp_path, study, prices_to("2018-06-18"))
    (tmp_path / "views.csv").write_text(HEADER + "2018-06,add,0.3,Ann,why\n2018-12,yoy,6,Ann,why\n")
    status, out, err = command(*workshop.arguments("--judgement", "views.csv"))
    assert status == 0, err
    shown = pd.DataFrame(json.loads(out)["forecast"]).set_index("date")
    assert set(shown["model"] + " " + shown["as_of"]) == {"judged 2018-06-18"}
    assert shown.at["2018-12", "yoy"] == pytest.approx(6)
    assert command("reproduce", "toy", "--home", workshop.home)[0] == 0
    # A run of earlier origins leaves `judged` in the report, so it must bring it up to the new week as well.
    workshop.write(prices_to("2018-06-25"))
    assert command(*workshop.arguments("--judgement", "views.csv", "--origins", "2018-04"))[0] == 0
    assert set(workshop.table("nowcasts").query("as_of == '2018-06-25'")["model"]) == {"combined", "judged"}
    assert command(*workshop.arguments("--judgement", "views.csv", "--as-of", "2018-06-12"))[0] == 0
    assert set(workshop.table("nowcasts")["model"]) == {"combined"}


def test_the_file_may_be_a_russian_spreadsheets(tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + '2026-10,add,0.3,Анна,"тариф, с 1-го"\n2026-12,yoy,5.5,Б,В\n', "utf-8")
    lines = [
        "Суждения;;;;",
        "Дата;Тип;Значение;Автор;Причина",
        "01.10.2026;ADD;0,3;Анна;тариф, с 1-го",
        ";;;;",
        "дек 2026;г/г;5,5%;Б;В",
    ]
    (tmp_path / "b.csv").write_text("\r\n".join(lines), "cp1251")
    book = openpyxl.Workbook()
    book.active.append(["Author", "Date", "Kind", "Value", "Reason", "Checked"])
    book.active.append(["Анна", pd.Timestamp("2026-10-01"), "add", 0.3, "тариф, с 1-го", "yes"])
    book.active.append(["Б", 2026, "yoy", 0.055, "В"])
    book.active["D3"].number_format = "0.0%"
    book.save(tmp_path / "c.xlsx")
    plain, *others = (list(read_judgements(tmp_path / name).values()) for name in ("a.csv", "b.csv", "c.xlsx"))
    assert len(plain) == 2 and others == [plain, plain]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2026-10,raise,0.3,A,B\n", "line 2: the kind 'raise'"),
        ("2026-10,add,0,3,A,B\n", "line 2: it has more cells"),
        ("2026-10,add,,A,B\n", "line 2: the value"),
        ("2026-10,add,0.3,,B\n", "needs its author"),
        ("soon,add,0.3,A,B\n", "is no month, quarter or year"),
        ("2026-10,set,0.3,A,B\n2026-10,add,0.1,C,D\n", "line 3: 2026-10 is fixed twice"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, rows, words):
    (tmp_path / "views.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=f"views.csv.*{words}"):
        read_judgements(tmp_path / "views.csv")
