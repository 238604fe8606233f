import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics
from statsmodels.stats import inter_rater

from egmlab.statistics import cohen_kappa, confusion, fleiss_kappa, krippendorff_alpha

pytestmark = pytest.mark.filterwarnings("error")
COEFFICIENTS = pytest.mark.parametrize(
    "coefficient",
    [
        fleiss_kappa,
        krippendorff_alpha,
        lambda rows, **options: cohen_kappa([row[0] for row in rows], [row[1] for row in rows], **options),
    ],
)


def noisy_raters(seed, items=60, raters=3):
    random = np.random.default_rng(seed)
    truth = random.integers(3, size=(items, 1))
    return np.where(random.random((items, raters)) < 0.7, truth, random.integers(3, size=(items, raters)))


@given(st.integers(0, 10_000))
def test_the_coefficients_equal_the_libraries(seed):
    ratings = noisy_raters(seed)
    first, second = ratings.T[:2]
    fleiss = inter_rater.fleiss_kappa(inter_rater.aggregate_raters(ratings)[0])
    assert cohen_kappa(first, second, resamples=0).value == pytest.approx(metrics.cohen_kappa_score(first, second))
    assert fleiss_kappa(ratings, resamples=0).value == pytest.approx(fleiss)
    # With no rating missing, alpha differs from Fleiss' kappa only by a small-sample factor.
    assert krippendorff_alpha(ratings, resamples=0).value == pytest.approx(1 - (1 - fleiss) * (1 - 1 / ratings.size))


def test_krippendorffs_own_example_with_missing_ratings():
    # Krippendorff (2011), Computing Krippendorff's alpha-reliability: four observers, twelve units.
    observers = ["123321412...", "1233224125.3", ".3332342251.", "12332441251."]
    ratings = pd.DataFrame([list(row) for row in observers]).T.replace(".", None)
    alpha = krippendorff_alpha(ratings)
    assert (round(alpha.value, 3), alpha.n_items) == (0.743, 11)


def test_fleiss_weighs_items_the_same_whatever_their_raters():
    kappa = fleiss_kappa([["a", "a"], ["a", "b", "b"], ["b", None, "b", "b", "b"], ["a"]])
    observed, chance = (1 + 1 / 3 + 1) / 3, (4 / 9) ** 2 + (5 / 9) ** 2
    assert (kappa.value, kappa.n_items) == (pytest.approx((observed - chance) / (1 - chance)), 3)


def test_cohen_uses_the_items_that_both_rated():
    kappa = cohen_kappa(["a", "b", None, "a", "c"], ["a", "b", "b", "b", np.nan])
    assert (kappa.value, kappa.n_items) == (pytest.approx(0.4), 3)


def test_the_interval_is_near_the_large_sample_one():
    first, second = noisy_raters(1, items=1000, raters=2).T
    expected = inter_rater.cohens_kappa(metrics.confusion_matrix(first, second))
    kappa = cohen_kappa(first, second)
    assert (kappa.low, kappa.high) == pytest.approx((expected.kappa_low, expected.kappa_upp), abs=0.004)


@COEFFICIENTS
def test_copies_within_a_patient_do_not_narrow_the_interval(coefficient):
    ratings = noisy_raters(2)
    copies = np.repeat(ratings, 9, axis=0)
    patients = np.repeat([f"patient {number}" for number in range(60)], 9)
    single, grouped, naive = coefficient(ratings), coefficient(copies, groups=patients), coefficient(copies)
    assert (grouped.low, grouped.high) == pytest.approx((single.low, single.high), abs=0.02)
    assert naive.high - naive.low == pytest.approx((single.high - single.low) / 3, rel=0.15)


@COEFFICIENTS
def test_the_interval_depends_on_the_seed_and_not_on_the_order(coefficient):
    ratings = noisy_raters(3)
    result = coefficient(ratings)
    assert (result.low, result.high) == (coefficient(ratings[::-1]).low, coefficient(ratings[::-1]).high)
    assert result.low != coefficient(ratings, seed=1).low


@COEFFICIENTS
@pytest.mark.parametrize("ratings", [[], [[None, None]], [["a", None], [None, "b"]], [["a", "a"]] * 3])
def test_what_is_undefined_is_nan(coefficient, ratings):
    for groups in (None, range(len(ratings))):
        result = coefficient(ratings, groups=groups)
        assert np.isnan([result.value, result.low, result.high]).all()


@COEFFICIENTS
def test_one_patient_gives_no_interval(coefficient):
    result = coefficient(noisy_raters(4), groups=[7] * 60)
    assert result.value > 0
    assert np.isnan([result.low, result.high]).all()


def test_lengths_must_match():
    with pytest.raises(ValueError, match="each item"):
        cohen_kappa("ab", "abc")
    with pytest.raises(ValueError, match="each item"):
        fleiss_kappa(["ab", "aa"], groups=[1])


def test_table_2_of_chen():
    classes = ["normal", "abnormal", "unclassified"]
    counts = np.array([[50, 2, 8], [2, 34, 1], [0, 0, 38]])
    reference, rated = np.repeat(np.repeat(classes, 3), counts.flat), np.repeat(classes * 3, counts.flat)
    result = confusion(reference, rated, classes=classes)
    figures = result.per_class.round(2)
    assert result.matrix.to_numpy().tolist() == counts.tolist()
    assert figures["support"].tolist() == [60, 37, 38]
    assert figures["precision"].tolist() == [0.96, 0.94, 0.81]
    assert figures["recall"].tolist() == [0.83, 0.92, 1.00]
    assert figures["f1"].tolist() == [0.89, 0.93, 0.89]  # the paper prints 0.8 for the last, which is 76/85
    assert result.per_class.loc["normal", "specificity"] == 73 / 75
    assert result.accuracy == 122 / 135
    assert result.macro_f1 == pytest.approx(metrics.f1_score(reference, rated, average="macro"))


def test_confusion_with_unused_classes_and_missing_labels():
    result = confusion(["a", "b", None], ["a", "a", "a"], classes=["a", "b", "c"])
    assert result.n_items == 2
    assert result.per_class["precision"].tolist() == pytest.approx([0.5, np.nan, np.nan], nan_ok=True)
    assert result.macro_f1 == pytest.approx(1 / 3)
    assert np.isnan([confusion([], []).accuracy, confusion([], []).macro_f1]).all()
