"""From a bipole to one smooth pulse for each deflection, free of mains hum, on a common coarse clock."""

import math

import numpy as np
from numba import njit
from scipy import fft

from egmlab.markers._filters import butterworth, zero_phase
from egmlab.markers._input import Floats
from egmlab.markers._spectrum import hann

RATE_HZ = 200.0
_BAND_HZ = (20, 250)
_SMOOTHING_HZ = 30
_HUM_HZ = (50, 60, 100, 120, 150, 180, 200, 240, 250)


def filtered(bipoles: Floats, fs: float) -> Floats:
    """From bipoles x samples that have no gaps."""
    centred = bipoles - bipoles[:, :1]  # exactly zero for a flat bipole, which taking the mean alone would not give
    centred -= centred.mean(axis=1, keepdims=True)
    window = hann(bipoles.shape[1])
    band = butterworth(2, *_BAND_HZ, fs)
    for x, spectrum in zip(centred, np.abs(fft.rfft(centred * window)), strict=True):
        _subtract_hum(x, window, spectrum, fs)
        x[:] = zero_phase(band, x, round(0.05 * fs))
    return centred


def pulses(signals: Floats, fs: float) -> Floats:
    """Bipoles x ticks, from the filtered signals."""
    smoothing = butterworth(4, 0, _SMOOTHING_HZ, RATE_HZ)
    return np.array([zero_phase(smoothing, _mean_size(x, fs / RATE_HZ), 20) for x in signals])


@njit(cache=True, nogil=True)
def _subtract_hum(x: Floats, window: Floats, amplitudes: Floats, fs: float) -> None:
    """Subtract each mains line as a steady tone. A notch filter would ring after every activation."""
    n = len(x)
    if len(window) != n:
        return
    bins_per_hz = n / fs
    for line_hz in _HUM_HZ:
        centre = round(line_hz * bins_per_hz)
        near, far = math.ceil(0.01 * line_hz * bins_per_hz), math.ceil(7.5 * bins_per_hz)
        if centre - far < 0 or centre + far >= len(amplitudes):
            continue
        top = centre - near + np.argmax(amplitudes[centre - near : centre + near + 1])
        beside = 0.0
        for k in range(centre - far, centre + far + 1):
            if abs(k - top) > 2:
                beside = max(beside, amplitudes[k])
        # The harmonics of a regular rhythm come in a comb; hum stands alone.
        if not amplitudes[top] > 1.5 * beside:
            continue
        side = 1 if amplitudes[top + 1] > amplitudes[top - 1] else -1
        ratio = amplitudes[top + side] / amplitudes[top]
        turn = np.exp(2j * np.pi * (top + side * (2 * ratio - 1) / (ratio + 1)) / n)  # exact for a Hann window
        tone, phase = 0j, 1 + 0j
        for i in range(n):
            tone += x[i] * window[i] * phase.conjugate()
            phase *= turn
        tone *= 4 / n
        for i in range(n):
            x[i] -= tone.real
            tone *= turn


@njit(cache=True, nogil=True)
def _mean_size(x: Floats, step: float) -> Floats:
    """The mean of |x| around every `step`-th sample, weighted by a triangle so that timing is kept."""
    count = int((len(x) - 1) / step) + 1
    sums, weights = np.zeros(count + 1), np.zeros(count + 1)
    for i in range(len(x)):
        place = i / step
        before = int(place)
        share = place - before
        sums[before] += (1 - share) * abs(x[i])
        weights[before] += 1 - share
        sums[before + 1] += share * abs(x[i])
        weights[before + 1] += share
    return sums[:count] / np.maximum(weights[:count], 1e-9)
