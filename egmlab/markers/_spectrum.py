"""Dominant frequency and organization index."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from egmlab.markers._input import Floats, Samples
from egmlab.markers._settings import Settings

_BIN_HZ = 0.05
_ENVELOPE_RATE_HZ = 100  # ample for what a 20 Hz low-pass leaves
_SLOWER = 1.02
_HARMONIC_SLACK_HZ = 0.15
_FUNDAMENTAL_SHARE = 0.4
_OI_BAND_HZ = (3, 20)
_OI_HALF_WIDTH_HZ = 0.75


@lru_cache(maxsize=8)
def hann(n: int) -> Floats:
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(n) / n)


def spectral_markers(x: Floats, pulses: Floats, found: Samples, fs: float, settings: Settings) -> tuple[float, float]:
    """DF and OI of an electrogram, given its envelope and its activations."""
    if settings.botteron:
        if len(found) > 1 and (found[1:] - found[:-1]).min() > _SLOWER * fs / settings.df_min_hz:
            return math.nan, math.nan  # the rhythm is slower than the band, which holds only its harmonics
        times = np.arange(0, len(x), fs / _ENVELOPE_RATE_HZ)
        power, bins_per_hz = _periodogram(np.interp(times, np.arange(len(x)), pulses), _ENVELOPE_RATE_HZ)
    else:
        power, bins_per_hz = _periodogram(x, fs)
    first, last = round(settings.df_min_hz * bins_per_hz), round(settings.df_max_hz * bins_per_hz)
    peak = first + int(power[first : last + 1].argmax())
    if not power[peak] > 0:
        return math.nan, math.nan
    if settings.botteron:
        peak = _fundamental(power, peak, first, bins_per_hz)
    return peak / bins_per_hz, _organization(power, peak, bins_per_hz, settings)


def _periodogram(x: Floats, fs: float) -> tuple[Floats, float]:
    """The power, and how many of its bins make 1 Hz."""
    length = round(fs / _BIN_HZ)
    length *= math.ceil(len(x) / length)
    spectrum = fft.rfft((x - x.sum() / len(x)) * hann(len(x)), length)
    return spectrum.real**2 + spectrum.imag**2, length / fs


def _fundamental(power: Floats, peak: int, first: int, bins_per_hz: float) -> int:
    """A strong peak at a third or a half of the highest one, if there is one: split potentials boost harmonics."""
    slack = round(_HARMONIC_SLACK_HZ * bins_per_hz)
    for harmonic in (3, 2):
        centre = round(peak / harmonic)
        if centre >= first:
            low = max(first, centre - slack)
            candidate = low + int(power[low : centre + slack + 1].argmax())
            if power[candidate - 1] <= power[candidate] >= max(power[candidate + 1], _FUNDAMENTAL_SHARE * power[peak]):
                return candidate
    return peak


def _organization(power: Floats, peak: int, bins_per_hz: float, settings: Settings) -> float:
    first = round(min(_OI_BAND_HZ[0], settings.df_min_hz) * bins_per_hz)
    band = power[: round(_OI_BAND_HZ[1] * bins_per_hz) + 1]
    half = round(_OI_HALF_WIDTH_HZ * bins_per_hz)
    near = np.zeros(len(band), dtype=bool)
    for harmonic in range(peak, len(band) + half, peak):
        near[max(0, harmonic - half) : harmonic + half + 1] = True
    return min(1.0, float(band[first:] @ near[first:] / band[first:].sum()))
