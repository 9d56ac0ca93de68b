"""Publishers' own files, recognised by their content. A layout is a function from sheets to a Reading or None."""

from collections.abc import Callable, Sequence

from cpicast.resources.readers.document import Document
from cpicast.resources.readers.layouts import (
    cbr_daily,
    cbr_monthly,
    cbr_prices,
    commodities,
    fred,
    kazakhstan,
    moex,
    rosstat_basket,
    rosstat_cpi,
    rosstat_economy,
    rosstat_indicators,
    rosstat_weekly,
    surveys,
    vintage_tables,
)
from cpicast.resources.readers.layouts.grid import Grid
from cpicast.resources.readers.reading import Reading

# Layouts with a title come before those known by their column headings alone, which a user's added sheet may share.
_LAYOUTS: tuple[Callable[[Sequence[Grid]], Reading | None], ...] = (
    rosstat_cpi.read_cpi,
    rosstat_weekly.read_weekly,
    rosstat_basket.read_items,
    rosstat_basket.read_weights,
    rosstat_indicators.read_indicators,
    rosstat_economy.read_wages,
    rosstat_economy.read_unemployment,
    rosstat_economy.read_industrial_production,
    cbr_prices.read_adjusted_groups,
    cbr_prices.read_regions,
    cbr_prices.read_trends,
    cbr_monthly.read_exchange_rate_indicators,
    cbr_monthly.read_money,
    cbr_monthly.read_credit,
    commodities.read_fao,
    commodities.read_pink_sheet,
    cbr_daily.read_exchange_rates,
    cbr_daily.read_ruonia,
    cbr_daily.read_miacr,
    cbr_daily.read_yield_curve,
    cbr_daily.read_key_rate,
    moex.read_history,
    vintage_tables.read_fred_md,
    vintage_tables.read_alfred_periods,
    vintage_tables.read_alfred,
    vintage_tables.read_philadelphia,
    fred.read_graph,
    fred.read_collected,
    rosstat_cpi.refuse_annual_coicop,
    surveys.refuse_surveys,
)


def read_layout(document: Document) -> Reading | None:
    """Read a file in a publisher's layout; None when no such layout is recognised."""
    if document.kind == "parquet":
        return kazakhstan.read_panel(document)
    if (document.text or "").lstrip()[:1] in ("{", "[", "<"):
        return fred.read_api_reply(document)
    grids = [Grid(document.name, sheet) for sheet in document.sheets if sheet.rows]
    if not grids:
        return None
    return next((reading for layout in _LAYOUTS if (reading := layout(grids))), None)
