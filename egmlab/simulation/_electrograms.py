"""What electrodes record of the wavefronts that pass them.

The wall is a sheet of current in a uniform conductor. An electrode's potential is then a weighted sum of the action
potentials round it, where the weights are the sheet's Laplacian of 1/distance.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import fft
from scipy.spatial.distance import cdist

from egmlab.simulation._activation import Activation, Beats, Rhythm
from egmlab.simulation._anatomy import Atrium, Floats
from egmlab.simulation._tissue import Tissue

_VIEW_MM = 14  # an electrode's lead field fades to nothing here
_OUTER_SHARE = 0.4  # of the inner layer's signal
_REPOLARISATION_MS = 70
_CONTACT_MS = 300  # how fast contact changes
_VOLTAGES = {Rhythm.FIBRILLATION: 1.25, Rhythm.TACHYCARDIA: 1.8, Rhythm.SINUS: 2.8}
_UNIPOLAR_HZ = (2, 240)
_BIPOLAR_HZ = (30, 240)


@dataclass(frozen=True)
class Recorder:
    """What differs from patient to patient in the size and the noise of the signals."""

    voltage: float
    upstroke_ms: float
    far_field: float
    remote_mv: float  # the murmur of distant parts of a fibrillating atrium
    noise_mv: float
    mains_mv: float
    mains_hz: float


def make_recorder(rng: np.random.Generator, rhythm: Rhythm) -> Recorder:
    voltage = _VOLTAGES[rhythm] * rng.lognormal(0, 0.4)
    return Recorder(
        voltage=voltage,
        upstroke_ms=rng.uniform(0.8, 1.4),
        far_field=rng.uniform(0.7, 1.6),
        remote_mv=0.033 * voltage * rng.lognormal(0, 0.4) * (rhythm is Rhythm.FIBRILLATION),
        noise_mv=0.008 * rng.lognormal(0, 0.5),
        mains_mv=0.0015 * rng.lognormal(0, 0.8),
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
    weights = weights.reshape(-1, moments, count)

    sizes = activation.by_beat(near, activation.sizes[near][:, beats.patterns])
    steps = np.zeros((samples, count))
    for delays_ms, share in ((activation.inner_ms, 1), (activation.outer_ms, _OUTER_SHARE)):
        _add_firings(steps, activation.times_ms(near, beats, delays_ms), share * sizes, weights)
    return steps.T


@njit(cache=True, nogil=True)
def _add_firings(steps: Floats, times_ms: Floats, sizes: Floats, weights: Floats) -> None:
    """Share each firing between the two samples round it, with the weights of the electrodes' positions just then."""
    samples, count = steps.shape
    vertices, moments, electrodes = weights.shape
    if moments < 2 or electrodes != count or len(times_ms) != vertices or sizes.shape != times_ms.shape:
        raise ValueError("The arrays' shapes do not agree.")
    for vertex in range(vertices):
        for beat in range(times_ms.shape[1]):
            time = times_ms[vertex, beat]
            if not 0 <= time < samples - 1:
                continue
            progress = time * (moments - 1) / samples
            sample, moment = int(time), int(progress)
            late, moved = time - sample, progress - moment
            size = sizes[vertex, beat]
            for electrode in range(count):
                before, after = weights[vertex, moment, electrode], weights[vertex, moment + 1, electrode]
                weight = size * (before + moved * (after - before))
                steps[sample, electrode] += (1 - late) * weight
                steps[sample + 1, electrode] += late * weight


def contact(rng: np.random.Generator, rhythm: Rhythm, pairs: int, samples: int) -> Floats:
    """Electrodes x samples: the gain of each pair, as the wall moves against it."""
    knots = rng.normal(0, 0.4 if rhythm is Rhythm.FIBRILLATION else 0.1, (pairs, samples // _CONTACT_MS + 2))
    time = np.arange(samples) / _CONTACT_MS
    return np.exp([np.interp(time, np.arange(len(row)), row) for row in knots]).repeat(2, axis=0)


def muscle_round(tissue: Tissue, positions: Floats) -> Floats:
    """The wall's mean strength within about 6 mm of each electrode."""
    return tissue.strength[tissue.atrium.tree.query(positions, 64)[1]].mean(axis=1)


def ventricular_pickup(rng: np.random.Generator, atrium: Atrium, positions: Floats) -> Floats:
    """Electrodes x 3: how much of the ventricles' dipole each one sees. It is most beside the valve."""
    offsets = positions - (atrium.valve_centre + 14 * atrium.shape.valve_axis)
    distance = np.linalg.norm(offsets, axis=1, keepdims=True)
    return 1100 * offsets / distance**3 * rng.normal(1, 0.03, distance.shape)


def record(
    rng: np.random.Generator,
    recorder: Recorder,
    steps: Floats,
    far_field: Floats,
    muscle: Floats,
    faulty: NDArray[np.bool_],
) -> tuple[Floats, Floats]:
    """The unipoles, and the bipoles 1-2, 3-4 and so on, in mV.

    `muscle` is the strength of the wall round each electrode. A `faulty` bipole records only noise and hum.
    """
    count, samples = steps.shape
    size = fft.next_fast_len(samples, real=True)
    hz = fft.rfftfreq(size, 1e-3)
    per_ms = 2j * np.pi * hz / 1000
    action_potential = np.exp(0.5 * (per_ms * recorder.upstroke_ms) ** 2) / (per_ms + 1 / _REPOLARISATION_MS)
    spectra = recorder.voltage * action_potential * fft.rfft(steps, size)
    spectra += recorder.far_field * fft.rfft(far_field, size)
    broken = np.repeat(faulty, 2)[:, None]
    amplifier = (recorder.noise_mv * rng.lognormal(broken * 0.7, 0.45)) ** 2 * (1 + 60 / (hz + 5))
    remote = recorder.remote_mv * (0.15 + muscle[:, None]) * ~broken
    power = amplifier + remote**2 * (hz / 8) ** 2 / (1 + (hz / 8) ** 2) / (1 + (hz / 28) ** 3)
    noise = rng.standard_normal((count, 2 * len(hz))).view(complex) * np.sqrt(size / 2 * power)
    spectra = np.where(broken, 0, spectra) + noise

    unipoles = fft.irfft(spectra * _band(hz, *_UNIPOLAR_HZ), size)[:, :samples]
    bipoles = fft.irfft((spectra[0::2] - spectra[1::2]) * _band(hz, *_BIPOLAR_HZ), size)[:, :samples]
    angle = 2 * np.pi * recorder.mains_hz * np.arange(samples) / 1000
    hum = recorder.mains_mv * np.where(broken, 15, 1) * rng.normal(size=(count, 2)) @ [np.sin(angle), np.cos(angle)]
    return unipoles + hum, bipoles + hum[0::2] - hum[1::2]


def _band(hz: Floats, low: float, high: float) -> NDArray[np.complex128]:
    """An amplifier's response: a first-order high-pass and a second-order Butterworth low-pass."""
    s = 1j * hz
    return s / (s + low) / (1 + np.sqrt(2) * s / high + (s / high) ** 2)
