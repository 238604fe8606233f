import itertools

import numpy as np
import pytest

from egmlab.clustering import PUBLISHED_CENTRES, kmeans, published_class


def test_the_nearest_published_class():
    assert published_class([1, 4, 2, 8, 16], [110, 90, 60, 82, 75], [110, 70, 55, 58, 52]).tolist() == [1, 2, 3, 4, 5]
    assert published_class(30, 87.5, 55) == 5
    assert PUBLISHED_CENTRES[4] == pytest.approx([15.7, 75.4, 52.1], abs=0.05)


def test_no_interval_is_class_one_but_no_measurement_is_no_class():
    assert published_class([0, np.nan], [np.nan, np.nan], [None, None]).tolist() == [1, 0]


def test_kmeans_finds_the_published_classes_in_any_order():
    corners = np.array(list(itertools.product((-0.02, 0.02), repeat=3))) * (32, 60, 60)
    points = (PUBLISHED_CENTRES[:, None] + corners).reshape(-1, 3)
    order = np.random.default_rng(0).permutation(40)
    fit = kmeans(*points[order].T)
    assert fit.matched[fit.labels].tolist() == (order // 8 + 1).tolist()
    assert fit.centres == pytest.approx(PUBLISHED_CENTRES)
    assert fit.inertia == pytest.approx(5 * ((corners / np.ptp(points, axis=0)) ** 2).sum())


def test_kmeans_flags_signals_with_no_interval_and_weighs_repeats():
    fit = kmeans([0, 0, 16, 16, 19], [np.nan, np.nan, 75, 75, 75], [np.nan, np.nan, 52, 52, 52], k=2)
    assert fit.no_interval.tolist() == [True, True, False, False, False]
    assert fit.centres == pytest.approx(np.array([[1, 110, 110], [17, 75, 52]]))
    assert fit.matched.tolist() == [1, 5]


@pytest.mark.parametrize(
    ("icl", "k", "cause"),
    [([1, 2], 1, "as many"), ([1, 2, np.nan], 1, "1 of the"), ([1, 1, 2], 3, "found 2"), ([1, 2, 3], 0, "k must")],
)
def test_kmeans_refuses(icl, k, cause):
    with pytest.raises(ValueError, match=cause):
        kmeans(icl, [70] * 3, [60] * 3, k=k)
