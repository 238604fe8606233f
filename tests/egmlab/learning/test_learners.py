"""Models are kept as plain arrays, and must answer as scikit-learn's own would."""

import numpy as np
import pytest
from scipy.special import logit
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from egmlab.learning import _classical, _trees


def problem(classes):
    rng = np.random.default_rng(0)
    y = np.arange(120) % classes
    x = (rng.standard_normal((120, 6)) + 0.5 * y[:, None]).astype(np.float32)
    return x[:90], y[:90], x[90:]


@pytest.mark.parametrize("classes", [2, 3])
def test_lda(classes):
    x, y, new = problem(classes)
    found = _classical.predict(_classical.fit_lda(x, y, "abc"[:classes], {}, 0), new)
    np.testing.assert_allclose(found, LinearDiscriminantAnalysis().fit(x, y).predict_proba(new), atol=1e-5)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_svm_with_copied_examples(kernel):
    x, y, new = problem(2)
    x, y = np.vstack([x, x[1:20:2]]), np.r_[y, y[1:20:2]]
    found = _classical.predict(_classical.fit_svm(x, y, "ab", {"c": 1.0}, 0, kernel=kernel), new)
    np.testing.assert_allclose(logit(found[:, 1]), SVC(kernel=kernel).fit(x, y).decision_function(new), atol=0.01)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_pca_and_svm(kernel):
    x, y, new = problem(2)
    state = _classical.fit_svm(x, y, "ab", {"c": 1.0, "variance": 0.7}, 0, kernel=kernel)
    wanted = make_pipeline(PCA(0.7), SVC(kernel=kernel)).fit(x, y).decision_function(new)
    np.testing.assert_allclose(logit(_classical.predict(state, new)[:, 1]), wanted, atol=0.01)


@pytest.mark.parametrize("classes", [2, 3])
def test_trees_with_missing_values(classes):
    x, y, new = problem(classes)
    x[::3, 0], x[y == 1, 1], new[::2, :3] = np.nan, np.nan, np.nan
    booster = HistGradientBoostingClassifier(max_iter=10, min_samples_leaf=3).fit(x, y)
    np.testing.assert_allclose(_trees.predict(_trees.as_arrays(booster), new), booster.predict_proba(new))
