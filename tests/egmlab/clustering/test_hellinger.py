import dataclasses
import json
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score

from egmlab.clustering import _linkage
from egmlab.clustering.hellinger import cluster, common_edges, distance
from egmlab.dispersion.vavp import describe, vavp


def shares(count, seed=0, bins=12):
    return np.random.default_rng(seed).dirichlet(np.ones(bins), count)


def scipys(histograms):
    return hierarchy.linkage(np.sqrt(histograms) / np.sqrt(2), "average")


def test_distance():
    assert distance([0.5, 0.3, 0.2, 0], [1, 1, 1, 1]) == pytest.approx(0.385977, abs=5e-7)
    assert distance([1, 0], [0, 7]) == pytest.approx(1)
    assert np.isnan(distance([0, 0], [1, 1]))


@given(count=st.integers(2, 300), seed=st.integers(0, 999), matrix=st.sampled_from([1, 20, 3000]), k=st.integers(1, 9))
def test_the_tree_and_the_clusters_are_scipys(count, seed, matrix, k):
    histograms = shares(count, seed)
    with mock.patch.object(_linkage, "_MATRIX", matrix):
        found = cluster(histograms, k)
    expected = scipys(histograms)
    np.testing.assert_allclose(found.linkage, expected, atol=1e-9)
    assert adjusted_rand_score(found.labels, hierarchy.cut_tree(expected, min(k, count)).ravel()) == 1
    assert found.sizes.tolist() == np.bincount(found.labels).tolist() == sorted(found.sizes, reverse=True)
    for label, mean in enumerate(found.mean_histograms):
        np.testing.assert_allclose(mean, histograms[found.labels == label].mean(axis=0))


@pytest.mark.parametrize("matrix", [1, 3000])
def test_copies_and_ties(matrix, monkeypatch):
    monkeypatch.setattr(_linkage, "_MATRIX", matrix)
    repeated = shares(30)[np.random.default_rng(0).integers(30, size=200)]
    for histograms in (repeated, np.eye(40)):
        tree = cluster(histograms).linkage
        assert hierarchy.is_valid_linkage(tree)
        np.testing.assert_allclose(hierarchy.cophenet(tree), hierarchy.cophenet(scipys(histograms)), atol=1e-9)


def test_equal_histograms_are_never_parted():
    assert cluster([[1, 0], [0, 1], [0, 5], [0, 2]], 3).labels.tolist() == [1, 0, 0, 0]


def test_a_site_without_samples_is_in_no_cluster():
    found = cluster([[1, 0], [np.nan, np.nan], [0, 1], [0, 0], [9, 1]], 2)
    assert found.labels.tolist() == [0, -1, 1, -1, 0]
    assert sum(found.dendrogram().leaf_sizes) == 3


@pytest.mark.parametrize("count", [0, 1])
def test_a_class_with_hardly_any_site(count):
    found = cluster(shares(count).tolist())
    assert found.labels.tolist() == [0] * count
    assert dataclasses.astuple(found.dendrogram()) == ([], [], [], [1] * count, [0] * count, None)


@pytest.mark.parametrize("leaves", [3, 25, 500])
def test_the_dendrogram_is_scipys(leaves):
    found = cluster(shares(120), 5)
    drawn = found.dendrogram(leaves)
    expected = hierarchy.dendrogram(scipys(shares(120)), leaves, "lastp", no_plot=True)
    order = np.argsort(np.array(expected["dcoord"])[:, 1])
    np.testing.assert_allclose(drawn.x, (np.array(expected["icoord"])[order] - 5) / 10)
    np.testing.assert_allclose(drawn.y, np.array(expected["dcoord"])[order], atol=1e-9)
    assert [link == -1 for link in drawn.link_clusters] == [y[1] > drawn.cut for y in drawn.y]
    assert sum(drawn.leaf_sizes) == 120
    if leaves >= 5:
        assert np.bincount(drawn.leaf_clusters, drawn.leaf_sizes).tolist() == found.sizes.tolist()
    assert json.loads(json.dumps(dataclasses.asdict(drawn)))["cut"] == drawn.cut


def test_no_matrix_of_all_distances_is_made(monkeypatch):
    monkeypatch.setattr(_linkage, "_MATRIX", 200)
    cluster(shares(5))
    tracemalloc.start()
    cluster(shares(4000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 3999 / 2 * 8 / 3


def test_common_edges_end_at_the_pooled_percentile():
    rng = np.random.default_rng(0)
    sites = [rng.normal(0, rng.uniform(0.1, 1), (2, 40)) for _ in range(1200)]
    top = np.percentile([vavp(site) for site in sites], 99.5, method="inverted_cdf")
    edges = common_edges(describe(site).histogram for site in sites)
    np.testing.assert_allclose(edges, np.linspace(0, top, 101), rtol=1.3e-4)


def test_common_edges_of_flat_signals_still_rise():
    assert common_edges([], bins=2).tolist() == [0, 0.5, 1]
    assert common_edges([describe(np.zeros(9)).histogram], bins=2).tolist() == [0, 0.5, 1]
    assert common_edges([describe(np.r_[np.zeros(999), 4]).histogram], bins=2).tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([[1, -1]],), "negative"), (([1, 2],), "shape"), (([[1], [1, 2]],), "same bins"), (([[1]], 0), "`clusters`")],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        cluster(*arguments)
