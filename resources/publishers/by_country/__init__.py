"""The downloads of a country's study, each for the ISO code in its key."""

from cpicast.models.notices import Notice
from cpicast.resources.publishers.downloads import Download, Order
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers.by_country import read_for_country
from cpicast.resources.readers.by_country.countries import Country, find_country


def country_of(order: Order) -> Country:
    if not (country := find_country(order.argument)):
        raise PublisherError(
            Notice(
                "unknown_country",
                "{code!r} is not one of the countries that `cpicast studies` lists.",
                code=order.argument,
            )
        )
    return country


def of_reply(country: Country, name: str, data: bytes, *expected: str) -> Download:
    """The reply is read as the same file is when a user gives it. It must hold one of the `expected` series."""
    reading = read_for_country(country, name, data)
    if reading is None or not reading.frame["series"].isin(expected).any():
        raise PublisherError(
            Notice(
                "reply_lacks_series",
                "{file} holds no {series} of {country}, or its layout has changed.",
                file=name,
                series=expected[0],
                country=country.name,
            )
        )
    return Download(name, data, reading)
