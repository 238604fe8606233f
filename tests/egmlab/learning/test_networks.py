import numpy as np
import pytest
import torch
from torch import nn

from egmlab import learning, simulation
from egmlab.learning import Window, _networks, _runtime
from egmlab.learning._convolutions import FftConv2d, PatchConv2d
from egmlab.learning._loop import Stepper
from egmlab.learning._recipe import Context


def built(name, classes=2, **given):
    """The recipe's network, for the input that the recipe itself makes of a window."""
    recipe = learning.recipe(name)
    settings, window = recipe.resolve(given), Window(np.ones((10 if recipe.kind == "site" else 1, 2500)), 1000)
    shape = recipe._present([recipe._prepare(window, settings)], Context(settings, np.ones(1))).shape[1:]
    with torch.device("meta"):
        return recipe._learner.build(shape, classes, settings)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        # Table III of Ghrissi et al. (2021)
        ("matrix-lenet-4x3", 1_289_458),
        ("matrix-lenet-4x200", 1_214_322),
        ("matrix-lenet-4x300", 1_175_922),
        ("image3d-vgg16", 100_795_778),
        ("image-mlr", 400_672),
        ("vavp-cnn1d", 80_066),
        # By arithmetic
        ("image-lenet-3x3", 320 + 4_624 + 193_041 * 128 + 8_256 + 130),
        ("matrix-mlr", 2 * (12 * 2500 + 1)),
        ("vavp-mlr", 2 * (2500 + 1)),
        ("vavp-cnn", 32 * 4 + 32 * 2498 + 1),
    ],
)
def test_parameter_counts(name, count):
    assert _runtime.count_parameters(built(name)) == count


def test_the_count_that_the_paper_lists_for_the_image_is_that_of_the_matrix():
    assert _runtime.count_parameters(_networks.lenet((1, 12, 2500), 2, {}, kernel=(3, 3))) == 1_289_362


CNN_LSTM = {  # LSTM, pooling, FFT and LSTM, FFT and pooling: worked out from the paper's layers
    1: (1_058_435, 680_067, 1_753_859, 1_359_107),
    2: (3_076_867, 2_682_115, 5_790_723, 5_363_203),
    3: (7_673_283, 7_262_147, 14_983_555, 14_523_267),
    4: (15_904_451, 15_476_931, 31_445_891, 30_952_835),
    5: (28_827_139, 28_383_235, 57_291_267, 56_765_443),
    6: (47_498_115, 47_037_827, 94_633_219, 94_074_627),
    7: (72_974_147, 72_497_475, 145_585_283, 144_993_923),
    8: (106_312_003, 105_818_947, 212_260_995, 211_636_867),
}


@pytest.mark.parametrize("stages", CNN_LSTM)
def test_parameter_counts_of_the_cnn_lstm(stages):
    networks = [built("egm-cnn-lstm", 3, stages=stages, fft=f, lstm=on) for f in ("off", "raw") for on in (True, False)]
    assert tuple(map(_runtime.count_parameters, networks)) == CNN_LSTM[stages]


def test_the_spectrum_has_a_branch_of_its_own(learnable):
    dataset, settings = learnable["electrogram"], {"width": 2, "stages": 2, "lstm": False, "fft": "scaled", "epochs": 1}
    model, _ = learning.train_fold(dataset, "egm-cnn-lstm", learning.hold_out(dataset, ["p0"]), settings, device="cpu")
    crop, power = model.inputs([Window(np.sin(2 * np.pi * 40 * np.arange(2500) / 1000) * 7, 1000)])[0]
    assert np.abs(crop).max() == pytest.approx(1)
    assert np.flatnonzero(power > 0.5).tolist() == [60, 1440]  # 40 Hz, in bins of 1/1.5 Hz, and its mirror


@pytest.mark.parametrize(
    ("layer", "kernel", "samples"),
    [(FftConv2d, (4, 300), 2500), (FftConv2d, (3, 64), 512), (FftConv2d, (4, 200), 513), (PatchConv2d, (4, 3), 100)],
)
def test_a_quick_convolution_has_the_outputs_and_gradients_of_a_plain_one(layer, kernel, samples):
    torch.manual_seed(0)
    quick, plain, x = layer(1, 3, kernel), nn.Conv2d(1, 3, kernel), torch.randn(2, 1, 12, samples)
    plain.load_state_dict(quick.state_dict())
    found, wanted = quick(x), plain(x)
    torch.testing.assert_close(found, wanted, atol=2e-5, rtol=0)
    pull = torch.randn_like(wanted)
    found.backward(pull), wanted.backward(pull)
    for ours, theirs in zip(quick.parameters(), plain.parameters(), strict=True):
        torch.testing.assert_close(ours.grad, theirs.grad, atol=1e-4 * float(theirs.grad.abs().max()), rtol=0)


def test_a_batch_taken_in_pieces_has_the_gradient_of_the_whole():
    torch.manual_seed(0)
    network, x, y = _networks.lenet((1, 12, 40), 2, {}, kernel=(4, 3)), torch.randn(10, 1, 12, 40), torch.arange(10) % 2
    loss = nn.functional.cross_entropy(network(x), y)
    wanted = torch.autograd.grad(loss, list(network.parameters()))
    torch.testing.assert_close(Stepper(network, torch.device("cpu"), 1e-3).step(x.numpy(), y.numpy()), loss.detach())
    torch.testing.assert_close([each.grad for each in network.parameters()], list(wanted))


def test_the_ring_network_ignores_how_the_catheter_is_turned_and_the_gain(sites):
    model, _ = learning.train_fold(sites, "site-ring", learning.hold_out(sites, ["p0"]), {"epochs": 2}, device="cpu")
    bipoles = [site.bipoles for site in simulation.simulate_sites(number=3, sites=6, seed=0)]
    forms = (lambda x: x, lambda x: np.roll(x, 3, axis=0), lambda x: x[::-1], lambda x: -4 * x)
    first, *others = (model.predict([Window(form(x), 1000) for x in bipoles]).probabilities for form in forms)
    assert np.ptp(first[:, 0]) > 0.005
    for other in others:
        np.testing.assert_allclose(other, first, atol=5e-4)
