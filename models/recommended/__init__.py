"""The recommended forecast, `combined`, and its members."""

from cpicast.models.entry import Entry

ENTRIES: dict[str, Entry] = {
    "combined": Entry("recommended.combined:Combined", "The recommended forecast, with bands", quick={"warmup": 6}),
    "anchored_gap": Entry("recommended.members:AnchoredGap", "Season, a slow trend, the target and the drivers"),
    "parts_gap": Entry("recommended.members:PartsGap", "The anchored model for each component, added up"),
    "local_gap": Entry("recommended.members:LocalGap", "Season, the last year's median and the drivers"),
}
