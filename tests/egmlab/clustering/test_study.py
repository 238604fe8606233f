import itertools
import json

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.mixture import GaussianMixture

from egmlab import clustering

SCALED_CENTRES = (clustering.PUBLISHED_CENTRES - [1, 50, 50]) / [32, 60, 60]


def planted(k, rows, seed=0):
    """Round clusters of unequal sizes, near some corners of a cube."""
    rng = np.random.default_rng(seed)
    corners = rng.permutation(list(itertools.product([0.15, 0.85], repeat=3)))[:k]
    truth = rng.choice(k, rows, p=rng.dirichlet(np.full(k, 12)))
    return corners[truth] + rng.normal(0, 0.05, (rows, 3)), truth


def as_table(points):
    return pd.DataFrame(points, columns=["sampen", "oi", "ws"])


def test_the_vector_of_forty_points():
    offsets = np.array(list(itertools.product([-0.02, 0.02], repeat=3)))
    choice = clustering.choose_k((SCALED_CENTRES[:, None] + offsets).reshape(40, 3))
    assert choice.ks == list(range(2, 16))
    assert (choice.inertia[3], choice.silhouette[3]) == pytest.approx((0.048, 0.850734), abs=5e-7)
    assert (choice.by_elbow, choice.by_silhouette, choice.by_gap, choice.suggested) == (5, 5, 5, 5)


@pytest.mark.parametrize(("k", "rows"), [(2, 300), (3, 300), (4, 300), (6, 600), (8, 600), (5, 5000)])
def test_planted_clusters_are_recovered_with_the_right_k(k, rows):
    points, truth = planted(k, rows, seed=k)
    choice = clustering.choose_k(points, references=10)
    assert (choice.suggested, choice.sampled) == (k, rows > 4000)
    model = clustering.fit(as_table(points), ["sampen", "oi", "ws"], k=k, restarts=10)
    assert adjusted_rand_score(truth, model.predict(as_table(points))) == 1


def test_the_curves_equal_those_of_scikit_learn_when_rows_repeat():
    points = planted(4, 500)[0].round(1)
    choice, rng = clustering.choose_k(points, largest=4), np.random.default_rng(1)
    assert choice == clustering.choose_k(points[::-1], largest=4)
    for index, k in enumerate(choice.ks):
        theirs = KMeans(k, n_init=20, random_state=0).fit(points)
        assert choice.inertia[index] == pytest.approx(theirs.inertia_)
        assert choice.silhouette[index] == pytest.approx(silhouette_score(points, theirs.labels_))
        boxes = rng.uniform(points.min(axis=0), points.max(axis=0), (30, *points.shape))
        logs = np.log([KMeans(k, n_init=5, random_state=0).fit(box).inertia_ for box in boxes])
        assert choice.gap[index] == pytest.approx(logs.mean() - np.log(theirs.inertia_), abs=0.02)
        assert choice.gap_error[index] == pytest.approx(logs.std(), rel=0.5)


def test_clusters_round_the_published_centres_get_their_numbers():
    rng = np.random.default_rng(0)
    truth = rng.permutation(np.repeat(np.arange(5), 40))
    values = clustering.PUBLISHED_CENTRES[truth] + rng.normal(0, 0.3, (200, 3))
    values[truth == 0] = [0, np.nan, np.nan]  # no interval
    table = pd.DataFrame(values, columns=["icl", "aci_ms", "sci_ms"])
    model = clustering.fit(table, ["sci_ms", "icl", "aci_ms"], restarts=5)
    assert (model.matched, model.centres[0]) == ((1, 2, 3, 4, 5), pytest.approx([110, 1, 110]))
    assert model.predict(table).tolist() == clustering.kmeans(*values.T, restarts=5).labels.tolist() == truth.tolist()


@pytest.mark.parametrize(
    ("method", "peer"),
    [
        ("kmeans", KMeans(3, n_init=5, random_state=0)),
        ("gaussian_mixture", GaussianMixture(3, reg_covar=1e-3, random_state=0)),
        ("hdbscan", HDBSCAN(min_cluster_size=20, min_samples=10, copy=True)),
    ],
)
def test_a_kept_model_assigns_as_its_library_does_and_takes_new_rows(method, peer):
    points, truth = planted(3, 500)
    points += np.random.default_rng(0).normal(0, 0.06, points.shape) * truth[:, None]  # so that clusters touch
    old, new = points[:400], points[400:]
    fitted = clustering.fit(as_table(old), ["sampen", "oi", "ws"], method=method, k=3, min_share=0.05)
    model = clustering.Model.from_dict(json.loads(json.dumps(fitted.to_dict())))
    theirs = peer.fit_predict((old - old.min(axis=0)) / np.ptp(old, axis=0))
    assert adjusted_rand_score(theirs, model.predict(as_table(old))) > 0.99
    assert adjusted_rand_score(truth[400:], model.predict(as_table(new))) > 0.8
    missing, far = model.predict(as_table([[np.nan, 0, 0], [9, 9, 9]]))
    assert (missing, far == clustering.NOISE) == (clustering.NOT_MEASURED, method == "hdbscan")


def test_a_cluster_that_one_patient_makes_is_unstable():
    points, truth = planted(3, 600)
    patients = np.where(truth == 2, 0, np.arange(600) % 9 + 1)
    model = clustering.fit(table := as_table(points), ["sampen", "oi", "ws"], k=3, restarts=5)
    lone = model.predict(table)[truth == 2][0]
    indices = clustering.stability(model, table, patients, resamples=40)
    # One of ten patients is drawn in 1 - 0.9^10 = 65% of the resamples.
    assert (indices[:, lone] == 1).mean() == pytest.approx(0.65, abs=0.2)
    assert clustering.stability(model, table, np.arange(600) % 10, resamples=10).min() == 1
    assert clustering.stability(model, table, np.zeros(600)).shape == (0, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["oi", "oi"]}, "different columns"),
        ({"features": ["qq"]}, "no column qq"),
        ({"features": ["oi"], "k": 9}, "found 8"),
        ({"features": ["oi"], "method": "ward"}, "kmeans, gaussian_mixture, hdbscan"),
        ({"features": ["oi"], "method": "hdbscan"}, "no clusters"),
    ],
)
def test_what_cannot_be_clustered_is_refused_with_the_reason(options, message):
    with pytest.raises(ValueError, match=message):
        clustering.fit(as_table(planted(2, 8)[0]), **options)
