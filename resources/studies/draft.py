"""A sensible study from nothing but a data file, and the same as a commented file to edit."""

import difflib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from cpicast.models.data.specs import Role, Unit
from cpicast.models.data.units import detect_unit
from cpicast.models.data.vintages import Observations, Vintage, histories
from cpicast.models.errors import InputError
from cpicast.resources.readers import read_file
from cpicast.resources.studies.study import Study

_HEADLINE = (
    r"^cpi_all$|^cpiaucsl$",
    r"^(cpi|hicp|ипц)$",
    r"headline|all items",
    r"cpi|hicp|ипц|inflation|инфляц",
    "price|цен",
)
_ROLES: dict[Role, str] = {
    "exchange_rate": r"^fx$|exchange.?rate|^usd[ _/]?[a-z]{3}(?![a-z])|курс",
    "oil": r"(?<![a-z])(oil|brent|wti|urals)(?![a-z])|нефт",
    "interest_rate": r"(key|policy|base|interest).?rate|ставк",
    "money": r"^m[0-3]x?$|money|денежн",
    "unemployment": r"unempl|безработ",
    "consumer_prices": r"^cpi[ _]|^ипц[ _]",
}
# Known by the day on which CPI comes out. Anything else is assumed to come a month later.
_PROMPT = ("exchange_rate", "oil", "interest_rate", "consumer_prices")
_REAL_TIME_FROM = 12


def draft_study(path: Path, target: str | None = None, unit: Unit | None = None) -> Study:
    reading = read_file(path)
    study = draft_from(histories(reading.frame, reading.changes_only), str(path), target, unit)
    place = {"name": path.stem, "folder": str(path.resolve().parent), "inputs": [path.name], "country": reading.country}
    return Study.model_validate(study.model_dump(mode="json", exclude_unset=True) | place)


def draft_from(stored: Mapping[str, Sequence[Vintage]], path: str, target: str | None, unit: Unit | None) -> Study:
    """`path` names the data in messages."""
    series = {name: found for name, history in stored.items() if len(found := history[-1].observations())}
    target = _choose_target(path, series, target)
    origin = int(series[target].months[-1])
    others = {name: one for name, one in series.items() if name != target and one.period != 12 and len(one) >= 24}
    predictors = {name: _predictor(name, one, origin) for name, one in others.items()}
    return Study.model_validate(
        {
            "name": "data",
            "data": _mode(stored[target]),
            "models": ["naive", "seasonal_naive", "ols_ar1", *(["elastic_net"] if predictors else []), "combined"],
            "targets": {target: {"unit": unit or _unit(path, target, series[target])}},
            "predictors": predictors,
        }
    )


def _mode(history: Sequence[Vintage]) -> str:
    return "real-time" if len(history) >= _REAL_TIME_FROM else "latest"


def _unit(path: str, name: str, observations: Observations) -> Unit:
    if observations.period != 1:
        kind = {0: "daily or weekly", 3: "quarterly", 12: "annual"}[observations.period]
        raise InputError(f"{path}, series {name!r}: a target must be monthly, and this one is {kind}")
    return detect_unit(observations.values, f"{path}, series {name!r}")


def _choose_target(path: str, series: Mapping[str, Observations], asked: str | None) -> str:
    if not series:
        raise InputError(f"{path}: it holds no values")
    if asked is not None:
        if asked not in series:
            near = ", ".join(difflib.get_close_matches(asked, list(series), cutoff=0))
            raise InputError(f"{path}: it has no series {asked!r}; nearest: {near}")
        return asked
    monthly = [name for name, one in series.items() if one.period == 1] or list(series)
    likely = (name for pattern in _HEADLINE for name in monthly if re.search(pattern, name, re.IGNORECASE))
    return next(likely, monthly[0])


def _predictor(name: str, observations: Observations, origin: int) -> dict[str, Any]:
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, name, re.IGNORECASE)), "other")
    entry: dict[str, Any] = {"role": role, "transform": "log_diff" if observations.values.min() > 0 else "none"}
    if role in ("interest_rate", "unemployment"):
        entry["transform"] = "none"
    elif observations.period == 1:
        try:
            unit = detect_unit(observations.values, name)
        except InputError:
            unit = "level"
        if unit == "previous_100" or (unit != "level" and role == "consumer_prices"):
            entry |= {"unit": unit, "transform": "log_diff"}
    behind = origin - int(observations.months[-1]) - max(observations.period - 1, 0)
    # A series far behind has ended, which says nothing about how late it used to come out.
    return entry | {"lag": max(behind if behind <= 3 else 0, int(role not in _PROMPT and observations.period != 0))}


def commented(study: Study, data: str) -> str:
    """The text of a study file for a drafted study, whose data file is at the path `data` from it."""
    fields = study.model_dump(mode="json", exclude_unset=True)
    return f"""\
# A cpicast study. Every key is described in docs/studies.md.
{tomli_w.dumps({"title": study.name})}
# Files and folders that are read on every run. Relative paths start from this file.
{tomli_w.dumps({"inputs": [data]})}
# "latest": every origin sees the newest figures. "real-time": those of its release day.
{tomli_w.dumps({"data": study.data})}
# The first month that the backtest forecasts from. By default it covers the last six years or so.
# first_origin = "2019-12"

# The day of the month on which CPI comes out. Daily series are known up to it.
release_day = {study.release_day}

# The official target, by the month of its announcement, and the range for year-end probabilities.
# inflation_targets = {{ "2015-01" = 4.0 }}
# year_end_range = [3.0, 5.0]

# `cpicast models` lists them. A combination brings its members along.
{tomli_w.dumps({"models": list(study.models), "benchmark": study.benchmark})}
# unit: level, previous_100 (100.5), percent (0.5), ratio (1.005) or fraction (0.005).
{tomli_w.dumps({"targets": fields["targets"]})}
# Check these guesses. `lag` is the months by which a series trails CPI on release day: too small a lag flatters
# the backtest. `role` tells models what a series is. `transform`: none, diff, log, log_diff or yoy.
{tomli_w.dumps({"predictors": fields["predictors"]})}"""
