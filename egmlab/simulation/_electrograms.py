"""What electrodes record of the wavefronts that pass them.

The wall is a sheet of current in a uniform conductor. An electrode's potential is then a weighted sum of the action
potentials round it, where the weights are the sheet's Laplacian of 1/distance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse
from scipy.spatial.distance import cdist

from egmlab.simulation._activation import Activation, Beats, Rhythm
from egmlab.simulation._anatomy import Atrium, Floats

_VIEW_MM = 16  # an electrode's lead field fades to nothing here
_REPOLARISATION_MS = 70
_UNIPOLAR_HZ = (2, 240)
_BIPOLAR_HZ = (30, 240)


@dataclass(frozen=True)
class Recorder:
    """What differs from patient to patient in the size and the noise of the signals."""

    voltage: float
    upstroke_ms: float
    far_field: float
    noise_mv: float
    mains_mv: float
    mains_hz: float


def make_recorder(rng: np.random.Generator, rhythm: Rhythm) -> Recorder:
    return Recorder(
        voltage=(3.0 if rhythm is Rhythm.FIBRILLATION else 4.0) * rng.lognormal(0, 0.35),
        upstroke_ms=rng.uniform(1.1, 1.8),
        far_field=rng.uniform(0.7, 1.6),
        noise_mv=0.006 * rng.lognormal(0, 0.35),
        mains_mv=0.002 * rng.lognormal(0, 0.8),
        mains_hz=rng.choice([50.0, 60.0]),
    )


def upstrokes(activation: Activation, beats: Beats, track: Floats, samples: int) -> Floats:
    """Electrodes x samples: each bundle's weight, at the time when it fires.

    `track` is moments x electrodes x 3: the positions at two or more moments, from the first sample to the last.
    """
    tissue = activation.tissue
    moments, count, _ = track.shape
    middle = track.mean(axis=0)
    near = np.flatnonzero(cdist(middle, tissue.atrium.vertices).min(axis=0) < _VIEW_MM + 2)
    distance = np.maximum(cdist(tissue.atrium.vertices[near], track.reshape(-1, 3)), 1)
    lead_field = np.maximum(1 - (distance / _VIEW_MM) ** 2, 0) ** 2 / distance
    sheet = tissue.laplacian[near][:, near]
    weights = sheet @ lead_field - sheet.sum(axis=1)[:, None] * lead_field  # no current leaves the patch

    times = activation.times_ms(near, beats, zigzag=True)
    vertex, beat = np.nonzero((times >= 0) & (times < samples - 1))
    # Each firing is shared between the two samples round it, and between the two moments round it.
    late, sample = np.modf(times[vertex, beat])
    moved, moment = np.modf(times[vertex, beat] * (moments - 1) / samples)
    row, column = sample.astype(int), vertex * moments + moment.astype(int)
    shares = np.r_[(1 - late) * (1 - moved), late * (1 - moved), (1 - late) * moved, late * moved]
    places = np.r_[row, row + 1, row, row + 1], np.r_[column, column, column + 1, column + 1]
    firings = sparse.coo_array((shares, places), shape=(samples, len(near) * moments))
    return (firings @ weights.reshape(-1, count)).T


def ventricular_pickup(rng: np.random.Generator, atrium: Atrium, positions: Floats) -> Floats:
    """Electrodes x 3: how much of the ventricles' dipole each one sees. It is most beside the valve."""
    offsets = positions - (atrium.valve_centre + 14 * atrium.shape.valve_axis)
    distance = np.linalg.norm(offsets, axis=1, keepdims=True)
    return 1100 * offsets / distance**3 * rng.normal(1, 0.03, distance.shape)


def record(
    rng: np.random.Generator, recorder: Recorder, steps: Floats, far_field: Floats, faulty: NDArray[np.bool_]
) -> tuple[Floats, Floats]:
    """The unipoles, and the bipoles 1-2, 3-4 and so on, in mV. A `faulty` bipole records only noise and hum."""
    count, samples = steps.shape
    size = fft.next_fast_len(samples, real=True)
    hz = fft.rfftfreq(size, 1e-3)
    per_ms = 2j * np.pi * hz / 1000
    action_potential = np.exp(0.5 * (per_ms * recorder.upstroke_ms) ** 2) / (per_ms + 1 / _REPOLARISATION_MS)
    spectra = recorder.voltage * action_potential * fft.rfft(steps, size)
    spectra += recorder.far_field * fft.rfft(far_field, size)
    broken = np.repeat(faulty, 2)[:, None]
    noise = rng.standard_normal((count, 2 * len(hz))).view(complex) * np.sqrt(size / 2 * (1 + 60 / (hz + 5)))
    spectra = np.where(broken, 0, spectra) + recorder.noise_mv * np.where(broken, 2, 1) * noise

    unipoles = fft.irfft(spectra * _band(hz, *_UNIPOLAR_HZ), size)[:, :samples]
    bipoles = fft.irfft((spectra[0::2] - spectra[1::2]) * _band(hz, *_BIPOLAR_HZ), size)[:, :samples]
    angle = 2 * np.pi * recorder.mains_hz * np.arange(samples) / 1000
    hum = recorder.mains_mv * np.where(broken, 15, 1) * rng.normal(size=(count, 2)) @ [np.sin(angle), np.cos(angle)]
    return unipoles + hum, bipoles + hum[0::2] - hum[1::2]


def _band(hz: Floats, low: float, high: float) -> NDArray[np.complex128]:
    """An amplifier's response: a first-order high-pass and a second-order Butterworth low-pass."""
    s = 1j * hz
    return s / (s + low) / (1 + np.sqrt(2) * s / high + (s / high) ** 2)
