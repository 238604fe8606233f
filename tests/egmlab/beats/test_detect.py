import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from egmlab import beats
from egmlab.beats import _leads
from egmlab.beats._databases import records
from egmlab.beats._filters import running_quantile
from tests.builders.ecg import ecg

MIXED = "NNNNNVNNNSNNNNVVNNNNSSSNNNNNVNVNVNNNNNNN"


def assert_found(found, peaks, fs, within_s=0.04):
    assert len(found) == len(peaks)
    assert np.abs(found - peaks).max() <= within_s * fs


@pytest.mark.parametrize("fs", [100, 128, 250, 977, 2000, 2034.5])
def test_finds_every_beat_at_any_rate(fs):
    leads, peaks = ecg(MIXED, fs)
    assert_found(beats.detect(leads, fs), peaks, fs)
    assert_found(beats.detect(leads[0], fs), peaks, fs, within_s=0.012)


def test_gain_polarity_offset_and_the_order_of_leads_change_nothing():
    leads, _ = ecg(MIXED)
    found = beats.detect(leads, 360)
    np.testing.assert_array_equal(beats.detect(leads[::-1] * [[-1e-3], [2000]] + [[0.3], [-900]], 360), found)


@pytest.mark.parametrize(("t_mv", "rr_s"), [(1.5, 0.8), (-2.0, 1.2), (2.4, 0.6), (0.3, 0.3), (0.3, 2.0)])
def test_tall_t_waves_and_extreme_rates(t_mv, rr_s):
    leads, peaks = ecg("N" * 40, t_mv=t_mv, rr_s=rr_s)
    assert_found(beats.detect(leads[0], 360), peaks, 360)


def test_a_sustained_ventricular_tachycardia_is_not_taken_for_noise():
    leads, peaks = ecg("V" * 90, rr_s=0.55)
    assert_found(beats.detect(leads, 360), peaks, 360, within_s=0.08)


def test_wide_beats_in_bigeminy_are_not_taken_for_t_waves():
    leads, peaks = ecg("NV" * 30 + "N")
    assert_found(beats.detect(leads, 360), peaks, 360)


def test_hum_wander_and_leads_that_are_dead_or_mere_noise():
    leads, peaks = ecg(MIXED, 500, noise_mv=0.08)
    time = np.arange(leads.shape[1]) / 500
    lead = leads[0] + np.sin(2 * np.pi * 50 * time) + 2 * np.sin(2 * np.pi * 0.3 * time)
    others = [np.random.default_rng(1).normal(0, 5, len(time)), time * 0, time * np.nan]
    assert_found(beats.detect([*others, lead], 500)[:-1], peaks[:-1], 500)


@pytest.mark.parametrize("filler", [np.nan, np.inf, 5.0])
def test_a_gap_has_no_beats_unless_another_lead_shows_them(filler):
    leads, peaks = ecg("N" * 40)
    start, stop = peaks[10] + 170, peaks[20] - 100
    leads[0, start:stop] = filler
    assert_found(beats.detect(leads, 360), peaks, 360)
    assert_found(beats.detect(leads[0], 360), np.delete(peaks, range(11, 20)), 360)


def test_a_long_pause_is_not_filled():
    leads, peaks = ecg("N" * 60)
    start, stop = peaks[20] + 170, peaks[40] - 100
    leads[:, start:stop] = np.random.default_rng(0).normal(0, 0.01, (2, stop - start))
    assert_found(beats.detect(leads, 360), np.delete(peaks, range(21, 40)), 360)


@pytest.mark.parametrize(
    "signal",
    [[], [0.5], np.zeros(5000), np.full(5000, np.nan), np.arange(5000.0), np.random.default_rng(0).normal(size=20_000)],
)
def test_no_beats_in_what_is_no_ecg(signal):
    assert beats.detect(signal, 250).tolist() == []
    assert beats.classify(signal, 250).empty


def test_pieces_join_without_a_seam_and_are_read_one_at_a_time(monkeypatch):
    leads, peaks = ecg(MIXED * 10, 250)
    monkeypatch.setattr(_leads, "PIECE_S", 41)
    spans = []
    lazy = beats.Leads(lambda start, stop: spans.append(stop - start) or leads[:, start:stop], leads.shape[1], 250)
    table = beats.classify(lazy, 250)
    assert_found(table["sample"].to_numpy(), peaks, 250)
    assert table["rr_ms"].isna().tolist() == [True] + [False] * (len(peaks) - 1)
    assert max(spans) < 250 * (41 + 2 * 63)


@pytest.mark.parametrize(
    ("signals", "fs", "reason"),
    [
        (np.zeros(500), 50, "from 100"),
        (np.zeros(500), float("nan"), "fs must"),
        (np.zeros((500, 2)), 250, "leads x samples"),
        (np.zeros((2, 2, 2)), 250, "shape"),
        (["a"], 250, "real numbers"),
        (np.zeros(500, complex), 250, "real numbers"),
        ([[1, 2], [3]], 250, "equal length"),
    ],
)
def test_bad_input_is_named(signals, fs, reason):
    with pytest.raises(ValueError, match=reason):
        beats.detect(signals, fs)


@given(st.lists(st.sampled_from([np.nan, 0.0, 1.0, 2.5, -3.0]), max_size=20), st.integers(0, 5), st.integers(0, 5))
def test_running_quantile_is_numpys(values, before, after):
    x = np.array(values, float)
    near = (x[max(0, i - before) : i + after + 1] for i in range(len(x)))
    expected = [np.nan if np.isnan(each).all() else np.nanquantile(each, 0.3) for each in near]
    np.testing.assert_allclose(running_quantile(x, before, after, 0.3), expected, atol=1e-12)


def test_hard_real_records_by_wfdbs_own_matching(data):
    for record in records(data, (108, 203, 865)):
        found = beats.detect(record.signals, record.fs)
        theirs = compare_annotations(record.peaks, found, round(0.15 * record.fs))
        assert min(theirs.sensitivity, theirs.positive_predictivity) > 0.99
        assert (record.match(found) >= 0).sum() == pytest.approx(theirs.tp, abs=2)
