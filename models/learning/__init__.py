"""Tree ensembles, penalised regression and networks, with their tuning and explanations."""

from cpicast.models.entry import Entry

_FEW_TREES = {"trees": (4, 8), "folds": 1}
_FEW_EPOCHS = {"epochs": 3, "units": 4, "folds": 1}

ENTRIES: dict[str, Entry] = {
    "elastic_net": Entry("learning.elastic_net:ElasticNet", "Regression with lasso and ridge penalties"),
    "random_forest": Entry("learning.forests:RandomForest", "A random forest", quick=_FEW_TREES),
    "bagging": Entry("learning.forests:Bagging", "The mean of trees grown on bootstrap samples", quick=_FEW_TREES),
    "adaboost": Entry("learning.forests:AdaBoost", "Adaptive boosting of trees", quick=_FEW_TREES),
    "gradient_boosting": Entry("learning.forests:GradientBoosting", "Boosted trees by scikit-learn", quick=_FEW_TREES),
    "xgboost": Entry("learning.boosters:Xgboost", "Boosted trees by XGBoost", quick=_FEW_TREES),
    "lightgbm": Entry("learning.boosters:Lightgbm", "Boosted trees by LightGBM", quick=_FEW_TREES),
    "catboost": Entry("learning.boosters:Catboost", "Boosted symmetric trees by CatBoost", quick=_FEW_TREES),
    "ann": Entry("learning.networks:Dense", "A fully connected network", quick=_FEW_EPOCHS),
    "cnn": Entry("learning.networks:Convolutional", "A convolutional network", quick=_FEW_EPOCHS),
    "rnn": Entry("learning.networks:Recurrent", "A simple recurrent network", quick=_FEW_EPOCHS),
    "lstm": Entry("learning.networks:Lstm", "A long short-term memory network", quick=_FEW_EPOCHS),
    "gru": Entry("learning.networks:Gru", "A network of gated recurrent units", quick=_FEW_EPOCHS),
}
