"""Removal of baseline wander and noise by the stationary wavelet transform (SWT)."""

import math
from functools import lru_cache

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy import fft

from egmlab.markers._input import Floats, as_channels, as_rate, bridged, present, quantile

_HAAR_LEVELS = 7
_MARGIN = 2**_HAAR_LEVELS  # as far as the Haar step looks to either side
_MOMENTS = 11  # db11


def denoise(signals: ArrayLike, fs: float) -> Floats:
    """The signals as ICL, ACI and SCI see them, in the shape they came in. Missing samples stay NaN."""
    channels, fs = as_channels(signals), as_rate(fs)
    cleaned = np.empty_like(channels)
    if channels.size:
        for channel, result in zip(channels, cleaned, strict=True):
            result[:] = np.where(present(channel), denoised(bridged(channel), fs), np.nan)
    return cleaned.reshape(np.shape(signals))


def denoised(x: Floats, fs: float) -> Floats:
    n = len(x)
    padding, passed = _baseline_filter(n, fs)
    level = fft.irfft(fft.rfft(x[padding]) * passed, len(padding))
    start = (len(padding) - n) // 2
    finest = np.abs(level[start + 1 : start + n + 1] - level[start : start + n])
    sigma = quantile(finest, 0.5) / math.sqrt(2) / 0.6745
    return _shrink(level[start - _MARGIN : start + n + _MARGIN], sigma * math.sqrt(2 * math.log(n)))


@lru_cache(maxsize=8)
def _baseline_filter(n: int, fs: float) -> tuple[np.ndarray, Floats]:
    """The indices that pad a signal, and the gain at each frequency of zeroing the last db11 approximation.

    That step is linear: it takes away the product of each level's squared low-pass response, and Daubechies defined
    her wavelets by this square.
    """
    levels = max(1, math.ceil(math.log2(fs / 5)))
    block = 2 ** max(levels, _HAAR_LEVELS)
    length = block * fft.next_fast_len(math.ceil((n + 2 * max(1024, 4 * block)) / block), real=True)
    before = (length - n) // 2
    angles = np.pi * fft.rfftfreq(length)
    approximation = np.ones(len(angles))
    weights = [math.comb(_MOMENTS - 1 + k, k) for k in reversed(range(_MOMENTS))]
    for level in range(levels):
        sine = np.sin(angles * 2**level) ** 2
        approximation *= (1 - sine) ** _MOMENTS * np.polyval(weights, sine)
    return np.pad(np.arange(n), (before, length - n - before), mode="symmetric"), 1 - approximation


@njit(cache=True, nogil=True)
def _shrink(x: Floats, threshold: float) -> Floats:
    """Zero the Haar details up to the threshold, and drop the margins."""
    n = len(x)
    if n <= 2 * _MARGIN:
        return np.empty(0)
    root = math.sqrt(0.5)
    details = np.zeros((_HAAR_LEVELS, n))
    smooth, other = x.copy(), np.zeros(n)
    for level in range(_HAAR_LEVELS):
        step = 1 << level
        later, detail = smooth[step:], details[level]
        for i in range(n - step):
            difference = (smooth[i] - later[i]) * root
            detail[i] = difference if abs(difference) > threshold else 0.0
            other[i] = (smooth[i] + later[i]) * root
        smooth, other = other, smooth
    for level in range(_HAAR_LEVELS - 1, -1, -1):
        step = 1 << level
        detail, later, later_detail, result = details[level], smooth[step:], details[level, step:], other[step:]
        for i in range(n - step):
            result[i] = (later[i] + later_detail[i] + smooth[i] - detail[i]) * (root / 2)
        smooth, other = other, smooth
    # Rounding errors would break a plateau into many peaks.
    return np.rint(smooth[_MARGIN : n - _MARGIN] * 1e10) / 1e10
