"""Each step after the members adds to their fits. None fits them again, so their settings hold throughout."""

import numpy as np
import pandas as pd
import pytest
from synthetic import START, dataset, tidy
from weekly_economy import PUMP, fuel_economy
from world import countries

from cpicast.models.backtest import Backtest
from cpicast.models.causes import ByCause
from cpicast.models.components.basket import Basket
from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import parse_month
from cpicast.models.data.specs import PredictorSpec, TargetSpec
from cpicast.models.data.vintages import histories
from cpicast.models.recommended.members import GapModel
from cpicast.models.registry import build_model

ORIGIN, DAY = parse_month("2019-06"), np.datetime64("2019-07-24")
MEMBERS = build_model("combined").members


def backtest(series, predictors=None, components=None, horizons=range(1, 13), **settings):
    data = Dataset(histories(tidy(series)), {"cpi": TargetSpec(unit="level")}, predictors or {}, components or {})
    models = {name: build_model(name, settings) for name in MEMBERS}
    return Backtest(data, models | {"combined": build_model("combined", {"memory": 6})}, 0, horizons)


def on_a_later_day(run, name="combined"):
    model = run.models[name]
    return model.both_years(run.dataset.snapshot("cpi", ORIGIN, model.reads, DAY), *run.records(model, [ORIGIN]))


@pytest.mark.parametrize("drivers", [True, False])
def test_a_driver_reaches_the_nowcast_only_if_the_members_read_it(drivers):
    series, roles = fuel_economy(), {"pump": PUMP, "fx": PredictorSpec(role="exchange_rate")}
    rate = np.exp(pd.Series(np.random.default_rng(1).normal(0, 0.03, 120), series["cpi"].index).cumsum())
    first, second = (
        backtest(series | {"fx": one}, roles, drivers=drivers).nowcasts([ORIGIN])["nowcasts"]["mom"]
        for one in (rate, 1 / rate)
    )
    assert (first == second).all() != drivers


@pytest.mark.parametrize("holidays", [True, False])
def test_a_holiday_reaches_the_second_year_only_if_the_members_have_it(holidays):
    level = countries()["ID"]["2002":].to_timestamp()
    run = backtest({"cpi": level}, horizons=range(1, 25), holidays=holidays)
    months = run.tables(["combined"], [parse_month("2014-12")])["forecasts"]["mom"].to_numpy()
    # Eid comes eleven days earlier each year. Without it, June to August are as they were a year before.
    assert (np.ptp(months[17:20] - months[5:8]) > 0.1) == holidays


def test_no_member_is_fitted_once_the_record_is_made(monkeypatch):
    run = backtest(fuel_economy(), {"pump": PUMP})
    judgement = {"date": "2020-12", "kind": "yoy", "value": 3, "author": "A", "reason": "B"}
    run.models["judged"] = build_model("judged", {"memory": 6, "judgements": [judgement]})
    run.records(run.models["combined"], [ORIGIN])
    monkeypatch.setattr(GapModel, "sample", lambda *_: pytest.fail("a member was fitted again"))
    forecast = on_a_later_day(run, "judged")
    assert {"pump", "judgement"} <= {cause.series for cause in forecast.causes.causes}
    assert forecast.path.tolist() == forecast.causes.points[0].sum(axis=0).tolist() and len(forecast.path) == 24


def test_the_parts_add_up_to_the_headline_and_pump_prices_fall_on_the_part_that_holds_fuel():
    series = fuel_economy()
    series["rest"] = (series["cpi"] / 100 - 0.06 * series["fuel_index"]) / 0.94
    parts = {"rest": ComponentSpec(weight=94.0), "fuel_index": ComponentSpec(weight=6.0)}
    run = backtest(series, {"pump": PUMP}, parts)
    causes = on_a_later_day(run).causes
    basket = Basket.of(run.dataset.snapshot("cpi", ORIGIN))
    assert causes.parts == basket.names
    np.testing.assert_allclose(basket.aggregate(causes.part_paths), causes.path, atol=1e-10)
    headline, rest, fuel = causes.points[:, [cause.series for cause in causes.causes].index("pump"), 0]
    assert abs(headline) > 0.02 and abs(rest) < 0.1 * abs(headline) and fuel / headline > 10


def test_pump_prices_are_named_as_unused_where_no_member_forecasts_motor_fuel():
    run = backtest(fuel_economy(), {"pump": PUMP})
    run.models.update(naive=build_model("naive"), combined=build_model("combined", {"memory": 6, "members": ["naive"]}))
    forecast = on_a_later_day(run)
    assert "leaves out the pump prices" in forecast.notes[-1]
    assert forecast.path[12:].tolist() == forecast.path[:12].tolist()


def test_a_fit_comes_back_from_the_store_as_it_went_in():
    with_parts = build_model("parts_gap").forecast(dataset().snapshot("cpi_all", START + 100), [1]).causes
    run = backtest(fuel_economy(), {"pump": PUMP})
    with_fuel = run.outcomes("local_gap", [ORIGIN])[0].causes
    assert with_parts.parts and with_fuel.motor_fuel.any()
    for fit in (with_parts, with_fuel):
        again = ByCause.from_stored(*fit.stored())
        for name in ("causes", "points", "parts", "regressors", "motor_fuel", "unsplit"):
            np.testing.assert_equal(getattr(again, name), getattr(fit, name))
