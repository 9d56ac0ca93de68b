"""What a study declares about its series. Models adapt through these declarations, never through series names."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from cpicast.models.data.months import format_month, parse_month

Unit = Literal["level", "previous_100", "percent", "ratio", "fraction"]
"""An index or amount; or its monthly change written as 100.5, as 0.5, as 1.005 or as 0.005."""

TargetUnit = Literal[
    Unit,
    "yoy_100", "yoy_percent", "yoy_ratio", "yoy_fraction",
    "december_100", "december_percent", "december_ratio", "december_fraction",
]  # fmt: skip
"""A target may also be its change on a year earlier or on the previous December, written in the same four ways."""

MonthText = Annotated[int, BeforeValidator(lambda text: parse_month(str(text))), PlainSerializer(format_month)]

Transform = Literal["none", "diff", "diff2", "log", "log_diff", "log_diff2", "yoy"]
"""Logarithms are multiplied by 100; `yoy` is the per cent change on twelve months before."""

Role = Literal[
    "exchange_rate",  # local currency per foreign unit: up is weaker
    "effective_rate",  # a trade-weighted index: up is stronger
    "oil",
    "fuel_prices",
    "food_prices",
    "producer_prices",
    "foreign_prices",
    "consumer_prices",
    "core_prices",
    "weekly_prices",
    "expectations",
    "money",
    "credit",
    "interest_rate",
    "wages",
    "activity",
    "unemployment",
    "equities",
    "budget",
    "other",
]
NOWCAST_ROLES: tuple[Role, ...] = ("weekly_prices", "fuel_prices")

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


class Settings(BaseModel):
    """Immutable, validated, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class SeriesSpec(Settings):
    source: str | None = None
    """The id of the stored series. A study file's default is the name of the entry."""
    unit: Unit = "level"
    lag: int = Field(default=0, ge=0, le=36)
    """Months by which the newest value known on release day trails the origin."""
    group: str = "other"
    label: str | None = None
    adjusted: bool = False
    """The publisher adjusted the series seasonally, so past values carry later information."""
    accept: tuple[MonthText, ...] = ()
    """Months whose values look like a slip, such as a tenfold jump, and are true."""


class TargetSpec(Settings):
    source: str | None = None
    unit: Literal[TargetUnit, "auto"] = "auto"
    label: str | None = None
    adjusted: bool = False
    splice: tuple[MonthText, ...] = ()
    """Months whose change on the month before is unknown, as at a change of base."""
    accept: tuple[MonthText, ...] = ()
    """Months that look like a break and are true."""


class PredictorSpec(SeriesSpec):
    transform: Transform = "log_diff"
    role: Role = "other"
    aggregate: Literal["mean", "last", "min", "max", "sum"] = "mean"
    """How a month's value comes from its days. For a monthly source it tells models how the publisher made it."""
    lag_days: int = Field(0, ge=0, le=366)
    """For a daily or weekly source: days from a value's date to the day on which it is public."""
    release_weekdays: tuple[Weekday, ...] = ()
    """If any are named, such a value comes out on the first of them that is at least `lag_days` after its date."""
    weight: str | Annotated[float, Field(ge=0, le=100)] | None = None
    """For an item among weekly or fuel prices: its per cent of the basket, or the id of an annual series of those.

    A `*` in the id stands for the item's own id, or for its ending after an underscore: `item_w_*` for `weekly_111`.
    """


class NowcastSpec(PredictorSpec):
    """A predictor that the nowcast reads. Only the data show whether a series is weekly, so `Dataset` makes these."""


def sources_of(*entries: Mapping[str, TargetSpec | SeriesSpec]) -> list[str]:
    """The ids of the stored series behind some named entries, each once."""
    return list(dict.fromkeys(spec.source or name for specs in entries for name, spec in specs.items()))
