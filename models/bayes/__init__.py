"""Bayesian and state-space models, vector autoregressions and the papers' econometric benchmarks."""

from typing import Any

from cpicast.models.entry import Entry

_PHILLIPS = "bayes.multivariate.phillips:PhillipsCurve"
_TVP = "bayes.tvp.model:TimeVaryingRegression"
_SHORT_CHAIN = {"draws": 100, "burn_in": 50, "max_draws": 200}

_DMA = "bayes.dma.model:ModelAveraging"
_UCSV = "bayes.ucsv.model:StochasticVolatility"
_STATIC = {"forgetting": (1.0,), "model_forgetting": 1.0, "variance_decay": 1.0}
_TWO_LAGS = {"screened": 0, "subsets": False}
_SCREENED: dict[str, tuple[str, dict[str, Any]]] = {
    "dma": ("Dynamic model averaging over all subsets of 19 regressors", {}),
    "dms": ("The most probable of those models", {"select": True}),
    "bma": ("Bayesian model averaging, with fixed coefficients", _STATIC),
    "bms": ("The most probable model with fixed coefficients", {**_STATIC, "select": True}),
    "tvp_ks": ("One regression with forgetting on all screened regressors", {"subsets": False}),
}

ENTRIES: dict[str, Entry] = {
    "tvp_ar{p}": Entry(_TVP, "Drifting coefficients under normal-gamma shrinkage, on p lags", quick=_SHORT_CHAIN),
    "tvp_ar{p}_pred": Entry(_TVP, "The same with the predictors", {"predictors": True}, _SHORT_CHAIN),
    **{name: Entry(_DMA, summary, preset, {"screened": 5}) for name, (summary, preset) in _SCREENED.items()},
    **{
        f"{name}_no_components": Entry(
            _DMA, f"{name} without the parts of the basket", {**preset, "components": False}, {"screened": 5}
        )
        for name, (_, preset) in _SCREENED.items()
    },
    "bayes_ar2": Entry(_DMA, "Bayesian direct regression on two lags", {**_TWO_LAGS, **_STATIC}),
    "tvp_ar2_ff": Entry(_DMA, "Two lags with forgetting factors", _TWO_LAGS),
    "dma_ar2": Entry(_DMA, "Dynamic averaging of one lag and two", {"screened": 0}),
    "ucsv": Entry(_UCSV, "A drifting trend under noise with stochastic volatility", quick={"draws": 300}),
    "ucsv_sw": Entry(_UCSV, "The same with volatility in the trend too", {"volatile_trend": True}, {"draws": 300}),
    "auto_arima": Entry("bayes.arima.model:AutoArima", "Seasonal ARIMA chosen by AICc", quick={"seasonal": False}),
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
