"""The study that an ISO code stands for."""

from collections.abc import Callable
from pathlib import Path

from cpicast.resources.readers import Reading, read_bytes
from cpicast.resources.readers.by_country import read_for_country
from cpicast.resources.readers.by_country.countries import Country, find_country
from cpicast.resources.studies.study import Study

_TARGET_KEY = "country_cpi"
_US = Path(__file__).parent / "built_in" / "us.toml"

_PARTS = """
# Eurostat's classes lie under these four parts, which stand alone if the classes cannot be had.
# The parts have the tags food, energy, goods and services, and the last two also the tag core.
[basket]
tree = "hicp"

[components]
food = { source = "cpi_food", weight = "weight_food", label = "Food, alcohol and tobacco" }
energy = { source = "cpi_energy", weight = "weight_energy", label = "Energy" }
goods = { source = "cpi_goods", weight = "weight_goods", label = "Industrial goods less energy" }
services = { source = "cpi_services", weight = "weight_services", label = "Services" }
"""
_OIL = """\
# The EIA's daily prices come once a week, in the evening for Europe and at night for Asia.
brent_daily = { label = "Brent", role = "oil", group = "energy", lag_days = 3, release_weekdays = ["Thu"] }
"""
_EXCHANGE_RATE = """\
# `usd_daily`, which the BIS updates once a week, or `usd_avg` for a currency that it has only by month.
"usd_*" = { label = "US dollar", role = "exchange_rate", group = "exchange rate", lag_days = 7 }
"""
_PUMP_PRICES = """\
# The Oil Bulletin has Monday's prices on Thursday. They drive the nowcast.
petrol_weekly = { label = "Petrol, weekly", role = "fuel_prices", group = "energy", lag_days = 3 }
diesel_weekly = { label = "Diesel, weekly", role = "fuel_prices", group = "energy", lag_days = 3 }
"""


def study_name(reference: str) -> str:
    """The name under which a country's study is stored. Any other reference stays as it is."""
    if not (country := find_country(reference)):
        return reference
    return "us" if country.code == "US" else country.code


def country_study_text(reference: str, named: bool = True) -> str | None:
    """The study as commented TOML, or None unless the reference is a country's code."""
    if not (country := find_country(reference)):
        return None
    text = _US.read_text(encoding="utf-8") if country.code == "US" else _text(country)
    return f'name = "{study_name(reference)}"\n{text}' if named else text


def is_country_study(study: Study) -> bool:
    """Whether it was made from a code. A study that comes from a file has a folder."""
    return study.folder is None and f"{_TARGET_KEY}:{study.name}" in study.downloads


def country_downloaded(study: Study) -> Country | None:
    """The country whose CPI the study takes from Eurostat, the BIS or the IMF."""
    keys = (key.partition(":") for key in study.downloads)
    return next((find_country(code.strip()) for name, _, code in keys if name.strip() == _TARGET_KEY), None)


def reader_for(study: Study) -> Callable[[str, bytes], Reading]:
    """As `read_bytes`, with the layouts that the study states.

    A study that downloads a country's CPI also takes that country from the publishers' files.
    """
    country = country_downloaded(study)

    def read(name: str, data: bytes) -> Reading:
        if (layout := study.layout_of(name)) is not None:
            return read_bytes(name, data, layout)
        return (read_for_country(country, name, data) if country else None) or read_bytes(name, data)

    return read


def _text(country: Country) -> str:
    index = "HICP" if country.has_hicp else "CPI"
    has_rate = country.currency != "dollar"
    wanted = {
        _TARGET_KEY: True,
        "country_weights": country.has_hicp,
        "country_classes": country.has_hicp,
        "country_fx": has_rate,
        "oil_bulletin": country.in_oil_bulletin,
    }
    downloads = "".join(f'"{key}:{country.code}", ' for key, is_wanted in wanted.items() if is_wanted)
    return f"""\
title = "{country.name}: consumer prices{" (HICP)" if country.has_hicp else ""}"
country = "{country.code}"
start = "2000-01"
# The CPI is out by this day. An earlier one would let the backtest know some months too soon.
release_day = {country.release_day}
time_zone = "{country.time_zone}"
models = ["combined", "naive", "seasonal_naive", "ols_ar1"]
# Keep the first even if you run offline: it picks this country from the publishers' files.
downloads = [{downloads}"fred:DCOILBRENTEU"]
# inflation_targets = {{ "2010-01" = 2.0 }}  # the central bank's, by the month of announcement
# year_end_range = [1.0, 3.0]              # the report gives the odds of ending below, inside and above it

[targets.cpi_all]
label = "{index}, all items"
{_PARTS if country.has_hicp else ""}
[predictors]
{_EXCHANGE_RATE if has_rate else ""}{_OIL}{_PUMP_PRICES if country.in_oil_bulletin else ""}"""
