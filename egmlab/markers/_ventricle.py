"""When the ventricles fire, so that their far field can be told from the atrium's own activity."""

import numpy as np
from numpy.typing import NDArray

from egmlab.markers._filters import butterworth, peaks, zero_phase
from egmlab.markers._input import Floats, Samples, bridged, quantile

QRS_HALF_S = 0.06
_REFRACTORY_S = 0.25


def qrs_centres(leads: Floats, fs: float) -> Samples:
    """The middle of each QRS complex of the surface leads; none if they show no clear ones."""
    margin = round(0.1 * fs)
    energy = np.zeros(leads.shape[1])
    for lead in leads:
        energy += zero_phase(butterworth(2, 10, 30, fs), bridged(lead), margin) ** 2
    if not len(energy) or energy.max() < 1e-12:
        return np.empty(0, np.int64)
    pulses = zero_phase(butterworth(4, 0, 12, fs), np.sqrt(energy), margin)
    height = max(0.4 * quantile(pulses, 0.98), 3 * quantile(pulses, 0.3))
    return peaks(pulses, height, _REFRACTORY_S * fs)


def during(centres: Samples, n_samples: int, fs: float) -> NDArray[np.bool_]:
    """Whether each sample lies in a QRS complex."""
    half = round(QRS_HALF_S * fs)
    inside = np.zeros(n_samples, dtype=bool)
    for centre in centres.tolist():
        inside[max(0, centre - half) : centre + half + 1] = True
    return inside
