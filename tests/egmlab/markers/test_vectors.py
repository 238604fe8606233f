"""Signals whose markers are known by arithmetic, or were checked against other libraries."""

import numpy as np
import pytest

from egmlab import markers

FS = 1200
T = np.arange(6000) / FS


def sines():
    tones = np.sin(2 * np.pi * 6 * T) + 0.5 * np.sin(2 * np.pi * 12 * T + 1) + 0.4 * np.sin(2 * np.pi * 8.6 * T)
    return tones + 0.3 * np.sin(2 * np.pi * 50 * T**2)


def wavelets(t=T):
    """Thirty activations 160 ms apart, every fifth upside down."""
    u = t - 0.1 - 0.16 * np.arange(30)[:, None]
    signs = np.where(np.arange(30) % 5 == 4, -1, 1)
    return signs @ (np.exp(-(u**2) / (2 * 0.003**2)) * np.cos(2 * np.pi * 100 * u))


def triangles():
    times_ms = np.array([100, 160, 240, 280, 390, 450, 500, 700, 755, 800, 865])
    heights = np.array([0.10, -0.10, 0.12, 0.10, -0.08, 0.50, 0.10, 0.10, -0.06, 0.03, 0.14])
    return np.tile(heights @ np.maximum(0, 1 - np.abs(1000 * T[:FS] - times_ms[:, None]) / 5), 5)


def row(x, fs=FS, **settings):
    return markers.compute(x, fs, settings=markers.Settings(**settings)).iloc[0]


def test_sample_entropy():
    assert markers.sample_entropy(sines()[:1200]) == pytest.approx(-np.log(49_089 / 66_554), abs=1e-12)
    assert row(sines()[:1200]).sampen == pytest.approx(0.304379, abs=1e-6)


@pytest.mark.parametrize(("line", "det", "lam"), [(2, 0.895288, 0.745246), (5, 0.758581, 0.437986)])
def test_recurrence(line, det, lam):
    x = sines()[:1200]
    for plot in markers.recurrence(x, 3, 5, 0.02 * np.ptp(x), min_line=line), row(x, recurrence_min_line=line):
        assert (plot.rr, plot.det, plot.lam) == pytest.approx((4628 / 1190**2, det, lam), abs=1e-6)


def test_spectrum_of_the_signal_itself():
    found = row(sines(), botteron=False)
    assert (found.df_hz, found.oi) == pytest.approx((6.0, 0.886513), abs=1e-6)
    assert row(wavelets(), botteron=False).df_hz == 12.5


def test_waves():
    found = row(wavelets())
    assert (found.df_hz, found.cl_ms, found.quality) == (6.25, 160, "ok")
    assert found.oi > 0.999
    assert (found.pp_mv, found.ws) == pytest.approx((1.330104, 291 / 435), abs=1e-6)
    assert found.cfe_mean_ms == pytest.approx(160.1, abs=0.2)
    assert markers.activations(wavelets(), FS).tolist() == [120 + 192 * k for k in range(30)]


@pytest.mark.parametrize("fs", [500, 976.5625, 1000, 2034.5, 4000])
def test_waves_at_other_rates(fs):
    found = row(wavelets(np.arange(round(5 * fs)) / fs), fs)
    assert (found.df_hz, found.ws, found.quality) == (6.25, 291 / 435, "ok")
    assert (found.cl_ms, found.cfe_mean_ms) == pytest.approx((160, 160), abs=0.6)


@pytest.mark.parametrize("denoise", [False, True])
def test_complex_intervals(denoise):
    found = row(triangles(), denoise=denoise)
    assert (found.icl, found.aci_ms, found.sci_ms, found.fractionated) == (30, 87.5, 55, False)
    assert row(triangles(), denoise=denoise, fractionated_max_aci_ms=87.5).fractionated


def test_icl_is_per_five_seconds():
    assert row(triangles()[: 2 * FS]).icl == 30


def test_deflections_are_those_that_icl_counted():
    found = markers.deflections(triangles(), FS)
    assert (found.samples[:9] / 1.2).tolist() == [100, 160, 240, 280, 390, 500, 700, 755, 865]
    assert (np.diff(found.intervals).ravel() / 1.2).tolist() == [60, 80, 110, 110, 55, 110] * 5


def test_no_interval_is_icl_zero():
    found = row(0.3 * triangles())
    assert found.icl == 0
    assert np.isnan([found.aci_ms, found.sci_ms]).all()


def test_cfe_sd():
    x = np.zeros(1000)
    x[[100, 120, 200, 400, 700]] = 0.2  # the second falls in the first's refractory period
    found = row(x, 1000)
    assert (found.cfe_mean_ms, found.cfe_sd_ms) == (200, 100)
