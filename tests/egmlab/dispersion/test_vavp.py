import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from egmlab.dispersion.vavp import Histogram, describe, vavp


def site(seed=0):
    return np.round(np.random.default_rng(seed).standard_t(3, (10, 2500)) * 30) * 0.003


def test_vavp_is_the_largest_magnitude_of_each_sample():
    assert vavp([[1, -5, 0], [-2, 3, 0]]).tolist() == [2, 5, 0]


def test_missing_samples_are_skipped():
    signals = [[np.nan, np.nan, np.inf], [-2, np.nan, 1]]
    np.testing.assert_array_equal(vavp(signals), [2, np.nan, 1])
    assert describe(signals).mean_mv == 1.5


def test_the_lowest_integer_does_not_overflow():
    assert vavp(np.array([[-32768]], dtype=np.int16)).tolist() == [32768]


def test_a_batch_of_sites_is_refused():
    with pytest.raises(ValueError, match="channels x samples"):
        vavp(np.zeros((2, 10, 50)))


def test_statistics_equal_scipys():
    series = np.abs(site()).max(axis=0)
    result = describe(site())
    assert result.mean_mv == pytest.approx(series.mean())
    assert result.skewness == pytest.approx(stats.skew(series, bias=False))
    assert result.kurtosis == pytest.approx(stats.kurtosis(series, bias=False))


@pytest.mark.parametrize(
    "signals", [np.full((10, 50), 0.1), np.full((10, 50), np.nan), np.zeros((0, 50)), np.zeros((10, 0))]
)
def test_undefined_statistics_are_nan(signals):
    result = describe(signals)
    assert np.isnan([result.skewness, result.kurtosis]).all()
    assert Histogram.from_bytes(result.histogram.to_bytes()).counts.tolist() == result.histogram.counts.tolist()


@given(seed=st.integers(0, 1000), top=st.floats(0.05, 5), bins=st.integers(1, 200))
def test_a_stored_histogram_bins_as_the_signal_would(seed, top, bins):
    edges = np.linspace(0, top, bins + 1)
    series = vavp(site(seed)).astype(np.float32).astype(np.float64)
    stored = memoryview(describe(site(seed)).histogram.to_bytes())
    expected = np.histogram(np.minimum(series, top), edges)[0] / 2500
    np.testing.assert_allclose(Histogram.from_bytes(stored).shares(edges), expected)


def test_the_first_stored_format_still_opens():
    histogram = Histogram.from_bytes(bytes.fromhex("56415670017801636060626480027b0706060001f50083"))
    assert (histogram.values_mv.tolist(), histogram.counts.tolist()) == ([0.5, 2], [2, 1])


@pytest.mark.parametrize(("stored", "cause"), [(b"", "not a VAVp"), (b"VAVp\x01xx", "damaged")])
def test_other_bytes_are_refused(stored, cause):
    with pytest.raises(ValueError, match=cause):
        Histogram.from_bytes(stored)


def test_edges_must_rise():
    with pytest.raises(ValueError, match="rising"):
        describe(site()).histogram.shares([0, 0])
