"""Dzhunkeev (2026), tables 3.2.3 to 3.2.5: tuned settings, the combinations' weights and the BVAR's priors."""

import pandas as pd

from cpicast.orchestration.replication.comparison import Comparison

SHOWN = (1, 3, 6, 12)
TRAINED_UNTIL = "2019-07"

# All at the horizons SHOWN. Table 3.2.3: trees, or units with the hidden and the output activation.
PUBLISHED_SETTINGS = {
    "adaboost": ("1000", "600", "800", "1000"),
    "bagging": ("200", "400", "400", "200"),
    "catboost": ("800", "600", "800", "1000"),
    "gradient_boosting": ("400", "600", "600", "400"),
    "xgboost": ("600", "600", "600", "600"),
    "ann": ("256 linear tanh", "512 tanh relu", "256 linear tanh", "256 linear tanh"),
    "cnn": ("256 linear tanh", "512 tanh linear", "512 relu relu", "512 tanh linear"),
    "rnn": ("512 tanh relu", "256 tanh tanh", "256 tanh tanh", "512 tanh relu"),
}
# Table 3.2.4, which calls the confidence set's one member its weight of 1.
PUBLISHED_WEIGHTS = {
    ("carlson_bg", "cnn"): (0.189, 0.200, 0.222, 0.188),
    ("carlson_bg", "ann"): (0.321, 0.249, 0.244, 0.209),
    ("carlson_bg", "rnn"): (0.172, 0.189, 0.175, 0.187),
    ("carlson_bg", "lstm"): (0.167, 0.191, 0.177, 0.219),
    ("carlson_bg", "gru"): (0.151, 0.171, 0.181, 0.197),
    ("clara_bg", "catboost"): (0.173, 0.142, 0.157, 0.184),
    ("clara_bg", "lightgbm"): (0.208, 0.199, 0.213, 0.225),
    ("clara_bg", "adaboost"): (0.204, 0.228, 0.235, 0.204),
    ("clara_bg", "random_forest"): (0.220, 0.213, 0.204, 0.187),
    ("clara_bg", "xgboost"): (0.196, 0.215, 0.190, 0.200),
    ("clara_carlson_bg", "clara_bg"): (0.315, 0.431, 0.399, 0.451),
    ("clara_carlson_bg", "carlson_bg"): (0.685, 0.570, 0.602, 0.549),
}
PUBLISHED_SET = ("ann", "ann", "ann", "lstm")
# Table 3.2.5.
PUBLISHED_PRIORS = {
    "lambda": (0.164, 0.165, 0.172, 0.186),
    "soc": (0.472, 0.806, 0.681, 0.623),
    "sur": (0.135, 0.169, 0.152, 0.107),
}
_PAPER = [f"paper {horizon}" for horizon in SHOWN]


def tuned_settings(tuning: pd.DataFrame) -> list[Comparison]:
    if tuning.empty:
        return []
    rows = []
    for model, own in tuning.groupby("model"):
        newest = own[own["origin"] == own["origin"].max()]
        chosen = dict(newest.loc[newest["horizon"] == newest["horizon"].min(), ["setting", "value"]].to_numpy())
        ours = " ".join(
            chosen[name] for name in ("trees", "units", "activation", "output_activation") if name in chosen
        )
        published = PUBLISHED_SETTINGS.get(str(model), ("",) * len(SHOWN))
        rows.append((model, ours, chosen.get("epochs", ""), chosen["tuned"], *published))
    return [
        Comparison(
            "Tuned settings: trees, or units with the hidden and the output activation (table 3.2.3)",
            pd.DataFrame(rows, columns=["model", "ours", "epochs", "tuned", *_PAPER]),
            ["One recursive model serves all our horizons, so it has one choice where the paper has one for each."],
        )
    ]


def combination_weights(weights: pd.DataFrame) -> list[Comparison]:
    if weights.empty:
        return []
    origin = weights["origin"].max()
    newest = weights[weights["origin"] == origin]
    ours = newest.pivot(index=["model", "member"], columns="horizon", values="weight")
    ours = ours.reindex(index=list(PUBLISHED_WEIGHTS), columns=SHOWN)
    table = pd.DataFrame(list(PUBLISHED_WEIGHTS), columns=["combination", "member"])
    for position, horizon in enumerate(SHOWN):
        table[f"h={horizon}"] = ours[horizon].to_numpy()
        table[f"paper {horizon}"] = [row[position] for row in PUBLISHED_WEIGHTS.values()]
    notes = [f"Ours rest on the errors known at {origin}; the paper's on those of all its test months."]
    members = newest[newest["model"] == "mcs_bg"]
    sizes = [
        f"h={horizon}: {(own > 0).sum()} of {len(own)} (paper: {published} alone)"
        for horizon, published in zip(SHOWN, PUBLISHED_SET, strict=True)
        if len(own := members.loc[members["horizon"] == horizon, "weight"])
    ]
    notes += [f"Models in the confidence set. {'; '.join(sizes)}."] if sizes else []
    return [Comparison("Bates-Granger weights (table 3.2.4)", table, notes)]


def prior_tightness(diagnostics: pd.DataFrame) -> list[Comparison]:
    own = diagnostics[diagnostics["model"] == "bvar_glp"] if len(diagnostics) else diagnostics
    if own.empty:
        return []
    ours = own.pivot(index="statistic", columns="origin", values="value").reindex(list(PUBLISHED_PRIORS))
    table = pd.DataFrame(PUBLISHED_PRIORS, index=_PAPER).T
    table.insert(0, f"at {TRAINED_UNTIL}", ours.reindex(columns=[TRAINED_UNTIL])[TRAINED_UNTIL])
    table.insert(1, "lowest", ours.min(axis=1))
    table.insert(2, "highest", ours.max(axis=1))
    return [
        Comparison(
            "The BVAR's hyperparameters (table 3.2.5)",
            table.rename_axis("prior").reset_index(),
            ["Ours are posterior means: where the paper's training sample ends, and their range over the origins."],
        )
    ]
