"""World prices: the FAO's food price index and the World Bank's commodity prices. Both links move."""

from cpicast.models.notices import Notice
from cpicast.resources.publishers import pages
from cpicast.resources.publishers.downloads import Download, Order, of_file
from cpicast.resources.publishers.errors import BY_HAND, PublisherError

_FAO = "https://www.fao.org/worldfoodsituation/foodpricesindex/en/"
_WORLD_BANK = "https://www.worldbank.org/en/research/commodity-markets"


def fao_food(order: Order) -> list[Download]:
    address = _link(order, _FAO, r"food_price_indices_data\w*\.csv", "fao.org")
    return [of_file(pages.file_name(address), order.client.get(address), "fao_food")]


def world_bank(order: Order) -> list[Download]:
    address = _link(order, _WORLD_BANK, r"CMO-Historical-Data-Monthly\.xlsx", "worldbank.org")
    return [of_file(pages.file_name(address), order.client.get(address, expect="zip"), "brent_wb")]


def _link(order: Order, page: str, name: str, domain: str) -> str:
    if not (linked := pages.links(order.client, page, name, domain)):
        raise PublisherError(
            Notice("no_link_to_data", "{page} has no link to the data file. {advice}", page=page, advice=BY_HAND)
        )
    return next(iter(linked))
