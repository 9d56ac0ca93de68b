"""Bayesian and state-space models, vector autoregressions and the papers' econometric benchmarks."""

from cpicast.models.entry import Entry

_PHILLIPS = "bayes.multivariate.phillips:PhillipsCurve"

ENTRIES: dict[str, Entry] = {
    "var": Entry("bayes.multivariate.var:VectorAutoregression", "VAR with the exchange rate, oil, money and a rate"),
    "bvar": Entry("bayes.multivariate.var:MinnesotaAutoregression", "The same VAR under the Minnesota prior"),
    "bvar_glp": Entry(
        "bayes.multivariate.glp:HierarchicalAutoregression",
        "Bayesian VAR of y/y and the predictors, with the priors' tightness estimated",
        quick={"draws": 100},
    ),
    "dfm": Entry("bayes.multivariate.factors:DynamicFactors", "Three dynamic factors of y/y and the predictors"),
    "phillips_m2": Entry(_PHILLIPS, "Phillips curve with unemployment and money", {"driver": "money"}),
    "phillips_oil": Entry(_PHILLIPS, "Phillips curve with unemployment and oil", {"driver": "oil"}),
}
