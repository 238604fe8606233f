"""The true labels. They are read from activation times, tissue and contact, and never from a signal."""

import numpy as np
from numpy.typing import NDArray

from egmlab.simulation._activation import Activation
from egmlab.simulation._anatomy import Floats

DISPERSED_SPAN = 0.7
_FIELD_OF_VIEW = 16  # the vertices nearest a bipole: about 3 mm round it
_SPLIT_MS = 35


def delays(times_ms: Floats, window_ms: float, cycle_ms: float) -> Floats:
    """From each bipole to the next round the ring, as a share of the cycle from -1/2 to 1/2; NaN beside scar.

    `times_ms` is bipoles x beats. Each activation within the window is paired with the neighbour's nearest one.
    """
    gaps = np.roll(times_ms, -1, axis=0)[:, None, :] - times_ms[:, :, None]
    nearest = np.take_along_axis(gaps, np.abs(gaps).argmin(axis=2, keepdims=True), axis=2)[..., 0]
    counted = (times_ms >= 0) & (times_ms < window_ms)
    return np.angle((np.exp(2j * np.pi * (nearest / cycle_ms)) * counted).sum(axis=1)) / (2 * np.pi)


def widest_run(shares: Floats) -> tuple[float, tuple[int, ...]]:
    """The largest span of three or more neighbouring bipoles whose delays have one sign, and those bipoles."""
    ring = shares.tolist()
    count = len(ring)
    best: tuple[float, tuple[int, ...]] = (0.0, ())
    for first in range(count):
        total = ring[first]
        for steps in range(2, count):
            delay = ring[(first + steps - 1) % count]
            if not delay * total > 0:
                break
            total += delay
            if abs(total) > best[0]:
                best = abs(total), tuple((first + step) % count for step in range(steps + 1))
    return best


def classes(activation: Activation, midpoints: Floats, poor: NDArray[np.bool_]) -> tuple[str, ...]:
    """Each bipole's class, from what lies under it. A `poor` bipole is faulty or off the wall."""
    tissue = activation.tissue
    seen = tissue.atrium.tree.query(midpoints, _FIELD_OF_VIEW)[1]
    alive = ~tissue.silent[seen]
    gaps = np.abs((activation.phase[seen][:, :, None] - activation.phase[seen][:, None] + 0.5) % 1 - 0.5)
    spread_ms = (gaps * (alive[:, :, None] & alive[:, None])).max(axis=(1, 2)) * activation.cycle_ms
    unclassified = poor | (alive.mean(axis=1) < 0.5)
    abnormal = (tissue.fibrosis[seen].mean(axis=1) > 0.5) | (spread_ms > _SPLIT_MS)
    return tuple(np.select([unclassified, abnormal], ["unclassified", "abnormal"], "normal").tolist())
