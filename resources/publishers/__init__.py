"""Downloads from the publishers, by key. A publisher's module, and httpx, are imported only when it is asked."""

import csv
import difflib
import re
import zipfile
import zlib
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice, reason_of
from cpicast.resources.publishers.api_keys import redact
from cpicast.resources.publishers.downloads import Download, Order
from cpicast.resources.publishers.errors import PublisherError

if TYPE_CHECKING:
    from cpicast.resources.publishers.client import Client

__all__ = ["PUBLISHERS", "Download", "PublisherError", "check_download", "download"]


@dataclass(frozen=True)
class _Source:
    function: str
    description: str
    argument: str = ""
    """A pattern for what may follow the colon."""
    example: str = ""
    default: str = ""
    host: str = ""
    """Set for the default study's downloads, which must fail within seconds where there is no network."""


_FRED_ID = r"[A-Z0-9_]{1,60}"
_COUNTRY = "[A-Z]{2}"
_SDMX_QUERY = r"\w+/[\w.+-]*\w[\w.+-]*"
_SOURCES = {
    "rosstat_cpi": _Source("russia.rosstat.cpi", "Rosstat: monthly CPI, with food, non-food and services"),
    "rosstat_weights": _Source("russia.rosstat.weights", "Rosstat: annual weights of the CPI's groups"),
    "rosstat_items": _Source("russia.rosstat.items", "Rosstat: CPI and weights by item"),
    "rosstat_weekly": _Source("russia.rosstat.weekly", "Rosstat: weekly prices by item"),
    "rosstat_indicators": _Source("russia.rosstat.indicators", "Rosstat: short-term economic indicators"),
    "rosstat_wages": _Source("russia.rosstat.wages", "Rosstat: the nominal wage"),
    "rosstat_unemployment": _Source("russia.rosstat.unemployment", "Rosstat: the unemployment rate"),
    "cbr_cpi_sa": _Source("russia.bank_of_russia.adjusted_cpi", "Bank of Russia: seasonally adjusted CPI by group"),
    "cbr_regions": _Source("russia.bank_of_russia.regions", "Bank of Russia: CPI by region"),
    "cbr_money": _Source("russia.bank_of_russia.money", "Bank of Russia: monetary aggregates"),
    "cbr_credit": _Source("russia.bank_of_russia.credit", "Bank of Russia: banks' loans"),
    "cbr_effective_rates": _Source(
        "russia.bank_of_russia.effective_rates", "Bank of Russia: monthly and effective rates"
    ),
    "cbr_fx": _Source(
        "russia.bank_of_russia.exchange_rate",
        "Bank of Russia: daily rate of USD, EUR or CNY",
        "USD|EUR|CNY",
        "EUR",
        "USD",
    ),
    "cbr_key_rate": _Source("russia.bank_of_russia.key_rate", "Bank of Russia: the key rate"),
    "cbr_ruonia": _Source("russia.bank_of_russia.ruonia", "Bank of Russia: RUONIA"),
    "cbr_miacr": _Source("russia.bank_of_russia.miacr", "Bank of Russia: overnight MIACR"),
    "cbr_yield_curve": _Source(
        "russia.bank_of_russia.yield_curve", "Bank of Russia: zero-coupon yields of government bonds"
    ),
    "minfin_budget": _Source("russia.minfin.budget", "Russia's Ministry of Finance: federal revenue and expenditure"),
    "moex": _Source(
        "russia.moex.index", "Moscow Exchange: daily closes of an index", r"[A-Z0-9_]{1,30}", "RGBI", "IMOEX"
    ),
    "fao_food": _Source("commodities.fao_food", "FAO: the food price index"),
    "world_bank_commodities": _Source("commodities.world_bank", "World Bank: monthly commodity prices"),
    "fred": _Source(
        "fred.latest", "FRED: the newest data of a series", _FRED_ID, "CPIAUCSL", host="fred.stlouisfed.org"
    ),
    "alfred": _Source(
        "fred.vintages",
        "ALFRED: all vintages of a series (needs FRED_API_KEY), or one as ID@YYYY-MM-DD",
        _FRED_ID + r"(@\d{4}-\d\d-\d\d)?",
        "CPIAUCSL",
    ),
    "fred_md": _Source(
        "fred_md.editions", "FRED-MD: the vintages since its archives, or one", r"(\d{4}-(0[1-9]|1[0-2]))?", "2026-03"
    ),
    "fred_md_history": _Source("fred_md.history", "FRED-MD: the archived vintages, from 1999-08"),
    "eurostat_hicp": _Source("sdmx.euro_area_hicp", "Eurostat: the euro area's HICP"),
    "eurostat": _Source("sdmx.eurostat", "Eurostat: any series", _SDMX_QUERY, "prc_hicp_minr/M.I25.TOTAL.DE"),
    "ecb": _Source("sdmx.ecb", "ECB: any series", _SDMX_QUERY, "EXR/D.USD.EUR.SP00.A"),
    "bns_cpi": _Source("kazakhstan.cpi", "Kazakhstan's Bureau of National Statistics: CPI and its divisions"),
    "nbk_usd": _Source("kazakhstan.tenge", "National Bank of Kazakhstan: USD/KZT at the start of each month"),
    "nbk_base_rate": _Source("kazakhstan.base_rate", "National Bank of Kazakhstan: the base rate"),
    "nbk_money": _Source("kazakhstan.money", "National Bank of Kazakhstan: M2 and M3"),
    "bls_api": _Source("bls_api.consumer_prices", "BLS: the last ten years of the US CPI", host="api.bls.gov"),
    "country_cpi": _Source(
        "by_country.statistics.consumer_prices", "Eurostat, the BIS or the IMF: a country's CPI", _COUNTRY, "CZ", "EA"
    ),
    "country_weights": _Source(
        "by_country.statistics.basket_weights", "Eurostat: weights of the HICP's main parts", _COUNTRY, "CZ", "EA"
    ),
    "country_classes": _Source(
        "by_country.statistics.classes", "Eurostat: the HICP's classes and their weights", _COUNTRY, "CZ", "EA"
    ),
    "country_fx": _Source("by_country.statistics.exchange_rate", "BIS: the price of a US dollar", _COUNTRY, "CZ", "EA"),
    "oil_bulletin": _Source(
        "by_country.oil_bulletin.pump_prices", "European Commission: weekly pump prices", _COUNTRY, "CZ", "EA"
    ),
}
PUBLISHERS = {key: source.description for key, source in _SOURCES.items()}

# What the parsers raise on a reply of another shape. XML's ParseError is a SyntaxError.
_UNEXPECTED_REPLY = (
    ValueError, LookupError, TypeError, AttributeError, ArithmeticError, SyntaxError, RuntimeError, EOFError,
    csv.Error, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def check_download(key: str) -> None:
    """Raises InputError unless `key` is a key of PUBLISHERS, followed by `:argument` where it takes one."""
    _resolve(key)


def download(
    key: str, client: "Client | None" = None, since: date | None = None, folder: Path | None = None
) -> list[Download]:
    """Fetch and read, oldest edition first. Raises PublisherError if the publisher gives no usable answer.

    `since` is the day on which this key was last downloaded and taken in. With it, long daily histories come as
    a recent window and archives not at all, so the list may be empty. In `folder`, a publisher that
    limits the requests of a day keeps count of them.
    """
    source, argument = _resolve(key)
    module, function = source.function.rsplit(".", 1)
    fetch = getattr(import_module(f"{__name__}.{module}"), function)
    try:
        if client is None:
            client = _shared_client()
            if source.host:
                from cpicast.resources.publishers.reach import require_reachable

                require_reachable(source.host, client.mirror)
        return fetch(Order(client, argument, since, folder))
    except (PublisherError, InputError) as error:
        cause = reason_of(error)
    except _UNEXPECTED_REPLY as error:
        cause = Notice(
            "unexpected_reply",
            "The answer is not in the expected form ({error}: {detail}).",
            error=type(error).__name__,
            detail=redact(str(error))[:100],
        )
    raise PublisherError(
        redact(Notice("download_failed", "{key} could not be downloaded: {cause}", key=key, cause=cause))
    )


def _resolve(key: str) -> tuple[_Source, str]:
    name, _, argument = (part.strip() for part in key.partition(":"))
    if (source := _SOURCES.get(name)) is None:
        (nearest,) = difflib.get_close_matches(name.lower(), _SOURCES, 1, cutoff=0)
        raise InputError(f"There is no download {name!r}. The nearest is {nearest!r} ({PUBLISHERS[nearest]}).")
    argument = argument or source.default
    if not re.fullmatch(source.argument, argument, re.IGNORECASE | re.ASCII):
        form = f"{name}:{source.example}" if source.example else name
        raise InputError(f"The download {key!r} is not valid. Write it like {form!r} ({source.description}).")
    return source, argument


def _shared_client() -> "Client":
    """One for the process, so that a host that is down costs one wait and not one for each of its keys."""
    from cpicast.resources.publishers.client import configured_mirror

    return _client_of(configured_mirror())


@cache
def _client_of(mirror: str) -> "Client":
    from cpicast.resources.publishers.client import Client

    return Client(mirror)
