import h5py
import numpy as np
import pytest

from egmlab.learning import Dataset, DatasetWriter, LearningError, Window
from tests.builders.learning import write

ROWS = [
    (Window([[1, np.nan, 3], [4, 5, 6]], 1000, layout="pentaray", slots=[4, 1], features={"a": None}), "p", "x"),
    (Window(np.arange(7), 977.5, features={"b": 2}), "q", "é"),
]


def test_windows_come_back_as_they_went_in(tmp_path):
    with write(tmp_path / "d.h5", "site", ROWS) as dataset:
        dataset.verify()
        for row, (window, patient, label) in enumerate(ROWS):
            found = dataset.window(row)
            np.testing.assert_equal(*([getattr(each, name) for name in Window.__slots__] for each in (found, window)))
            assert (dataset.patients[row], dataset.classes[dataset.labels[row]]) == (patient, label)


def test_the_fingerprint_follows_samples_patients_and_labels(tmp_path):
    window, patient, label = ROWS[1]
    others = [(Window(window.signals + 1, window.fs, features={"b": 2}), patient, label), (window, "r", label)]
    lasts = [ROWS[1], ROWS[1], *others, (window, patient, "y")]
    prints = [write(tmp_path / f"{n}.h5", "site", [ROWS[0], last]).fingerprint for n, last in enumerate(lasts)]
    assert prints[0] == prints[1]
    assert len(set(prints)) == 4


def test_a_changed_file_a_later_format_and_another_file_are_noticed(tmp_path):
    path = tmp_path / "d.h5"
    write(path, "site", ROWS).close()
    with h5py.File(path, "r+") as file:
        file["samples"][0] = 9
    with Dataset(path) as dataset, pytest.raises(LearningError, match="has changed"):
        dataset.verify()
    with h5py.File(path, "r+") as file:
        file.attrs["version"] = 2
    with pytest.raises(LearningError, match="later EGMlab"):
        Dataset(path)
    path.write_text("no dataset")
    with pytest.raises(LearningError, match="no dataset"):
        Dataset(path)


@pytest.mark.parametrize(
    ("facts", "reason"),
    [
        ({"id": 1}, "already"),
        ({"patient": None}, "needs a patient"),
        ({"label": "z"}, "not the name of a class"),
        ({"label": "x" * 201}, "at most 200"),
        ({"label": "x\ny"}, "one line"),
    ],
)
def test_a_failed_freeze_leaves_no_file(tmp_path, facts, reason):
    with pytest.raises(LearningError, match=reason), DatasetWriter(tmp_path / "d.h5", "site", classes=["x"]) as writer:
        writer.add(ROWS[0][0], id=1, patient="p", label="x")
        writer.add(ROWS[0][0], **{"id": 2, "patient": "p", "label": "x"} | facts)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("signals", "fs", "options", "reason"),
    [
        ([[1, 2], [3]], 1000, {}, "equal length"),
        (["a"], 1000, {}, "real numbers"),
        ([], 1000, {}, "channels x samples"),
        (np.zeros((2500, 10)), 1000, {}, "Is it channels x samples"),
        ([1], 0, {}, "sampling rate"),
        ([1], float("nan"), {}, "sampling rate"),
        ([[1], [2]], 1000, {"slots": [0, 0]}, "place of its own"),
        ([1], 1000, {"layout": "basket"}, "layout must be"),
    ],
)
def test_a_bad_window_is_refused(signals, fs, options, reason):
    with pytest.raises(LearningError, match=reason):
        Window(signals, fs, **options)
