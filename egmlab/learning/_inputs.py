"""From windows of any rate and length to the papers' inputs, which are all at 1 kHz."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from egmlab.learning._recipe import Context, Settings
from egmlab.learning._window import Array, Window
from egmlab.markers._input import bridged

RATE_HZ = 1000
LEADS = 10
SITE_SAMPLES = 2500
CROP_SAMPLES = 1500
_BINS = 100


def at_rate(window: Window, fs: float = RATE_HZ) -> Array:
    """The signals at another rate, with straight lines across their gaps."""
    signals = window.signals
    if np.isnan(signals).any():
        signals = np.array([bridged(row) for row in signals], np.float32)
    ratio = Fraction(fs / window.fs).limit_denominator(1000)
    if ratio == 1:
        return signals
    from scipy.signal import resample_poly

    return resample_poly(signals, ratio.numerator, ratio.denominator, axis=1, padtype="mean").astype(np.float32)


def central(signals: Array, length: int) -> Array:
    """The middle of the last axis; a shorter one is padded with zeros at both ends."""
    extra = signals.shape[-1] - length
    if extra >= 0:
        return signals[..., extra // 2 : extra // 2 + length]
    return np.pad(signals, [(0, 0)] * (signals.ndim - 1) + [(-extra // 2, -extra - -extra // 2)])


def matrix(window: Window, settings: Settings) -> Array:
    """10 x 2500, each bipole in its place, and zeros where the catheter has none."""
    leads = np.zeros((LEADS, SITE_SAMPLES), np.float32)
    leads[list(window.slots)] = central(at_rate(window), SITE_SAMPLES)
    return leads


def circular(matrices: Sequence[Array], context: Context) -> Array:
    """The circularity transform: the first spline again after the last."""
    batch = np.stack(matrices)
    return np.concatenate([batch, batch[:, :2]], axis=1)[:, None]


def vavp(window: Window, settings: Settings) -> Array:
    return np.abs(central(at_rate(window), SITE_SAMPLES)).max(axis=0)


def histogram_top(series: Sequence[Array]) -> Array:
    return np.array([max(float(np.percentile(np.stack(series), 99.5)), 1e-6)], np.float32)


def histograms(series: Sequence[Array], context: Context) -> Array:
    """Shares in equal bins from 0 to the training part's 99.5th percentile; the last takes what lies beyond."""
    bins = np.clip(np.stack(series) * (_BINS / context.fitted[0]), 0, _BINS - 1).astype(np.intp)
    return np.array([np.bincount(row, minlength=_BINS) / len(row) for row in bins], np.float32)


def electrogram(window: Window, settings: Settings) -> Array:
    return at_rate(window)[0]


def crops(signals: Sequence[Array], context: Context) -> Array:
    """1.5 s of each signal, at random in training and else from the middle, scaled to a peak of 1."""
    batch = np.empty((len(signals), 1, CROP_SAMPLES), np.float32)
    for crop, signal in zip(batch, signals, strict=True):
        if context.rng is not None and len(signal) > CROP_SAMPLES:
            signal = signal[context.rng.integers(len(signal) - CROP_SAMPLES + 1) :][:CROP_SAMPLES]
        crop[0] = central(signal, CROP_SAMPLES)
    batch /= np.maximum(np.abs(batch).max(axis=2, keepdims=True), 1e-12)
    if context.settings["fft"] == "off":
        return batch
    power = np.abs(np.fft.fft(batch)) ** 2
    if context.settings["fft"] == "scaled":
        power /= np.maximum(power.max(axis=2, keepdims=True), 1e-12)
    return np.concatenate([batch, power], axis=1, dtype=np.float32)
