"""The downloads of a country's study, each for the ISO code in its key."""

from cpicast.resources.publishers.downloads import Download, Order
from cpicast.resources.publishers.errors import PublisherError
from cpicast.resources.readers.by_country import read_for_country
from cpicast.resources.readers.by_country.countries import Country, find_country


def country_of(order: Order) -> Country:
    if not (country := find_country(order.argument)):
        raise PublisherError(f"{order.argument!r} is not one of the countries that `cpicast studies` lists.")
    return country


def of_reply(country: Country, name: str, data: bytes, *expected: str) -> Download:
    """The reply is read as the same file is when a user gives it. It must hold one of the `expected` series."""
    reading = read_for_country(country, name, data)
    if reading is None or not reading.frame["series"].isin(expected).any():
        raise PublisherError(f"{name} holds no {expected[0]} of {country.name}, or its layout has changed.")
    return Download(name, data, reading)
