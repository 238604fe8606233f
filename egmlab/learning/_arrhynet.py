"""ArrhyNet's input: its filters, its beats of 200 samples, and its balancing by SMOTE."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import median_filter

from egmlab.learning._inputs import at_rate, central
from egmlab.learning._recipe import Settings
from egmlab.learning._window import Array, Window
from egmlab.markers._filters import butterworth, zero_phase

RATE_HZ = 360
SAMPLES = 200
# The paper's Table II: training beats by WFDB symbol.
QUOTAS = dict.fromkeys("NLRej", 1000) | {"A": 1503, "a": 1500, "J": 1250, "S": 1250, "V": 1750, "E": 1750, "!": 1500}
QUOTAS |= {"F": 3000, "/": 2000, "f": 2000, "Q": 1500}

_NEIGHBOURS = 5


def beat(window: Window, settings: Settings) -> Array:
    """The first lead, from 100 samples before the middle of the window to 99 after it."""
    lead = at_rate(Window(window.signals[0], window.fs), RATE_HZ)[0].astype(float)
    lead -= median_filter(median_filter(lead, 73), 217)
    lead = zero_phase(butterworth(12, 0, 60, RATE_HZ), lead, 60)
    peak = round(window.signals.shape[1] // 2 * RATE_HZ / window.fs)
    cut = central(np.pad(lead, SAMPLES)[peak : peak + 2 * SAMPLES], SAMPLES)
    cut = (cut - cut.mean()) / max(cut.std(), 1e-9)
    if settings["wavelet"]:
        import pywt

        cut = np.concatenate(pywt.wavedec(cut, "db4", "periodization", level=3))
    return cut.astype(np.float32)


def balanced(
    beats: Array, labels: Array, feature: Callable[[str], Array], settings: Settings, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each symbol is brought to its quota. Beats without one share the paper's total equally among the classes."""
    symbols = np.nan_to_num(feature("symbol")).astype(int)
    symbols[~np.isin(symbols, [ord(symbol) for symbol in QUOTAS])] = 0
    per_class = sum(QUOTAS.values()) / len(np.unique(labels))
    parts, their_labels = [], []
    for label, symbol in np.unique(np.column_stack([labels, symbols]), axis=0):
        members = (labels == label) & (symbols == symbol)
        # Beats that were given another class than their symbol's take only their share of its quota.
        quota = QUOTAS[chr(symbol)] / (symbols == symbol).sum() if symbol else per_class / (labels == label).sum()
        parts.append(_drawn(beats[members], max(1, round(quota * members.sum() * settings["quota"])), rng))
        their_labels.append(np.full(len(parts[-1]), label))
    return np.concatenate(parts), np.concatenate(their_labels)


def _drawn(beats: Array, count: int, rng: np.random.Generator) -> Array:
    if count <= len(beats) or len(beats) == 1:
        return beats[rng.choice(len(beats), count, replace=count > len(beats))]
    from imblearn.over_sampling import SMOTE

    # SMOTE insists on a second class, which one spare row provides.
    smote = SMOTE(
        sampling_strategy={0: count}, k_neighbors=min(_NEIGHBOURS, len(beats) - 1), random_state=rng.integers(2**32)
    )
    rows, groups = smote.fit_resample(np.vstack([beats, beats[:1]]), np.append(np.zeros(len(beats), int), 1))
    return rows[groups == 0].astype(np.float32)
