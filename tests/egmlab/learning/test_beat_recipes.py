import numpy as np
import pytest
import pywt
import torch
from scipy import ndimage, signal
from torch.nn import functional

from egmlab import learning
from egmlab.learning import Window, _arrhynet, _beat_networks, _model_file
from tests.builders.ecg import ecg

LABELS = "NNNNNVNNNNSN" * 3


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    path = tmp_path_factory.mktemp("beats") / "dataset.h5"
    with learning.DatasetWriter(path, "beat") as writer:
        for patient, fs in enumerate((128, 360, 1000)):
            leads, peaks = ecg(LABELS, fs, seed=patient)
            for (peak, window), label in zip(learning.beat_windows(leads, fs, peaks), LABELS, strict=True):
                writer.add(window, id=f"{patient}-{peak}", patient=patient, label=label, simulated=True)
    with learning.Dataset(path) as opened:
        yield opened


@pytest.mark.parametrize(
    ("name", "settings"),
    [("beat-context", {"batch_size": 16}), ("beat-arrhynet", {"quota": 0.002, "epochs": 6, "batch_size": 8})],
)
def test_learns_saves_loads_and_predicts_the_same(dataset, name, settings, tmp_path):
    model, scores = learning.train_fold(dataset, name, learning.hold_out(dataset, ["1"]), settings, device="cpu")
    assert (scores.predicted == dataset.labels[scores.rows]).mean() > 0.95
    model.save(tmp_path / "model")
    again = learning.load_model(tmp_path / "model").predict([dataset.window(row) for row in scores.rows])
    np.testing.assert_array_equal(again.probabilities, scores.probabilities)

    header, arrays = _model_file.read(tmp_path / "model")
    del header["training"]["beat_model"]
    _model_file.write(tmp_path / "older", header, arrays)
    warned = [
        "Validate it again" in str(learning.load_model(tmp_path / file).describe()["warnings"])
        for file in ("model", "older")
    ]
    assert warned == [False, name == "beat-context"]


def test_our_recipe_refuses_a_beat_without_its_recording():
    assert "beat_windows" in learning.recipe("beat-context").unfit(Window(np.zeros(500), 360))


def test_a_few_wanted_beats_have_the_features_that_they_have_among_all():
    leads, peaks = ecg(LABELS)
    ((peak, window),) = learning.beat_windows(leads, 360, peaks, peaks[5:6])
    assert window.features == pytest.approx(dict(learning.beat_windows(leads, 360, peaks))[peak].features, nan_ok=True)
    assert window.signals[0, 252] == pytest.approx(leads[0, peak])


def test_arrhynet_has_the_papers_size_and_layers():
    network, x = _beat_networks.arrhynet((200,), 5, {}), torch.randn(2, 200)
    assert sum(each.numel() for each in network.parameters()) == 739_925
    plain = x[:, None]
    convolutions = [layer for layer in network if isinstance(layer, torch.nn.Conv2d)]
    for layer, pools in zip(convolutions, (True, True, False, True, False, True), strict=True):
        kernel = layer.kernel_size[1]
        plain = functional.conv1d(
            functional.pad(plain, ((kernel - 1) // 2, kernel // 2)), layer.weight[:, :, 0], layer.bias
        ).relu()
        plain = functional.max_pool1d(plain, 2) if pools else plain
    assert plain.shape == (2, 512, 12)
    ours, theirs = network(x), network[-5:](plain.amax(dim=2))
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(network.eval()(x), theirs)
    torch.testing.assert_close(*(torch.autograd.grad(each.sum(), network.parameters()) for each in (ours, theirs)))


def test_arrhynets_beat_is_cut_from_the_record_as_scipy_filters_it():
    leads, peaks = ecg(LABELS)
    lead, peak = leads[0] + np.sin(np.arange(leads.shape[1]) / 200), peaks[5]
    level = lead - ndimage.median_filter(ndimage.median_filter(lead, 73), 217)
    beat = signal.sosfiltfilt(signal.butter(12, 60, fs=360, output="sos"), level)[peak - 100 : peak + 100]
    beat, window = (beat - beat.mean()) / beat.std(), Window(lead[peak - 252 : peak + 253], 360)
    np.testing.assert_allclose(_arrhynet.beat(window, {"wavelet": False}), beat, atol=2e-3)
    coefficients = np.split(_arrhynet.beat(window, {"wavelet": True}), [25, 50, 100])
    np.testing.assert_allclose(pywt.waverec(coefficients, "db4", "periodization"), beat, atol=2e-3)


def test_smote_fills_the_papers_quotas_between_beats_of_one_symbol():
    symbols = np.array([ord(each) for each in "N" * 1500 + "eee" + "F"], float)
    rows = np.array([0] * 1500 + [10, 11, 12, 20], np.float32)[:, None]
    labels = (symbols == ord("F")).astype(int)
    made, their_labels = _arrhynet.balanced(rows, labels, lambda _: symbols, {"quota": 1}, np.random.default_rng(0))
    assert np.histogram(made, [0, 1e-9, 10, 12.001, 20, 21])[0].tolist() == [1000, 0, 1000, 0, 3000]
    assert len(np.unique(made)) > 900
    assert np.bincount(their_labels).tolist() == [2000, 3000]
