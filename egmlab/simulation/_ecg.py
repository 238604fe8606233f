"""The ventricles and the surface leads. Each is one moving dipole; the atrium's follows from its activation."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from egmlab.simulation._activation import Activation, Beats, Rhythm
from egmlab.simulation._anatomy import Floats, unit

SURFACE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_I, _II = np.array([0.75, 0, 0]), np.array([0.45, -0.9, 0])
_CHEST_ANGLES = np.radians([118, 92, 70, 48, 24, 0])  # from the patient's left towards the front
_CHEST = np.array([1.0, 1.4, 1.4, 1.35, 1.2, 0.95])[:, None] * np.column_stack(
    [np.cos(_CHEST_ANGLES), [0.1, 0.05, -0.1, -0.2, -0.2, -0.2], np.sin(_CHEST_ANGLES)]
)
_LEAD_VECTORS = np.vstack([_I, _II, _II - _I, -(_I + _II) / 2, _I - _II / 2, _II - _I / 2, _CHEST])
# The septum, the free wall, the base, and the two halves of the T wave: time from the R peak, width and dipole in mV.
_WAVE_MS = np.array([-25.0, 0, 22, 215, 265])
_WIDTH_MS = np.array([8.0, 10, 10, 52, 32])
_DIPOLES = np.array(
    [[-0.14, 0.03, 0.2], [1.1, -0.7, -0.2], [-0.2, 0.15, -0.6], [0.1, -0.07, 0.07], [0.12, -0.08, 0.08]]
)
_BEFORE_MS, _AFTER_MS = 80, 420
_PHASE_BINS = 400


@dataclass(frozen=True, eq=False)
class Ventricles:
    rr_ms: float
    dipole: Floats  # 3 x the samples round an R peak
    far_field: Floats  # the same as the atrium sees it, with the notches of the nearby muscle

    def peaks_ms(self, rng: np.random.Generator, activation: Activation, beats: Beats) -> Floats:
        if activation.rhythm is Rhythm.FIBRILLATION:
            gaps = 340 + rng.gamma(6, (self.rr_ms - 340) / 6, len(beats.starts_ms))
            peaks = beats.starts_ms[0] - rng.uniform(0, self.rr_ms) + np.cumsum(gaps)
            return peaks[peaks < beats.starts_ms[-1]]
        return beats.starts_ms[:: max(1, round(self.rr_ms / activation.cycle_ms))] + 175


def make_ventricles(rng: np.random.Generator) -> Ventricles:
    time = np.arange(-_BEFORE_MS, _AFTER_MS) / rng.uniform(0.9, 1.15)
    waves = np.exp(-0.5 * ((time - _WAVE_MS[:, None]) / _WIDTH_MS[:, None]) ** 2)
    sizes = np.linalg.norm(_DIPOLES, axis=1, keepdims=True) * rng.uniform(0.7, 1.3)
    dipole = (sizes * unit(unit(_DIPOLES) + rng.normal(0, 0.15, _DIPOLES.shape))).T @ waves
    notches = gaussian_filter1d(rng.normal(size=dipole.shape), 3) * np.exp(-0.5 * (time / 20) ** 2)
    return Ventricles(rng.uniform(620, 900), dipole, dipole + 0.9 * notches)


def repeat(shape: Floats, peaks_ms: Floats, samples: int) -> Floats:
    """3 x samples, with one of the ventricles' shapes at each R peak."""
    margin = shape.shape[1]
    padded = np.zeros((3, samples + 2 * margin))
    for start in np.round(peaks_ms).astype(int) - _BEFORE_MS + margin:
        if 0 <= start <= samples + margin:
            padded[:, start : start + margin] += shape
    return padded[:, margin:-margin]


def atrial_dipole(activation: Activation) -> Floats:
    """3 x phases of one cycle, in mV: the P, flutter or fibrillatory wave."""
    moments = activation.tissue.laplacian @ activation.tissue.atrium.vertices
    bins = (activation.phase * _PHASE_BINS).astype(int) % _PHASE_BINS
    steps = np.array([np.bincount(bins, moment, _PHASE_BINS) for moment in moments.T])
    bin_ms = activation.cycle_ms / _PHASE_BINS
    potential = np.exp(-np.arange(_PHASE_BINS) * bin_ms / 150)
    dipole = np.fft.irfft(np.fft.rfft(steps) * np.fft.rfft(potential))
    dipole = gaussian_filter1d(dipole - np.median(dipole, axis=1, keepdims=True), 8 / bin_ms, mode="wrap")
    return dipole * (0.05 if activation.rhythm is Rhythm.FIBRILLATION else 0.13) / np.abs(dipole).max()


def surface_leads(rng: np.random.Generator, atrial: Floats, beats: Beats, ventricular: Floats) -> Floats:
    """12 x samples, in mV. The limb leads keep Einthoven's and Goldberger's sums."""
    time = np.arange(ventricular.shape[1])
    phase = np.interp(time, beats.starts_ms, np.arange(len(beats.starts_ms))) % 1
    breathing = 0.03 * np.sin(2 * np.pi * time / rng.uniform(3500, 5000) + rng.uniform(0, 2 * np.pi, (3, 1)))
    muscle = gaussian_filter1d(rng.normal(0, 0.014, ventricular.shape), 2)
    return _LEAD_VECTORS @ (ventricular + atrial[:, (phase * _PHASE_BINS).astype(int)] + breathing + muscle)
