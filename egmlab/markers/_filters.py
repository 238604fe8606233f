"""Butterworth filters run forward and backward, and the envelope of Botteron and Smith (1995)."""

from functools import lru_cache

import numpy as np
from numba import njit
from scipy import signal

from egmlab.markers._input import Floats


@lru_cache(maxsize=64)
def butterworth(order: int, low_hz: float, high_hz: float, fs: float) -> Floats:
    """Second-order sections of a band-pass, or of a low-pass if `low_hz` is 0. The band ends short of fs / 2."""
    high_hz = min(high_hz, 0.45 * fs)
    if low_hz:
        return signal.butter(order, (low_hz, high_hz), "bandpass", fs=fs, output="sos")
    return signal.butter(order, high_hz, fs=fs, output="sos")


def envelope(x: Floats, fs: float) -> Floats:
    """One smooth pulse for each activation, whatever its shape."""
    margin = round(0.1 * fs)
    sharp = zero_phase(butterworth(4, 40, 250, fs), x, margin)
    return zero_phase(butterworth(4, 0, 20, fs), np.abs(sharp), margin)


@njit(cache=True, nogil=True)
def zero_phase(sections: Floats, x: Floats, margin: int) -> Floats:
    """SciPy's `sosfiltfilt` with even padding, for an even number of sections."""
    n = len(x)
    if n == 0 or len(sections) % 2 or sections.shape[1] != 6:
        raise ValueError("Expected samples, and an even number of second-order sections.")
    margin = max(0, min(margin, n - 1))
    y = np.empty(n + 2 * margin)
    for i in range(n):
        y[margin + i] = x[i]
    for i in range(margin):
        y[i], y[margin + n + i] = x[margin - i], x[n - 2 - i]
    for run in (y[::1], y[::-1]):
        # Two sections at once: each has to wait for its own last result, and meanwhile the other can work.
        for k in range(0, len(sections), 2):
            b0, b1, b2, _, a1, a2 = sections[k]
            d0, d1, d2, _, c1, c2 = sections[k + 1]
            middle = run[0] * (b0 + b1 + b2) / (1 + a1 + a2)
            out = middle * (d0 + d1 + d2) / (1 + c1 + c2)
            p1, p2 = middle - b0 * run[0], b2 * run[0] - a2 * middle
            q1, q2 = out - d0 * middle, d2 * middle - c2 * out
            for i in range(len(run)):
                # The speck keeps a decay into silence from reaching subnormal numbers, which are very slow.
                value = run[i] + 1e-100
                middle = b0 * value + p1
                p1, p2 = b1 * value + p2 - a1 * middle, b2 * value - a2 * middle
                out = d0 * middle + q1
                q1, q2 = d1 * middle + 1e-100 + q2 - c1 * out, d2 * middle - c2 * out
                run[i] = out
    return y[margin : margin + n]


@njit(cache=True, nogil=True)
def peaks(x: Floats, height: float, distance: float) -> np.ndarray:
    """Local maxima of at least `height`; of two nearer than `distance` samples, the higher."""
    found = np.empty(len(x), np.int64)
    count = 0
    for i in range(1, len(x) - 1):
        if x[i] >= height and x[i - 1] < x[i] >= x[i + 1]:
            found[count] = i
            count += 1
    found = found[:count]
    kept = np.ones(count, np.bool_)
    for k in np.argsort(-x[found], kind="mergesort"):
        if kept[k]:
            for direction in (-1, 1):
                other = k + direction
                while 0 <= other < count and abs(found[other] - found[k]) < distance:
                    kept[other] = False
                    other += direction
    return found[kept]
