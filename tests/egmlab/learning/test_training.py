import subprocess
import sys

import numpy as np
import pytest

from egmlab import learning
from egmlab.learning import LearningError, Scores, _feed
from tests.builders import learning as builders

# With dropout, batch statistics, random crops and fresh draws: all that a checkpoint has to bring back.
RANDOM = {"width": 2, "stages": 1, "lstm": False, "epochs": 3, "batch_size": 8}


class Killed(Exception):
    pass


def train(dataset, name="egm-cnn-lstm", settings=RANDOM, **options):
    return learning.train_fold(dataset, name, learning.hold_out(dataset, ["p0"]), settings, device="cpu", **options)


def kill_after(epochs):
    def callback(progress):
        if progress.checkpointed and len(progress.history) == epochs:
            raise Killed

    return callback


@pytest.fixture(scope="module")
def electrograms(learnable):
    return learnable["electrogram"]


@pytest.fixture(scope="module")
def unbroken(electrograms):
    return train(electrograms).scores


def test_the_seed_fixes_the_result(electrograms, unbroken):
    np.testing.assert_array_equal(train(electrograms).scores.probabilities, unbroken.probabilities)
    assert not np.array_equal(train(electrograms, seed=1).scores.probabilities, unbroken.probabilities)


@pytest.mark.parametrize("name", ["site-ring", "vavp-svm", "histogram-lda"])
def test_the_result_is_the_same_when_nothing_fits_in_memory(sites, name, monkeypatch):
    settings = {"epochs": 2} if name == "site-ring" else {}
    kept = train(sites, name, settings).scores
    monkeypatch.setattr(_feed, "MAX_KEPT_BYTES", 0)
    _feed._KEPT.clear()
    np.testing.assert_array_equal(train(sites, name, settings).scores.probabilities, kept.probabilities)
    assert not _feed._KEPT[sites].arrays


def test_a_killed_run_resumes_to_the_same_result(electrograms, unbroken, tmp_path):
    with pytest.raises(Killed):
        train(electrograms, checkpoint=tmp_path / "state", on_progress=kill_after(2))
    seen = []
    resumed = train(electrograms, checkpoint=tmp_path / "state", on_progress=seen.append).scores
    assert [len(each.history) for each in seen if each.checkpointed] == [3]
    assert resumed.history == unbroken.history
    np.testing.assert_array_equal(resumed.probabilities, unbroken.probabilities)


@pytest.mark.parametrize("damaged", [False, True])
def test_another_runs_checkpoint_or_a_damaged_one_is_not_used(electrograms, unbroken, tmp_path, damaged):
    path = tmp_path / "state"
    with pytest.raises(Killed):
        train(electrograms, checkpoint=path, on_progress=kill_after(1), seed=0 if damaged else 1)
    if damaged:
        path.write_bytes(path.read_bytes()[:-100])
    np.testing.assert_array_equal(train(electrograms, checkpoint=path).scores.probabilities, unbroken.probabilities)


@pytest.mark.parametrize("name", ["histogram-cnn", "vavp-pca-svm-rbf"])
def test_nothing_is_fitted_on_the_test_patients(sites, name, tmp_path):
    """With other signals and labels for them, the model must be the same: bins, PCA, epoch and threshold."""
    rows = [(sites.window(row), sites.patients[row], sites.classes[sites.labels[row]]) for row in range(len(sites))]
    changed = [(learning.Window(50 * window.signals, 1000), "p0", "dispersed") for window, _, _ in rows[:5]]
    other = builders.write(
        tmp_path / "other.h5", "site", changed + rows[5:], classes=sites.classes, positive="dispersed"
    )
    first, second = (train(dataset, name, {}).model for dataset in (sites, other))
    assert first.threshold == second.threshold != 0.5
    windows = [window for window, _, _ in rows]
    np.testing.assert_array_equal(first.predict(windows).probabilities, second.predict(windows).probabilities)


def test_training_stops_early_and_keeps_the_best_epoch(tmp_path):
    rng = np.random.default_rng(0)
    rows = [(learning.Window(rng.normal(0, 0.1, (3, 200)), 200), f"p{n // 8}", "ab"[n % 2]) for n in range(48)]
    noise = builders.write(tmp_path / "noise.h5", "site", rows)
    model, scores = train(noise, "vavp-mlr", {"patience": 2})
    best = model.describe()["training"]["best_epoch"]
    assert len(scores.history) == best + 2 < 50
    shorter = train(noise, "vavp-mlr", {"epochs": best}).scores
    np.testing.assert_array_equal(shorter.probabilities, scores.probabilities)


def test_without_validation_patients_the_epochs_are_fixed(tmp_path):
    few = builders.learnable(tmp_path / "few.h5", "site", patients=3, each=2)
    model, scores = learning.train_fold(few, "vavp-mlr", learning.plan_folds(few).folds[0], {"fixed_epochs": 4})
    assert [epoch["validation_loss"] for epoch in scores.history] == [None] * 4
    assert model.threshold == 0.5


def test_another_hospital_validates_by_the_names_of_the_classes(sites, tmp_path):
    model, rng = train(sites, "vavp-lda", {}).model, np.random.default_rng(5)
    rows = [(builders.site(rng, n % 2), f"q{n // 2}", ("other", "dispersed")[n % 2]) for n in range(4)]
    theirs = builders.write(tmp_path / "theirs.h5", "site", rows, classes=["dispersed", "other"])
    scores = Scores.from_dict(learning.score_model(model, theirs).to_dict())
    assert learning.evaluate(theirs, [scores])["confusion"] == [[2, 0], [0, 2]]
    renamed = builders.write(tmp_path / "renamed.h5", "site", [(w, p, label.upper()) for w, p, label in rows])
    with pytest.raises(LearningError, match="are not the dataset's"):
        learning.score_model(model, renamed)


def test_a_missing_device_is_named(sites):
    with pytest.raises(LearningError, match="no device 'cuda:99'"):
        learning.train_fold(sites, "vavp-mlr", learning.hold_out(sites, ["p0"]), device="cuda:99")


def test_listing_recipes_loads_no_heavy_library():
    code = "import sys, egmlab.learning as l; [r.describe() for r in l.recipes()]; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"torch", "sklearn", "numba"} & set(loaded)
