"""General rules for combining any members."""

from cpicast.models.entry import Entry

_MEMBERS = {"members": ("seasonal_naive", "ols_ar1", "ltar", "uc")}

ENTRIES: dict[str, Entry] = {
    "equal": Entry("combination.weighted:EqualWeights", "The mean of its members", _MEMBERS),
    "inverse_mse": Entry("combination.weighted:InverseMse", "Bates-Granger weights from known errors", _MEMBERS),
}
