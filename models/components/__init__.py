"""Forecasts by sub-index: the basket, seasonal adjustment and the two central banks' systems."""

from cpicast.models.entry import Entry

_QUICK = {"seasonal": "means"}

ENTRIES: dict[str, Entry] = {
    "by_component": Entry("components.by_component:ByComponent", "Any model on each component, aggregated"),
    "pass_through": Entry("components.systems:PassThrough", "Each component on shrunk lags of exogenous paths"),
    "rw_simulated": Entry("components.random_walk:SimulatedRandomWalk", "The mean of 500 random walks in inflation"),
    "ols": Entry(
        "components.systems:TwoStage",
        "Each component on every subset of exogenous paths, weighted by accuracy",
        {"models": ("ols",)},
        _QUICK,
    ),
    "two_stage": Entry("components.systems:TwoStage", "The Bank of Russia's combination over sub-indices"),
    "classical": Entry(
        "components.systems:Classical", "Four models per component, one accuracy weight each", quick=_QUICK
    ),
    "selective": Entry(
        "components.systems:Selective", "The National Bank of Kazakhstan's weights for each horizon", quick=_QUICK
    ),
}
