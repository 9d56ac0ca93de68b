"""General rules for combining any members."""

from cpicast.models.entry import Entry

_MEMBERS = {"members": ("seasonal_naive", "ols_ar1", "ltar", "uc")}
_EQUAL, _INVERSE = "combination.weighted:EqualWeights", "combination.weighted:InverseMse"
_SET = "combination.confidence:ConfidenceSet"
# The combinations of Dzhunkeev (2026).
_CLARA = ("catboost", "lightgbm", "adaboost", "random_forest", "xgboost")
_CARLSON = ("cnn", "ann", "rnn", "lstm", "gru")
_CANDIDATES = ("ar1", *_CLARA, "bagging", "gradient_boosting", *_CARLSON)
# Quick settings under which the weights still depend on past errors.
_SHORT = {"memory": 2, "min_errors": 1}
_LONG = {"members": ("naive", "ar1", "ltar"), "warmup": 15}

ENTRIES: dict[str, Entry] = {
    "equal": Entry(_EQUAL, "The mean of its members", _MEMBERS),
    "inverse_mse": Entry(_INVERSE, "Bates-Granger weights from known errors", _MEMBERS),
    "clara_sa": Entry(_EQUAL, "The mean of five tree ensembles", {"members": _CLARA}),
    "clara_bg": Entry(_INVERSE, "Five tree ensembles with Bates-Granger weights", {"members": _CLARA}, _SHORT),
    "carlson_sa": Entry(_EQUAL, "The mean of five networks", {"members": _CARLSON}),
    "carlson_bg": Entry(_INVERSE, "Five networks with Bates-Granger weights", {"members": _CARLSON}, _SHORT),
    "clara_carlson_sa": Entry(_EQUAL, "The mean of clara_sa and carlson_sa", {"members": ("clara_sa", "carlson_sa")}),
    "clara_carlson_bg": Entry(
        _INVERSE, "clara_bg and carlson_bg with Bates-Granger weights", {"members": ("clara_bg", "carlson_bg")}, _SHORT
    ),
    "mcs_sa": Entry(_SET, "The mean of the model confidence set", {"members": _CANDIDATES}, _LONG),
    "mcs_bg": Entry(
        _SET,
        "The model confidence set with Bates-Granger weights",
        {"members": _CANDIDATES, "weighting": "inverse_mse"},
        _LONG,
    ),
}
