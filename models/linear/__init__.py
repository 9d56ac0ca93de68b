"""Naive and linear benchmarks."""

from cpicast.models.entry import Entry

ENTRIES: dict[str, Entry] = {
    "naive": Entry("linear.naive:Naive", "The last month's change"),
    "seasonal_naive": Entry("linear.naive:SeasonalNaive", "The same month's change a year before"),
    "rw_drift": Entry("linear.naive:RandomWalkWithDrift", "A random walk with drift in the log index"),
    "ar1": Entry("linear.autoregression:AnnualAutoregression", "AR(1) in the y/y rate, iterated"),
    "ltar": Entry("linear.autoregression:TrendAutoregression", "Autoregression with a linear trend, iterated"),
    "uc": Entry("linear.unobserved:UnobservedTrend", "A drifting trend under noise, by maximum likelihood"),
    "ols_ar{p}": Entry("linear.direct:DirectRegression", "Direct least squares on p lags and month dummies"),
    "ols_ar{p}_pred": Entry("linear.direct:DirectRegression", "The same with the predictors", {"predictors": True}),
}
