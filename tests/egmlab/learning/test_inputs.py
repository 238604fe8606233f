import numpy as np
import pytest

from egmlab.learning import Window, _augmentation, _images, _inputs, _rules
from egmlab.learning._recipe import Context

LEADS = np.random.default_rng(0).standard_normal((10, 2500)).astype(np.float32)
LABELS = np.array([0] * 9 + [1] * 2)


def test_the_circularity_transform_repeats_the_first_spline():
    np.testing.assert_array_equal(_inputs.circular([LEADS], None)[0, 0], LEADS[[*range(10), 0, 1]])


def test_a_bipole_keeps_its_place_and_a_missing_one_is_zero():
    found = _inputs.matrix(Window(LEADS[:3], 1000, slots=[7, 0, 2]), {})
    np.testing.assert_array_equal(found[[7, 0, 2]], LEADS[:3])
    assert not np.delete(found, [7, 0, 2], axis=0).any()


@pytest.mark.parametrize("fs", [500, 977, 1200, 2034.5])
def test_any_rate_gives_the_same_input(fs):
    def tone(rate):
        return Window(np.tile(np.sin(2 * np.pi * 10 * np.arange(round(2.5 * rate)) / rate), (3, 1)), rate)

    found, wanted = _inputs.vavp(tone(fs), {}), _inputs.vavp(tone(1000), {})
    np.testing.assert_allclose(found[50:-50], wanted[50:-50], atol=0.01)


def test_histograms_are_numpys_with_the_overflow_in_the_last_bin():
    series = np.abs(LEADS)
    top = _inputs.histogram_top(series)
    wanted = np.histogram(np.minimum(series[0], top), 100, (0, top[0]))[0] / 2500
    np.testing.assert_allclose(_inputs.histograms(series, Context({}, top))[0], wanted, atol=1e-6)


def test_a_plot_loses_no_spike_and_keeps_each_lead_in_its_band():
    leads = np.zeros((10, 2500), np.float32)
    leads[3, 1001], leads[6, 2002] = 2, -1
    context = Context({"height": 210, "width": 100}, None)
    first, second, third = _images.rotated([leads], context)[0]
    wanted = np.zeros((210, 100))
    wanted[10::21] = 1  # the baselines
    wanted[63:74, 40], wanted[136:142, 80] = 1, 1  # ten pixels up, five down
    np.testing.assert_array_equal(first, wanted)
    np.testing.assert_array_equal(_images.flat([leads], context)[0, 0], wanted)
    np.testing.assert_array_equal([second, third], [np.roll(wanted, -21, axis=0), np.roll(wanted, -42, axis=0)])


@pytest.mark.parametrize(
    ("method", "counts"),
    [("oversample", [9, 9]), ("undersample", [2, 2]), ("lead-shift", [9, 9]), ("none", [9, 2])],
)
def test_balancing(method, counts):
    picks, chances = _augmentation.draw(LABELS, method, np.random.default_rng(0))
    assert np.bincount(LABELS[picks]).tolist() == counts
    originals = picks[np.isnan(chances)]
    assert len(set(originals)) == len(originals) == min(sum(counts), len(LABELS))


def test_the_copies_that_augmentation_makes():
    for chance, rows in zip((0, 0.3, 0.6, 0.99), (2, 4, 6, 8), strict=True):
        np.testing.assert_array_equal(_augmentation.altered(LEADS, "lead-shift", chance), np.roll(LEADS, rows, axis=0))
    np.testing.assert_array_equal(_augmentation.altered(LEADS, "time-shift", 0.5), np.roll(LEADS, 1250, axis=1))
    np.testing.assert_array_equal(_augmentation.altered(LEADS, "time-reversal", 0.5), LEADS[:, ::-1])
    assert _augmentation.altered(LEADS, "time-reversal", np.nan) is LEADS


def test_crops_are_random_only_in_training():
    ramp = np.arange(2500, dtype=np.float32)
    np.testing.assert_allclose(_inputs.crops([ramp], Context({"fft": "off"}, None))[0, 0], ramp[500:2000] / 1999)
    drawn = _inputs.crops([ramp] * 5, Context({"fft": "off"}, None, np.random.default_rng(0)))
    assert len(set(drawn[:, 0, 0])) == 5


@pytest.mark.parametrize(
    ("between", "verdict"),
    [
        ((0, 0, 0), "normal"),
        ((0.12, 0.12, 0.12), "abnormal"),
        ((0.12, 0, 0.12), "normal"),
        ((0.12, 0.12, 0), "abnormal"),
        ((0, 0.3, 0), "unclassified"),
    ],
)
def test_the_published_rules(between, verdict):
    signal = np.zeros(2500)
    signal[[250, 850, 1450, 2050]], signal[[550, 1150, 1750]] = (0.8, 1, 0.9, 0.7), between
    assert _rules.activations(signal, 600, 0.4) == [250, 850, 1450, 2050]
    found = _rules.verdicts(Window(-3 * signal, 1000, features={"tachycardia_cl_ms": 600}), {})
    assert _rules.VERDICTS[found[_rules.PUBLISHED]] == verdict


def test_the_grid_search_finds_the_one_point_that_is_right():
    labels = np.arange(30) % 3
    verdicts = np.zeros((30, len(_rules.GRID)), np.int8)
    verdicts[:, 17] = labels
    assert _rules.fit(verdicts, labels, _rules.VERDICTS, {"search": True}, 0)["point"] == 17
    assert _rules.fit(verdicts, labels, _rules.VERDICTS, {"search": False}, 0)["values"].tolist() == [
        0.4,
        45,
        0.15,
        0.1,
    ]
