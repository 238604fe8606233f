"""The common test: a recipe for sites or electrograms is covered by being in the catalogue."""

import json

import numpy as np
import onnxruntime
import pytest
import torch
from safetensors.torch import save_file

from egmlab import learning
from egmlab.learning import Window, _backbones
from egmlab.learning._loop import Stepper
from egmlab.learning._recipe import Context

RECIPES = learning.recipes("site") + learning.recipes("electrogram")
NETWORKS = [each for each in RECIPES if each.is_network]

TINY = {"epochs": 3, "batch_size": 4, "height": 40, "width": 48, "hidden": 16, "trees": 20}
SPECIAL = {
    "egm-cnn-lstm": {"width": 4, "stages": 1, "epochs": 8, "learning_rate": 0.01},
    "histogram-cnn": {"epochs": 10},
}


def tiny(recipe):
    known = recipe.resolve()
    return {name: value for name, value in TINY.items() if name in known} | SPECIAL.get(recipe.name, {})


def windows(dataset, rows):
    return [dataset.window(row) for row in rows]


@pytest.fixture(scope="module")
def stand_in_weights(tmp_path_factory):
    """Random backbones. test_transfer.py has real weights."""
    folder = tmp_path_factory.mktemp("pretrained")
    torch.manual_seed(0)
    for name in _backbones.REPOSITORIES:
        backbone = _backbones.build((3, 32, 32), 2, {"hidden": 8}, name=name).backbone
        for layer in backbone.modules():
            if name == "vgg16" and isinstance(layer, torch.nn.Conv2d):
                torch.nn.init.kaiming_normal_(layer.weight)
        save_file(backbone.state_dict(), folder / f"{name}.safetensors")
    return folder


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda each: each.name)
def test_learns_saves_loads_and_predicts_the_same(recipe, learnable, stand_in_weights, tmp_path):
    dataset = learnable[recipe.kind]
    fold = learning.hold_out(dataset, ["p0"])
    model, scores = learning.train_fold(dataset, recipe, fold, tiny(recipe), device="cpu", pretrained=stand_in_weights)
    assert scores.predicted.tolist() == dataset.labels[scores.rows].tolist() == [0, 1, 0, 1, 0]

    model.save(tmp_path / "model")
    loaded, tested = learning.load_model(tmp_path / "model"), windows(dataset, scores.rows)
    prediction = loaded.predict(tested)
    np.testing.assert_array_equal(prediction.probabilities, scores.probabilities)
    assert prediction.labels == [dataset.classes[index] for index in scores.predicted]
    assert json.loads(json.dumps(loaded.describe(), allow_nan=False)) == model.describe()
    with (tmp_path / "model").open("rb") as file:
        assert b'p1\\"' not in file.read(20_000), "a model names no patient"

    rows = len(tested[0].signals)
    gappy = tested[0].signals.copy()
    gappy[:, 500:900] = np.nan
    odd = [Window(np.zeros((rows, 2500)), 1000), Window(gappy, 1000), Window(tested[0].signals[:, :1500], 1200)]
    np.testing.assert_allclose(loaded.predict(odd).probabilities.sum(axis=1), 1)

    if recipe.is_network:
        loaded.export_onnx(tmp_path / "model.onnx")
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        session = onnxruntime.InferenceSession(tmp_path / "model.onnx", options, ["CPUExecutionProvider"])
        (found,) = session.run(None, {"inputs": loaded.inputs(tested[:3])})
        np.testing.assert_allclose(found, scores.probabilities[:3], atol=1e-4)
        assert json.loads(session.get_modelmeta().custom_metadata_map["egmlab"])["classes"] == list(dataset.classes)
    else:
        with pytest.raises(learning.LearningError, match="Only networks"):
            loaded.export_onnx(tmp_path / "model.onnx")


@pytest.mark.parametrize("recipe", NETWORKS, ids=lambda each: each.name)
def test_a_training_step_stays_on_its_device(recipe, learnable):
    """`meta` refuses a tensor left on the CPU, as CUDA does, and has no values that could be read back."""
    settings = recipe.resolve(tiny(recipe) | ({"stages": 8} if recipe.name == "egm-cnn-lstm" else {}))
    prepared = [recipe._prepare(window, settings) for window in windows(learnable[recipe.kind], range(2))]
    inputs = recipe._present(prepared, Context(settings, np.ones(1, np.float32)))
    stepper = Stepper(recipe._learner.build(inputs.shape[1:], 3, settings), torch.device("meta"), 1e-3)
    assert stepper.step(inputs, np.array([0, 2])).is_meta
    assert all(each.grad.is_meta for each in stepper.network.parameters() if each.requires_grad)


def test_the_catalogue_is_json_and_has_the_papers_recipes():
    described = {each["name"]: each for each in json.loads(json.dumps([each.describe() for each in RECIPES]))}
    from_2021 = """matrix-mlr matrix-lenet-4x3 matrix-lenet-4x200 matrix-lenet-4x300 image-mlr image-lenet-3x3
        image3d-vgg16 vavp-pca-svm-linear vavp-pca-svm-rbf vavp-mlr vavp-cnn1d"""
    assert {name for name, each in described.items() if "2021" in each["paper"]} == set(from_2021.split())
    holders = {name for name, each in described.items() if each["holds_training_signals"]}
    assert holders == {"vavp-svm", "histogram-svm", "vavp-pca-svm-rbf"}


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"epoch": 3}, "no setting 'epoch'"),
        ({"epochs": 0}, "whole number from 1 to 1000"),
        ({"epochs": True}, "whole number"),
        ({"learning_rate": float("nan")}, "number from"),
        ({"augmentation": "smote"}, "one of oversample"),
        ([1], "map names"),
    ],
)
def test_a_wrong_setting_is_refused(sites, settings, reason):
    with pytest.raises(learning.LearningError, match=reason):
        learning.recipe("matrix-mlr").check(sites, settings)


@pytest.mark.parametrize(
    ("name", "window", "reason"),
    [
        ("matrix-mlr", Window(np.zeros((12, 2500)), 1000), "at most 10 channels"),
        ("matrix-mlr", Window(np.zeros((10, 2500)), 1000, layout="grid"), "one ring or line"),
        ("site-ring", Window(np.zeros((2, 2500)), 1000), "at least 3"),
        ("site-ring", Window(np.zeros((10, 250)), 100), "at least 200 Hz"),
        ("egm-rules", Window(np.zeros((2, 2500)), 1000), "one channel"),
        ("egm-rules", Window(np.zeros(300), 1000), "from 1 to 60 s"),
    ],
)
def test_a_recipe_says_why_a_window_does_not_fit(name, window, reason):
    assert reason in learning.recipe(name).unfit(window)


def test_a_dataset_of_another_kind_is_refused(sites):
    with pytest.raises(learning.LearningError, match="classifies electrograms, but the dataset holds sites"):
        learning.recipe("egm-rules").check(sites)
