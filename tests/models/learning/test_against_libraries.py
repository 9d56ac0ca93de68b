"""Fits that skip a library's own wrappers are still that library's fits."""

import numpy as np
import pytest

from cpicast.models.learning import forests
from cpicast.models.registry import build_model

X = np.random.default_rng(0).normal(size=(120, 9))
Y = X[:, 0] * X[:, 1] + X[:, 2]


@pytest.mark.parametrize(("leaf", "share"), [(1, 1.0), (8, 0.33), (3, 0.05)])
def test_the_forest_is_scikit_learns(leaf, share):
    from sklearn.ensemble import RandomForestRegressor

    fit = build_model("random_forest").fit({"trees": 12, "leaf_size": leaf, "feature_share": share}, X, Y, 5)
    theirs = RandomForestRegressor(12, min_samples_leaf=leaf, max_features=share, random_state=5).fit(X, Y)
    np.testing.assert_array_equal(fit.each_tree(X), [tree.predict(X) for tree in theirs.estimators_])


def test_an_untested_scikit_learn_is_used_through_its_public_fit(monkeypatch):
    import sklearn

    model, choice = build_model("random_forest"), {"trees": 5, "leaf_size": 3, "feature_share": 0.5}
    expected = model.fit(choice, X, Y, 5)
    monkeypatch.setattr(sklearn, "__version__", "9.0.0")
    monkeypatch.delattr(forests, "_grown")
    public = model.fit(choice, X, Y, 5)
    np.testing.assert_array_equal(public.each_tree(X), expected.each_tree(X))
    np.testing.assert_array_equal(public.gain(), expected.gain())


def test_the_booster_is_xgboosts():
    import xgboost

    model = build_model("xgboost")
    theirs = xgboost.train(model._parameters(model.first_choice, 5), xgboost.DMatrix(X, Y), model.trees[0])
    np.testing.assert_array_equal(model.fit(model.first_choice, X, Y, 5).predict(X), theirs.inplace_predict(X))
