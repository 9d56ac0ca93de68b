"""Forecasts by sub-index: the basket, seasonal adjustment and the two central banks' systems."""

from cpicast.models.entry import Entry

ENTRIES: dict[str, Entry] = {
    "by_component": Entry("components.by_component:ByComponent", "Any model on each component, aggregated"),
}
