"""Where there is nothing to learn, the figures must say so."""

import numpy as np
import pytest

from egmlab import learning
from tests.builders import learning as builders


def cross_validated(dataset, name="egm-boosted-trees", settings=None, **plan):
    folds = learning.plan_folds(dataset, **plan).folds
    return [learning.train_fold(dataset, name, fold, settings or {"trees": 20}, device="cpu").scores for fold in folds]


@pytest.mark.parametrize("leaky", [False, True])
def test_shuffled_labels_give_chance(tmp_path, leaky):
    """The rare class is copied in training, so a copy that reached the test would show here."""
    rng = np.random.default_rng(0)
    labels, patients = np.arange(800) % 5 == 0, np.arange(800) // 40
    values = rng.standard_normal((800, 4)) + 2 * labels[:, None]
    true = builders.of_markers(tmp_path / "true.h5", values, patients, labels)
    assert learning.evaluate(true, cross_validated(true, folds=2, leaky=leaky))["metrics"]["auc"] > 0.95

    found = []
    for number in range(6):  # one shuffle's AUC strays by about 0.03
        shuffled = builders.of_markers(tmp_path / f"{number}.h5", values, patients, rng.permutation(labels))
        found.append(learning.evaluate(shuffled, cross_validated(shuffled, folds=3, leaky=leaky), draws=100)["metrics"])
    mean = {name: np.mean([metrics[name] for metrics in found]) for name in found[0]}
    assert mean["tpr"] + mean["tnr"] == pytest.approx(1, abs=0.05)
    for name, chance in (("auc", 0.5), ("ppv", 0.2), ("npv", 0.8), ("average_precision", 0.2)):
        assert mean[name] == pytest.approx(chance, abs=0.03)


def test_a_network_that_learns_shuffled_labels_by_heart_is_reported_as_chance(tmp_path):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.arange(300) % 4 == 0)
    rows = [(learning.Window(rng.normal(0, 1, (3, 1000)), 1000), n // 20, str(label)) for n, label in enumerate(labels)]
    noise = builders.write(tmp_path / "noise.h5", "site", rows)
    scores = cross_validated(noise, "matrix-mlr", {"epochs": 4}, folds=3)
    assert max(fold.history[-1]["loss"] for fold in scores) < 0.1
    report = learning.evaluate(noise, scores)
    assert report["intervals"]["auc"][0] < 0.5 < report["intervals"]["auc"][1]
    assert report["metrics"]["auc"] == pytest.approx(0.5, abs=0.1)


def test_labels_that_follow_the_patient_look_good_only_at_random(tmp_path):
    rng = np.random.default_rng(0)
    patients = np.arange(900) // 15
    values = rng.standard_normal((60, 6))[patients] + rng.normal(0, 0.02, (900, 6))
    dataset = builders.of_markers(tmp_path / "who.h5", values, patients, patients % 2)
    runs = {"random": cross_validated(dataset, leaky=True), "default": cross_validated(dataset)}
    table = learning.compare(dataset, runs)
    rows = {row["name"]: row for row in table["rows"]}
    assert rows["random"]["metrics"]["auc"] > 0.95
    assert rows["default"]["metrics"]["auc"] < 0.65
    assert rows["default"]["intervals"]["auc"][0] < 0.5 < rows["default"]["intervals"]["auc"][1]
    assert (rows["random"]["leaky"], rows["default"]["leaky"], table["reference"]) == (True, False, "default")
    assert table["rows"][-1]["name"] == "random"
    assert table["warnings"][0].startswith("Leaky")
