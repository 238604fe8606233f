"""A site as a chain of links, each between a bipole and its next live neighbour. Time is in shares of the cycle."""

import math

import numpy as np
from scipy import fft

from egmlab.dispersion import _pulses, _rhythm, _runs
from egmlab.dispersion._catheters import paths
from egmlab.learning._recipe import Settings
from egmlab.learning._ring_layout import CHAIN, DELAY, FEATURES, LAGS, REACH, STEADY
from egmlab.learning._window import Array, Window
from egmlab.markers._input import bridged

_LAG_SHARES = np.linspace(-0.5, 0.5, LAGS)


def links(window: Window, settings: Settings) -> Array:
    """CHAIN x FEATURES. A ring is repeated to fill the chain, so every run round it lies somewhere in one piece."""
    chain = np.zeros((CHAIN, FEATURES), np.float32)
    whole = np.array([bridged(row) for row in window.signals.astype(float)])
    pulses = _pulses.pulses(_pulses.filtered(whole, window.fs), window.fs)
    floors = _rhythm.floors_of(pulses)
    cycle = _rhythm.cycle_length(pulses, floors)
    if math.isnan(cycle):
        return chain
    trains = [_rhythm.activations(row, floor, cycle) for row, floor in zip(pulses, floors, strict=True)]
    (path,) = paths(window.layout, window.slots, len(pulses))
    live = [(place, row) for place, row in enumerate(path.rows) if row is not None and len(trains[row])]
    if len(live) < 3:
        return chain
    places, rows = np.array(live).T
    nexts = np.roll(rows, -1)

    levels = np.log(np.maximum(pulses / (1.5 * floors[:, None]), 1))
    contrast, busy = levels.max(axis=1) / 3, (levels > 0.3 * levels.max(axis=1, keepdims=True)).mean(axis=1)
    levels -= levels.mean(axis=1, keepdims=True)
    levels /= np.maximum(np.linalg.norm(levels, axis=1, keepdims=True), 1e-9)
    length = fft.next_fast_len(2 * levels.shape[1], real=True)
    spectra = fft.rfft(levels, length)
    own = _at_lags(fft.irfft(np.abs(spectra) ** 2, length), cycle * np.array([0.25, 0.5, 1.0]))
    traits = np.column_stack([contrast, busy, own])
    delays = np.array([_runs.delay(trains[a], trains[b], cycle) for a, b in zip(rows, nexts, strict=True)])

    ring = np.zeros((len(rows), FEATURES), np.float32)
    ring[:, :LAGS] = _at_lags(fft.irfft(spectra[rows].conj() * spectra[nexts], length), cycle * _LAG_SHARES)
    ring[:, DELAY] = np.nan_to_num(delays)
    ring[:, REACH] = len(rows) - 1
    ring[:, STEADY:] = np.column_stack(
        [
            np.isfinite(delays),
            np.abs(ring[:, DELAY]) * 2,
            np.minimum((np.roll(places, -1) - places) % len(path.rows) - 1, 4) / 2,  # dead bipoles passed over
            np.full(len(rows), math.log(cycle / (0.2 * _pulses.RATE_HZ))),
            np.minimum(traits[rows], traits[nexts]),
            np.maximum(traits[rows], traits[nexts]),
        ]
    )
    if not path.closed:
        ring[-1] = 0
    return ring[np.arange(CHAIN) % len(ring)]


def _at_lags(correlations: Array, lags: Array) -> Array:
    below = np.floor(lags).astype(np.intp)
    return correlations[:, below] * (1 - (lags - below)) + correlations[:, below + 1] * (lags - below)
