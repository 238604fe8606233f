import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sk
from sklearn.calibration import calibration_curve

from egmlab import learning
from egmlab.learning import LearningError, Scores, _metrics
from tests.builders import learning as builders


def guessed(path, classes, patients=12, each=20):
    """A dataset, and scores of middling quality with many ties."""
    rng, rows = np.random.default_rng(classes), np.arange(patients * each)
    labels = np.minimum(rng.integers(classes + 1, size=len(rows)), classes - 1)
    dataset = builders.of_markers(path, np.zeros((len(rows), 1)), rows // each, labels)
    counts = rng.integers(1, 6, (len(rows), classes)) + 2 * np.eye(classes)[labels]
    probabilities = counts / counts.sum(axis=1, keepdims=True)
    facts = {"fingerprint": dataset.fingerprint, "recipe": "guess", "classes": dataset.classes, "rows": rows}
    return dataset, Scores(**facts, probabilities=probabilities, predicted=probabilities.argmax(axis=1))


def by_scikit_learn(truth, said, score, weights=None):
    return {
        "accuracy": sk.accuracy_score(truth, said, sample_weight=weights),
        "tpr": sk.recall_score(truth, said, sample_weight=weights),
        "tnr": sk.recall_score(~truth, ~said, sample_weight=weights),
        "ppv": sk.precision_score(truth, said, sample_weight=weights),
        "npv": sk.precision_score(~truth, ~said, sample_weight=weights),
        "f1": sk.f1_score(truth, said, sample_weight=weights),
        "auc": sk.roc_auc_score(truth, score, sample_weight=weights),
        "average_precision": sk.average_precision_score(truth, score, sample_weight=weights),
    }


def test_two_classes_agree_with_scikit_learn_overall_and_for_each_patient(tmp_path):
    dataset, scores = guessed(tmp_path / "d.h5", 2)
    report = json.loads(json.dumps(learning.evaluate(dataset, [scores]), allow_nan=False))
    assert report["positive"] == "0", "the rarer"
    truth, said, score = dataset.labels == 0, scores.predicted == 0, scores.probabilities[:, 0]
    assert report["metrics"] == pytest.approx(by_scikit_learn(truth, said, score))
    for patient in report["patients"]:
        own = dataset.patients == patient["patient"]
        assert patient["metrics"] == pytest.approx(by_scikit_learn(truth[own], said[own], score[own]))

    curves = report["classes"][0]
    fpr, tpr, _ = sk.roc_curve(truth, score, drop_intermediate=False)
    precision, recall, _ = sk.precision_recall_curve(truth, score)
    np.testing.assert_allclose([curves["roc"]["fpr"], curves["roc"]["tpr"]], [fpr, tpr], atol=1e-5)
    found = [curves["precision_recall"][name][1:] for name in ("precision", "recall")]
    np.testing.assert_allclose(found, [precision[-2::-1], recall[-2::-1]], atol=1e-5)
    observed, predicted = calibration_curve(truth, score + 1e-9, n_bins=10)  # our bins hold their lower edge
    np.testing.assert_allclose(
        [curves["calibration"][name] for name in ("observed", "predicted")], [observed, predicted]
    )


def test_three_classes_agree_with_scikit_learn(tmp_path):
    dataset, scores = guessed(tmp_path / "d.h5", 3)
    report, labels = learning.evaluate(dataset, [scores]), dataset.labels
    for index, each in enumerate(report["classes"]):
        wanted = by_scikit_learn(labels == index, scores.predicted == index, scores.probabilities[:, index])
        assert each["metrics"] == pytest.approx(wanted)
    assert report["metrics"]["accuracy"] == pytest.approx(sk.accuracy_score(labels, scores.predicted))
    assert report["metrics"]["f1"] == pytest.approx(sk.f1_score(labels, scores.predicted, average="macro"))
    assert report["metrics"]["auc"] == pytest.approx(sk.roc_auc_score(labels, scores.probabilities, multi_class="ovr"))
    assert report["confusion"] == sk.confusion_matrix(labels, scores.predicted).tolist()
    assert {each["label"] for each in report["worst"][:3]} == set(dataset.classes)
    wrong = np.flatnonzero(labels != scores.predicted)
    assert report["worst"][0]["probability"] == scores.probabilities[wrong, labels[wrong]].min()


def test_a_resampling_weighs_whole_patients():
    rng = np.random.default_rng(0)
    truth, score, owners = rng.random(200) < 0.3, rng.integers(10, size=200) / 10, rng.integers(8, size=200)
    weights = _metrics.resampled(8, 4, seed=0)
    found = _metrics.of_class(truth, score > 0.5, score, owners, weights)
    for draw, counts in enumerate(weights):
        wanted = by_scikit_learn(truth, score > 0.5, score, counts[owners])
        assert {name: values[draw] for name, values in found.items()} == pytest.approx(wanted)


def test_intervals_cover_the_truth_when_patients_differ():
    """Ten patients whose accuracies are drawn around 0.7. An interval over segments would cover about half the time."""
    rng, weights = np.random.default_rng(0), _metrics.resampled(10, 1000, seed=0)[1:]
    accuracies = rng.binomial(100, rng.beta(7, 3, (1000, 10))) / 100
    intervals = np.array([_metrics.interval(weights @ each / 10, 10) for each in accuracies])
    assert ((intervals[:, 0] < 0.7) & (intervals[:, 1] > 0.7)).mean() == pytest.approx(0.95, abs=0.025)


@given(st.lists(st.tuples(st.integers(0, 10), st.booleans()), min_size=2, max_size=12))
def test_no_threshold_that_divides_the_scores_has_a_better_f1(pairs):
    score, truth = np.array([p[0] / 10 for p in pairs]), np.array([p[1] for p in pairs])

    def f1(threshold):
        return 2 * (truth & (score >= threshold)).sum() / max(1, truth.sum() + (score >= threshold).sum())

    assert all(f1(_metrics.best_threshold(score, truth)) >= f1(other) for other in np.unique(score)[1:])


def test_a_comparison_pairs_its_rows_and_has_the_trivial_baseline(tmp_path):
    dataset, scores = guessed(tmp_path / "d.h5", 2)
    perfect = replace(scores, predicted=dataset.labels, probabilities=np.eye(2)[dataset.labels])
    table = learning.compare(dataset, {"a": [scores], "twin": [scores], "perfect": [perfect]}, reference="a")
    rows, differences = ({each["name"]: each for each in table[part]} for part in ("rows", "differences"))
    assert list(rows) == ["perfect", "a", "twin", "always-commonest"]
    assert differences["twin"]["intervals"]["f1"] == [0, 0]
    assert differences["perfect"]["intervals"]["f1"] == pytest.approx(1 - np.array(rows["a"]["intervals"]["f1"][::-1]))
    trivial = rows["always-commonest"]["metrics"]
    assert (trivial["accuracy"], trivial["f1"], trivial["auc"], trivial["ppv"]) == (dataset.labels.mean(), 0, 0.5, None)


def test_sites_are_also_compared_with_the_built_in_detector(sites):
    scores = learning.train_fold(sites, "vavp-lda", learning.hold_out(sites, ["p0", "p1"])).scores
    table = json.loads(json.dumps(learning.compare(sites, {"lda": [scores]}), allow_nan=False))
    (detector,) = (row for row in table["rows"] if row["name"] == "dispersion-detector")
    assert (detector["baseline"], detector["metrics"]["f1"], detector["parameters"]) == (True, 1, 0)
    assert "These figures come from simulated data." in table["warnings"]


def test_what_cannot_be_pooled_or_compared_is_refused(tmp_path):
    dataset, scores = guessed(tmp_path / "d.h5", 2)
    half = replace(scores, **{name: getattr(scores, name)[:100] for name in ("rows", "probabilities", "predicted")})
    for folds, reason in (
        ([], "No segment"),
        ([scores, half], "two of these folds"),
        ([replace(scores, fingerprint="other")], "another dataset"),
        ([scores, replace(half, leaky=True)], "different recipes or splits"),
    ):
        with pytest.raises(LearningError, match=reason):
            learning.evaluate(dataset, folds)
    with pytest.raises(LearningError, match="same segments"):
        learning.compare(dataset, {"all": [scores], "half": [half]})


def test_one_patient_gives_no_interval(tmp_path):
    dataset, scores = guessed(tmp_path / "d.h5", 2, patients=1)
    report = learning.evaluate(dataset, [scores])
    assert set(report["intervals"].values()) == {None}
    assert "One patient was tested, so there are no intervals." in report["warnings"]
