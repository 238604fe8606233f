import numpy as np
import pytest
import pywt
from scipy import signal

import egmlab
from benchmarks.markers import FLUTTER, iafdb_table, peers
from egmlab import markers
from egmlab.markers._filters import envelope


@pytest.fixture(scope="module")
def records(data):
    return {procedure.name: procedure.recordings[0] for procedure in egmlab.read(data / "iafdb.zip")}


@pytest.fixture(scope="module")
def usable(data):
    return {window_ms: iafdb_table(window_ms, 20_000).query("quality == 'ok'") for window_ms in (2500, 5000)}


@pytest.mark.parametrize(("record", "samples"), [("iaf1_tva", 2500), ("iaf5_svc", 3500), ("iaf6_ivc", 1025)])
def test_equal_to_antropy_and_pyunicorn(records, record, samples):
    counts = records[record].counts(0, samples)[4].astype(float)
    found = markers.compute(records[record].read(0, samples)[4], 1000).loc[0, ["sampen", "rr", "det", "lam"]]
    assert found.tolist() == pytest.approx(peers(counts, 3, 4, 0.02 * np.ptp(counts)), abs=1e-6)


@pytest.mark.parametrize(("dimension", "delay", "line"), [(1, 1, 2), (5, 70, 3), (2, 3, 8), (2, 1, 9)])
def test_other_embeddings(records, dimension, delay, line):
    counts = records["iaf2_tva"].counts(0, 1000)[5]
    plot = markers.recurrence(counts, dimension, delay, 200, min_line=line)
    assert [plot.rr, plot.det, plot.lam] == pytest.approx(peers(counts, dimension, delay, 200, line)[1:], abs=1e-6)


def test_denoising_equals_pywavelets(records):
    x = records["iaf2_afw"].read(0, 2560)[6]
    levels = pywt.swt(np.pad(x, 1024, mode="symmetric"), "db11", 8, trim_approx=True)
    levels[0][:] = 0
    smooth, *details = pywt.swt(pywt.iswt(levels, "db11"), "haar", 7, trim_approx=True)
    threshold = np.median(np.abs(details[-1][1024:-1024])) / 0.6745 * np.sqrt(2 * np.log(len(x)))
    expected = pywt.iswt([smooth, *(np.where(np.abs(d) > threshold, d, 0) for d in details)], "haar")
    assert markers.denoise(x, 1000) == pytest.approx(expected[1024:-1024], abs=1e-8)


def test_the_envelope_equals_scipys(records):
    x = records["iaf2_afw"].read(0, 2500)[6]
    band, low = (
        signal.butter(4, (40, 250), "bandpass", fs=1000, output="sos"),
        signal.butter(4, 20, fs=1000, output="sos"),
    )
    sharp = signal.sosfiltfilt(band, x, padtype="even", padlen=100)
    assert envelope(x, 1000) == pytest.approx(signal.sosfiltfilt(low, np.abs(sharp), padtype="even", padlen=100))


@pytest.mark.parametrize("window_ms", [2500, 5000])
def test_physiology(usable, window_ms):
    table = usable[window_ms]
    medians = table.groupby("patient")[["df_hz", "cl_ms"]].median()
    assert medians.df_hz[list(FLUTTER)].tolist() == pytest.approx([3.85, 4.05], abs=0.1)
    assert medians.cl_ms[list(FLUTTER)].tolist() == pytest.approx([258, 249], abs=8)
    assert medians.df_hz.drop(list(FLUTTER)).between(5, 7.5).all()
    assert (table[table.patient.isin(FLUTTER)].df_hz > 6).mean() < 0.03


def test_class_shares_at_both_lengths(usable):
    short, long = (table.published.value_counts(normalize=True) for table in usable.values())
    assert (short - long).abs().max() < 0.1


@pytest.mark.parametrize(
    ("record", "channel", "quality"),
    [("iaf1_ivc", 0, "ok"), ("iaf1_ivc", 1, "mains_noise"), ("iaf1_ivc", 3, "too_weak"), ("iaf7_tva", 0, "far_field")],
)
def test_quality(records, record, channel, quality):
    signals = records[record].read(20_000, 25_000)
    assert markers.compute(signals[3:], 1000, surface=signals[:3]).quality[channel] == quality
