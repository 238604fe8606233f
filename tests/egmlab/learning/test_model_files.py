"""A model file may come from another hospital, so nothing in it is trusted."""

import pickle

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from safetensors import safe_open
from safetensors.numpy import save_file

from egmlab import learning
from egmlab.learning import LearningError, _model_file, load_model
from egmlab.learning._recipe import Context
from tests.builders import learning as builders

NAMES = {"network": "histogram-cnn", "svm": "vavp-pca-svm-rbf", "trees": "egm-boosted-trees", "rules": "egm-rules"}


@pytest.fixture(scope="module")
def files(learnable, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for short, name in NAMES.items():
        dataset = learnable[learning.recipe(name).kind]
        settings = {"network": {"epochs": 1}, "trees": {"trees": 3}}.get(short)
        learning.train_fold(dataset, name, learning.hold_out(dataset, ["p0"]), settings).model.save(folder / short)
    return folder


def forged(source, target, header=(), arrays=()):
    """With a checksum that fits, as anyone can make one."""
    its_header, its_arrays = _model_file.read(source)
    changed = {name: array for name, array in (its_arrays | dict(arrays)).items() if array is not None}
    _model_file.write(target, its_header | dict(header), changed)
    return target


def test_a_pickle_is_refused_and_not_run(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    (tmp_path / "model").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(LearningError, match="not an EGMlab model"):
        load_model(tmp_path / "model")
    assert not (tmp_path / "ran").exists()


def test_other_files_are_refused(files, tmp_path):
    path, whole = tmp_path / "model", (files / "network").read_bytes()
    save_file({"weight": np.zeros(1)}, path)
    for content in (path.read_bytes(), b"", whole[:-1], b"\xff" * 8 + whole[8:]):
        path.write_bytes(content)
        with pytest.raises(LearningError, match="not an EGMlab model"):
            load_model(path)
    with path.open("wb") as file:
        file.truncate(_model_file.MAX_BYTES + 1)
    with pytest.raises(LearningError, match="larger than"):
        load_model(path)
    path.unlink()


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_changes_nothing(files, place, change):
    content = bytearray((files / "trees").read_bytes())
    content[int(place * len(content))] ^= change
    (files / "changed").write_bytes(content)
    try:
        loaded = _model_file.read(files / "changed")
    except LearningError:
        return
    np.testing.assert_equal(loaded, _model_file.read(files / "trees"))


def test_a_later_format_is_named(files, tmp_path):
    with safe_open(files / "rules", "np") as file:
        save_file({}, tmp_path / "model", file.metadata() | {"version": "2"})
    with pytest.raises(LearningError, match="format 2, which needs a later EGMlab"):
        load_model(tmp_path / "model")


@pytest.mark.parametrize(
    ("header", "reason"),
    [
        ({"recipe": "os.system"}, "There is no recipe"),
        ({"recipe": "image3d-vgg16", "input_shape": [3, 100_000, 100_000]}, "not those of its recipe"),
        ({"recipe": "vavp-cnn"}, "takes inputs of shape"),
        ({"settings": {"epochs": 10**9}}, "must be a whole number"),
        ({"settings": {"pretrained": "weights"}}, "has no setting"),
        ({"input_shape": []}, "not those of its recipe"),
        ({"classes": ["other", "other"]}, "description"),
        ({"classes": ["a", "b", "c"], "positive": None, "threshold": None}, "not those of its recipe"),
        ({"threshold": 7}, "description"),
        ({"training": {}}, "description"),
        ({"more": 1}, "description"),
    ],
)
def test_a_forged_description_is_refused(files, tmp_path, header, reason):
    with pytest.raises(LearningError, match=reason):
        load_model(forged(files / "network", tmp_path / "model", header))


@pytest.mark.parametrize(
    ("source", "arrays"),
    [
        ("network", {"1.bias": None}),
        ("network", {"1.bias": np.full(32, np.nan, np.float32)}),
        ("network", {"1.bias": np.zeros(32, np.float16)}),
        ("network", {"input.fitted": np.zeros(0, np.float32)}),
        ("network", {"input.fitted": np.ones((1, 3, 1), np.float32)}),
        ("svm", {"vectors": None, "components": np.zeros((0, 2500)), "weights": np.zeros((10**12, 0))}),
        ("svm", {"bias": np.zeros((1, 1))}),
        ("svm", {"mean": np.zeros((1, 2500))}),
        ("trees", {"baseline": np.zeros((1, 1))}),
        ("trees", {"roots": np.full((3, 1), 10**6, np.int32)}),
        ("trees", {"roots": np.zeros((300_000, 1), np.int32)}),
        ("rules", {"point": np.array([10**6])}),
        ("rules", {"answers": np.ones((3, 2), np.int32)}),
    ],
)
def test_forged_weights_are_refused(files, tmp_path, source, arrays):
    with pytest.raises(LearningError, match="model file"):
        load_model(forged(files / source, tmp_path / "model", arrays=arrays))


def test_a_tree_that_loops_cannot_hang_and_one_that_points_outside_is_refused(files, sites, tmp_path):
    children = _model_file.read(files / "trees")[1]["children"]
    loop = np.roll(np.indices(children.shape, np.int32)[0], 1, axis=0)
    model = load_model(forged(files / "trees", tmp_path / "model", arrays={"children": loop}))
    assert model.predict([learning.Window(sites.window(0).signals[0], 1000)]).probabilities.sum() == pytest.approx(1)
    with pytest.raises(LearningError, match="not those of its recipe"):
        load_model(forged(files / "trees", tmp_path / "model", arrays={"children": children + 1}))


def test_the_card_warns_of_training_signals_and_of_simulated_data(files):
    svm, trees = (" ".join(load_model(files / name).describe()["warnings"]) for name in ("svm", "trees"))
    assert "holds signals of its training patients" in svm
    assert trees == "This model was trained on simulated data."


def test_any_class_that_a_dataset_takes_opens_again(tmp_path):
    classes = ["type\u00a0II", "نیمه\u200cمنظم", "x" * 200]
    dataset = builders.of_markers(tmp_path / "d.h5", np.arange(12)[:, None] % 3, np.arange(12) // 3, classes * 4)
    model, _ = learning.train_fold(dataset, "egm-boosted-trees", learning.plan_folds(dataset).final, {"trees": 2})
    model.save(tmp_path / "model")
    assert set(load_model(tmp_path / "model").classes) == set(classes)


def test_the_largest_model_of_every_network_is_within_the_limit():
    for recipe in (each for each in learning.recipes() if each.is_network and each.kind != "beat"):
        largest = {each.name: each.high for each in recipe.settings if each.high}
        settings = recipe.resolve(largest | ({"fft": "raw"} if "stages" in largest else {}))
        inputs = recipe._present([recipe._prepare(recipe._trial_window(), settings)], Context(settings, np.ones(1)))
        with torch.device("meta"):
            weights = recipe._learner.build(inputs.shape[1:], 100, settings).state_dict()
        assert sum(each.nbytes for each in weights.values()) + 2**20 < _model_file.MAX_BYTES
