"""Whatever a study holds, each month has one forecast: in every table, in the workbook and on the page."""

import re

import numpy as np
import pandas as pd
import pytest
from synthetic import tidy
from weekly_economy import ITEM_WEIGHTS, fuel_economy, weekly_economy

from cpicast.assets.leading_path import recommended_path
from cpicast.assets.report.wording import Wording
from cpicast.assets.report.workbook_charts import HEADING_ROW
from cpicast.models.data.transforms import from_percent, to_percent
from cpicast.resources.studies.study import Study

FEATURES = ("parts", "events", "weekly", "judgement", "scenario")
# Between them, these mixes have every pair of features in all four ways of being present and absent.
MIXES = ["11111", "00000", "11000", "10101", "01011", "00110"]
OF_ANOTHER_FORECAST = re.compile("release day|before judgement|^Earlier|as it stood")
"""What a heading says when its block shows another forecast than the published one."""
NO_FORECAST_OF_THE_HEADLINE = {"judgement_effects", "events", "weights", "momentum", "over_time", "failures"}


def monthly_index(weekly_changes):
    return (weekly_changes / 100).cumprod().resample("MS").last() * 100


def random_study(folder, seed, has):
    """With its data. The origin, the day, and the dates and sizes of all that the user gives come from the seed."""
    rng, series = np.random.default_rng(seed), weekly_economy(seed)
    origin = pd.Period("2018-01", "M") + int(rng.integers(12))
    day = (origin + 1).to_timestamp() + pd.Timedelta(days=int(rng.integers(20, 38)))

    def month(first, last):
        return origin + int(rng.integers(first, last + 1))

    monthly = {f"part_{name[-1]}": monthly_index(series[name]) for name in ITEM_WEIGHTS}
    monthly["cpi"] = sum(
        index * weight / 100 for index, weight in zip(monthly.values(), ITEM_WEIGHTS.values(), strict=True)
    )
    monthly["fx"] = 50 * np.exp(pd.Series(rng.normal(0, 0.02, 120), monthly["cpi"].index).cumsum())
    data = {name: values["2013" : str(origin)] for name, values in monthly.items()}
    study = {
        "name": "mix",
        "folder": str(folder),
        "first_origin": str(origin - 1),
        "models": ["combined", "seasonal_naive"],
        "settings": {"combined": {"warmup": 2}},
        "targets": {"cpi": {"unit": "level"}},
        "predictors": {"fx": {"role": "exchange_rate"}},
    }
    if "parts" in has:
        study["components"] = {f"part_{name[-1]}": {"weight": weight} for name, weight in ITEM_WEIGHTS.items()}
    if "weekly" in has:
        data |= {"print": series["print"]["2015":day], "pump": fuel_economy(seed=seed)["pump"]["2015":day]}
        study["predictors"] |= {"print": {"role": "weekly_prices", "unit": "percent"}, "pump": {"role": "fuel_prices"}}
    if "events" in has:
        part, after_release = "part_c" if "parts" in has else "", (origin + 1).to_timestamp() + pd.Timedelta(days=14)
        rows = [
            f"utilities,{month(2, 5)}-01,{rng.uniform(4, 9):.1f},{origin}-01,{part},5",
            f"vat,{month(6, 11)}-01,2,{after_release:%Y-%m-%d},,70",
            f"utilities,{month(13, 15)}-01,{rng.uniform(4, 9):.1f},{origin}-01,{part},5",
        ]
        (folder / "events.csv").write_text("\n".join(["kind,effective,size,known_by,component,share", *rows]))
        study["events"] = "events.csv"
    if "judgement" in has:
        rows = [
            f"{origin + 1},add,{rng.uniform(0.1, 0.4):.2f},Ann,a survey",
            f"{month(2, 3)},set,{rng.uniform(0.9, 1.4):.2f},Bob,a tariff",
            f"{month(5, 10)},yoy,{rng.uniform(7, 9):.1f},Committee,a vote",
            f"{(origin + 13).asfreq('Q').strftime('%Y-Q%q')},yoy,3,Committee,the target",
        ]
        (folder / "views.csv").write_text("\n".join(["date,kind,value,author,reason", *rows]))
        study["judgement"] = "views.csv"
    if "scenario" in has:
        (folder / "cases.csv").write_text("scenario,predictor,kind,value\nweaker,exchange_rate,percent,10\n")
        study["scenarios"] = ["cases.csv"]
    return Study.model_validate(study), tidy(data)


class Mix:
    def __init__(self, report, has):
        self.report, self.has, self.loaded = report, has, report.loaded
        self.lead = recommended_path(self.loaded).set_index("date")
        self.model, self.origin = self.lead.iloc[0][["model", "origin"]]
        months = self.rows("outlook").query("frequency == 'month' and status == 'forecast'")
        self.path = months.pivot(index="period", columns="measure", values="value")

    def rows(self, table, model=None):
        rows = self.loaded.table(table)
        return rows[(rows["model"] == (model or self.model)) & (rows["origin"] == self.origin)]

    def agrees(self, values, measure, months=12, tolerance=1e-9):
        """The values, by month, are those of the published forecast in at least this many of its months."""
        values = values[values.index.isin(self.path.index)].dropna().astype(float)
        assert len(values) >= months
        np.testing.assert_allclose(values, self.path.loc[values.index, measure], atol=tolerance, rtol=0)

    def sheets(self):
        """By key: the heading, and the table with its first column as the index."""
        found = {}
        for key, name in Wording("en").phrases["sheets"].items():
            if name in self.report.book and key != "summary":
                rows = list(self.report.book[name].values)
                table = pd.DataFrame(rows[HEADING_ROW + 1 :], columns=rows[HEADING_ROW])
                labels = [
                    f"{one:%Y-%m}" if hasattr(one, "month") and pd.notna(one) else one for one in table.iloc[:, 0]
                ]
                found[key] = f"{rows[0][0]} {rows[1][0]}", table.iloc[:, 1:].set_axis(labels)
        return found


@pytest.fixture(scope="module", params=range(len(MIXES)), ids=MIXES)
def mix(request, tmp_path_factory, report_of):
    has = {feature for feature, flag in zip(FEATURES, MIXES[request.param], strict=True) if flag == "1"}
    folder = tmp_path_factory.mktemp("mix")
    return Mix(report_of(folder, *random_study(folder, request.param, has)), has)


def test_each_month_has_one_value(mix):
    assert mix.model == ("judged" if "judgement" in mix.has else "combined")
    assert ("as_of" in mix.lead) == bool(mix.has & {"weekly", "events"})
    assert mix.path.index[-1].endswith("-12") and len(mix.path) > 12
    check_the_tables(mix)
    check_the_workbook(mix)
    check_the_page(mix)


def check_the_tables(mix):
    whole = len(mix.path)
    issued = mix.loaded.table("archive").query("model == @mix.model")
    issued = issued[issued["issue"] == issued["issue"].iloc[-1]].set_index("date")
    for measure in ("mom", "yoy"):
        mix.agrees(mix.lead[measure], measure)
        mix.agrees(issued[measure], measure)
    bands = mix.rows("outlook").query("frequency == 'month' and measure == 'yoy'").set_index("period")
    np.testing.assert_allclose(bands.loc[mix.lead.index, ["q05", "q95"]], mix.lead[["yoy_5%", "yoy_95%"]], atol=1e-4)

    causes = mix.rows("drivers")
    mix.agrees(causes.groupby("date")["contribution"].sum().apply(to_percent), "mom", whole)
    adjusted = causes.query("group != 'calendar'").groupby("date")["contribution"].sum()
    mix.agrees(adjusted.apply(to_percent), "mom_sa", whole)
    if "parts" in mix.has:
        parts = mix.rows("contributions")
        for measure, rows in parts.groupby("measure"):
            mix.agrees(rows.groupby("date")["contribution"].sum(), measure, whole)
        left_over = parts.query("component == 'unallocated' and kind == 'forecast' and measure == 'mom'")
        assert left_over["contribution"].abs().max() < 1e-9
    if "events" in mix.has:
        events = mix.rows("events")
        assert len(events) == 3
        assert events["effect"].sum() == pytest.approx(causes.query("group == 'events'")["contribution"].sum())
    if "judgement" in mix.has:
        own = mix.rows("outlook", "combined").query("frequency == 'month' and measure == 'mom'").set_index("period")
        effects = mix.rows("judgement")
        mix.agrees(own["value"].add(effects.groupby("date")["effect"].sum(), fill_value=0), "mom", whole)
        outlook = mix.rows("outlook").set_index(["period", "measure"])["value"]
        for row in effects.query("kind != 'add'").drop_duplicates("stated_for").itertuples():
            period = row.stated_for if row.months == 1 else pd.Period(row.stated_for, "Q").strftime("%Y-Q%q")
            assert outlook[period, "mom" if row.kind == "set" else "yoy"] == pytest.approx(row.value)
    if "scenario" in mix.has:
        rows = mix.rows("scenarios").query("component == 'cpi'").set_index("date")
        for measure in ("mom", "yoy"):
            mix.agrees(rows[f"baseline_{measure}"], measure)
        response = from_percent(rows["mom"]) - from_percent(rows["baseline_mom"])
        np.testing.assert_allclose(from_percent(rows["yoy"]) - from_percent(rows["baseline_yoy"]), response.cumsum())


def check_the_workbook(mix):
    sheets, first = mix.sheets(), mix.path.index[0]
    columns = {
        "fan": {"Forecast": "yoy"},
        "monthly": {"Forecast": "mom"},
        "path": {"% m/m: Forecast": "mom", "% y/y: Forecast": "yoy"},
        "parts_yoy": {"Headline": "yoy"},
        "parts_mom": {"Headline": "mom"},
        "scenarios": {f"Baseline ({mix.model})": "yoy"},
    }
    if mix.model == "combined" and "as_of" not in mix.lead:
        columns["spread"] = {"combined": "yoy"}
    assert ("parts_yoy" in sheets, "scenarios" in sheets) == ("parts" in mix.has, "scenario" in mix.has)
    for key, (heading, table) in sheets.items():
        for column, measure in columns.get(key, {}).items():
            mix.agrees(table[column], measure)
        # So a block that is added later is either compared here, or says that it shows something else.
        if key not in {*columns, *NO_FORECAST_OF_THE_HEADLINE, "outlook"} and first in table.index:
            assert OF_ANOTHER_FORECAST.search(heading), key
    heading, by_model = sheets["by_model"]
    assert "judged" not in by_model.index
    assert bool(OF_ANOTHER_FORECAST.search(heading)) == ("as_of" in mix.lead or mix.model == "judged")
    mix.agrees(sheets["momentum"][1]["Adjusted, %: m/m"], "mom_sa", 6)
    assert sheets["waterfall"][1].loc["Forecast", "Value"] == pytest.approx(mix.path.loc[first, "mom"])
    decembers = mix.path.loc[mix.path.index.str.endswith("-12"), "yoy"]
    years = sheets["years"][1]["December on December: Value"]
    mix.agrees(years.rename(lambda year: f"{year}-12"), "yoy", len(decembers))
    for key in sheets.keys() & {"update", "nowcast", "nowcast_moves"}:
        heading, table = sheets[key]
        month = str(pd.Period(re.search(r"[A-Z]\w+\s\d{4}", heading)[0].replace("\u00a0", " "), "M"))
        mix.agrees(pd.Series({month: table.iloc[:, 0].dropna().iloc[-1]}), "yoy" if key == "update" else "mom", 1)
    assert ("nowcast" in sheets) == ("as_of" in mix.lead)


def check_the_page(mix):
    page = mix.report.page

    def number(text):
        return float(text.replace("−", "-"))

    rows = pd.DataFrame(page.rows["path"], index=mix.lead.index)
    mix.agrees(rows[1].map(number), "mom", tolerance=0.00501)
    mix.agrees(rows[4].map(number), "yoy", tolerance=0.00501)
    december = next(month for month in mix.path.index if month.endswith("-12"))
    year_end = f"{mix.path.loc[december, 'yoy']:.1f}"
    assert re.search(rf"(to|at) {year_end}% (by|in) December {december[:4]}", page.text)
    assert re.search(rf"Year-end {december[:4]}\s+{year_end}\s", page.text)
    if "parts" in mix.has:
        assert f"pp of {year_end}%" in page.text
    if "as_of" in mix.lead:
        month, card = re.search(r"Nowcast for (\w+ \d{4})\s+(\S+)", page.text).groups()
        assert card == page.rows["nowcast"][-1][1]
        mix.agrees(pd.Series({str(pd.Period(month, "M")): number(card)}), "mom", 1, 0.00501)
