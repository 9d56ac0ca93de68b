"""What a user must be told about the data behind a forecast, a sentence each."""

from datetime import date

import numpy as np

from cpicast.models.checks.breaks import doubts_about_the_newest, find_breaks
from cpicast.models.checks.series_health import series_health
from cpicast.models.data.dataset import Dataset
from cpicast.models.data.months import Month, format_month
from cpicast.models.data.target.units import describe_unit
from cpicast.models.data.transforms import to_percent
from cpicast.models.errors import CannotForecast
from cpicast.models.phrases import first_few


def latest_yoy(dataset: Dataset, target: str) -> tuple[Month, float]:
    """The newest origin and its y/y in per cent, as the models see it; NaN with under a year of data."""
    origins = dataset.origins(target) or [int(dataset.target(target).months[-1])]
    try:
        return origins[-1], float(to_percent(dataset.snapshot(target, origins[-1], lambda name, spec: False).yoy[-1]))
    except CannotForecast:
        return origins[-1], np.nan


def reading_of(dataset: Dataset, target: str) -> str:
    series, (month, yoy) = dataset.target(target), latest_yoy(dataset, target)
    sentence = f"The values of {target} are read as {describe_unit(series.unit, series.period)}"
    sentence += f", which gives y/y of {yoy:.1f}% in {format_month(month)}" if np.isfinite(yoy) else ""
    if series.period == 3:
        sentence += ". It is quarterly: a quarter goes by its last month, and `mom` is the change on the quarter before"
    if series.base == "year":
        sentence += ". No m/m follows from y/y alone, so only y/y is forecast and m/m is left empty"
    return sentence


def doubts_about(dataset: Dataset, target: str) -> list[str]:
    """Breaks that were let through, and a newest row that is not as a next one usually is."""
    series, spliced = dataset.target(target), sorted(dataset.targets[target].splice)
    doubts = [f"a break was accepted in {one}" for one in find_breaks(series, dataset.start)]
    if spliced:
        doubts.append(f"spliced over {first_few(map(format_month, spliced), 6)}, where the change is estimated")
    if np.nanmax(series.values) == np.nanmin(series.values):
        doubts.append(f"the series never moves from {np.nanmax(series.values):g}")
    if (origins := dataset.origins(target)) and origins[-1] < series.months[-1]:
        doubts.append(
            f"{format_month(int(series.months[-1]))} has no usable change, so the origin is {format_month(origins[-1])}"
        )
    return doubts + doubts_about_the_newest(series)


def remarks_on_series(dataset: Dataset) -> list[str]:
    health = series_health(dataset)
    # Items leave a weekly basket every year.
    items = [name for name, spec in dataset.predictors.items() if spec.weight is not None]
    others = health[(health["use"] != "target") & ~health["series"].isin(items)]
    late, odd = others[others["months_late"] > 0], others[others["implausible"] != ""]
    lists = {
        "Ends early": late["series"] + " (" + late["last"] + ")",
        "Implausible values": odd["series"] + " (" + odd["implausible"] + ")",
    }
    return [f"{what}: {first_few(names, 30)}" for what, names in lists.items() if len(names)]


def releases_overdue(dataset: Dataset, target: str, today: date) -> int:
    """How many releases should have come out since the newest in the data."""
    series = dataset.target(target)
    due = today.year * 12 + today.month - 2 - (today.day < dataset.release_day)
    return max((due - int(series.months[-1])) // series.period, 0)
