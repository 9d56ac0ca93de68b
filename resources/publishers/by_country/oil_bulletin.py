"""The European Commission's Weekly Oil Bulletin: one workbook with every member's pump prices since 2005."""

from cpicast.resources.publishers.by_country import country_of, of_reply
from cpicast.resources.publishers.downloads import Download, Order

_NAME = "Weekly_Oil_Bulletin_Prices_History_maticni_4web.xlsx"
_ADDRESS = "https://energy.ec.europa.eu/document/download/906e60ca-8b6a-44e7-8589-652854d2fd3f_en"


def pump_prices(order: Order) -> list[Download]:
    country = country_of(order)
    data = order.client.get(_ADDRESS, {"filename": _NAME}, expect="zip")
    return [of_reply(country, _NAME, data, "petrol_weekly", "diesel_weekly")]
