"""A country's consumer prices, basket weights and exchange rate, from Eurostat, the BIS and the IMF."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from cpicast.models.errors import InputError
from cpicast.models.notices import Notice, reason_of
from cpicast.resources.publishers.by_country import country_of, of_reply
from cpicast.resources.publishers.downloads import Download, Order
from cpicast.resources.publishers.errors import NotPublished, PublisherError
from cpicast.resources.readers.by_country.countries import Country, find_country
from cpicast.resources.readers.by_country.statistics import HICP_ITEMS, hicp_classes
from cpicast.resources.readers.document import NotASeriesFile

_EUROSTAT = "https://ec.europa.eu/eurostat/api/dissemination/statistics/1.0/data"
_BIS = "https://stats.bis.org/api/v2/data/dataflow/BIS"
_IMF = "https://api.imf.org/external/sdmx/2.1/data"
_FIRST_DAY = date(1996, 1, 1)


def consumer_prices(order: Order) -> list[Download]:
    """The IMF stands in when the other two fail. Its index is not always the same, so the intake compares them."""
    country = country_of(order)
    if country.publisher == "IMF":
        return [_from_imf(order, country)]
    try:
        return [_from_eurostat(order, country) if country.has_hicp else _from_bis(order, country)]
    except (PublisherError, InputError) as error:
        failure = reason_of(error)
    try:
        got = _from_imf(order, country)
    except (PublisherError, InputError) as error:
        raise PublisherError(
            Notice(
                "stand_in_failed",
                "{failure} Nor could the IMF stand in: {cause}",
                failure=failure,
                cause=reason_of(error),
            )
        ) from None
    return [
        replace(
            got,
            reading=replace(
                got.reading,
                notes=(Notice("stand_in_asked", "{failure} The IMF was asked in its place.", failure=failure),),
            ),
        )
    ]


def is_stand_in(file: str) -> bool:
    """`file` is a download's key and its name, as an edition records them."""
    found = re.fullmatch(r"country_cpi[^/]*/imf_cpi_(\w\w)\.xml", file)
    return bool(found and (country := find_country(found[1])) and country.publisher != "IMF")


def replaces_stand_in(file: str, stand_in: str) -> bool:
    """Whether `file` comes from the publisher for which the other file has stood in."""
    return is_stand_in(stand_in) and not is_stand_in(file) and file.partition("/")[0] == stand_in.partition("/")[0]


def basket_weights(order: Order) -> list[Download]:
    country = country_of(order)
    parts = [name for name in HICP_ITEMS if name != "all"]
    data = _ask_eurostat(order, country, "prc_hicp_iw", parts)
    return [of_reply(country, f"prc_hicp_iw_{country.code}.json", data, *(f"weight_{name}" for name in parts))]


def classes(order: Order) -> list[Download]:
    """Two requests for all codes. The larger has some 200,000 cells, and Eurostat answers up to 500,000 at once."""
    country, found = country_of(order), []
    for dataset, unit, prefix in (("prc_hicp_minr", "I25", ""), ("prc_hicp_iw", "", "weight_")):
        wanted = [prefix + code for code in hicp_classes()]
        data = _ask_eurostat(order, country, dataset, (), unit)
        got = of_reply(country, f"{dataset}_classes_{country.code}.json", data, *wanted)
        # The headline and its four parts come from their own keys, which are asked more often.
        frame = got.reading.frame[got.reading.frame["series"].isin(wanted)]
        found.append(replace(got, reading=replace(got.reading, frame=frame, notes=(), captions={})))
    return found


def exchange_rate(order: Order) -> list[Download]:
    """Daily for the 80 or so currencies that the BIS has daily, and otherwise monthly."""
    country = country_of(order)

    def ask(frequency: str, start: str, series: str) -> list[Download]:
        query = {"format": "csv", "detail": "dataonly", "startPeriod": start}
        data = order.client.get(f"{_BIS}/WS_XRU/1.0/{frequency}.{country.currency_area.bis}..A", query)
        return [of_reply(country, f"bis_xru_{country.code}.csv", data, series)]

    try:
        return ask("D", str(order.start(_FIRST_DAY)), "usd_daily")
    except (NotPublished, NotASeriesFile):
        return ask("M", f"{_FIRST_DAY:%Y-%m}", "usd_avg")


def _ask_eurostat(order: Order, country: Country, dataset: str, items: Iterable[str], unit: str = "") -> bytes:
    filters = "".join(f"&coicop18={HICP_ITEMS[name][0]}" for name in items) + (unit and f"&unit={unit}")
    return order.client.get(f"{_EUROSTAT}/{dataset}?format=JSON&lang=EN&geo={country.eurostat}{filters}")


def _from_eurostat(order: Order, country: Country) -> Download:
    data = _ask_eurostat(order, country, "prc_hicp_minr", HICP_ITEMS, "I25")
    return of_reply(country, f"prc_hicp_minr_{country.code}.json", data, "cpi_all")


def _from_bis(order: Order, country: Country) -> Download:
    query = {"format": "csv", "detail": "dataonly", "startPeriod": f"{_FIRST_DAY:%Y-%m}"}
    data = order.client.get(f"{_BIS}/WS_LONG_CPI/1.0/M.{country.bis}.628", query)
    return of_reply(country, f"bis_cpi_{country.code}.csv", data, "cpi_all")


def _from_imf(order: Order, country: Country) -> Download:
    key = f"{country.imf}.{'HICP' if country.has_hicp else 'CPI'}._T.IX.M+Q"
    data = order.client.get(f"{_IMF}/IMF.STA,CPI/{key}", {"startPeriod": _FIRST_DAY.year})
    return of_reply(country, f"imf_cpi_{country.code}.xml", data, "cpi_all")
