"""All that the rules measure of a site, before any run is sought."""

import math
from typing import NamedTuple

import numpy as np

from egmlab.dispersion import _faint, _pulses, _rhythm
from egmlab.dispersion._clock import Clock, clock_of
from egmlab.markers._input import Floats, bridged, present, quantile
from egmlab.markers._ventricle import QRS_HALF_S, during, qrs_centres

_MIN_PRESENT = 0.5


class Site(NamedTuple):
    """Times are in ticks of the pulses."""

    signals: Floats  # filtered
    fs: float
    pulses: Floats
    floors: Floats
    cycle: float
    trains: list[Floats]
    clock: Clock | None

    @property
    def flat(self) -> np.ndarray:
        return self.pulses.max(axis=1) < self.floors

    def of(self, rows: list[int]) -> "Site":
        """These bipoles in this order, with a flat one for each -1."""
        there = (np.array(rows) >= 0)[:, None]
        return self._replace(
            signals=self.signals[rows] * there,
            pulses=self.pulses[rows] * there,
            floors=self.floors[rows],
            trains=[self.trains[row] if row >= 0 else np.empty(0) for row in rows],
        )


def measured(bipoles: Floats, fs: float, leads: Floats | None) -> Site | None:
    """None if there is no atrial rhythm."""
    signals = _pulses.filtered(_whole(bipoles), fs)
    pulses = _pulses.pulses(signals, fs)
    floors = _rhythm.floors_of(pulses)
    if leads is not None and leads.size:
        _damp_far_field(signals, pulses, leads, fs)
    cycle = _rhythm.cycle_length(pulses, floors)
    if math.isnan(cycle):
        return None
    trains = [_rhythm.activations(row, floor, cycle) for row, floor in zip(pulses, floors, strict=True)]
    intervals = np.concatenate([train[1:] - train[:-1] for train in trains])
    if not len(intervals):
        return None
    single = intervals[intervals < 1.5 * cycle]
    cycle = quantile(single, 0.5) if len(single) else cycle
    if clock := clock_of(trains, cycle, pulses.shape[1]):
        trains = _faint.completed(trains, pulses, floors, clock)
    return Site(signals, fs, pulses, floors, cycle, trains, clock)


def _whole(bipoles: Floats) -> Floats:
    """With gaps bridged. A bipole that is mostly missing counts as dead."""
    known = present(bipoles)
    if known.all():
        return bipoles
    shares = known.mean(axis=1)
    return np.array([bridged(x) * (share >= _MIN_PRESENT) for x, share in zip(bipoles, shares, strict=True)])


def _damp_far_field(signals: Floats, pulses: Floats, leads: Floats, fs: float) -> None:
    """Scale down what a bipole shows during each QRS complex. Blanking it would lose the atrial beats there too."""
    centres = np.rint(qrs_centres(leads, fs) * (_pulses.RATE_HZ / fs)).astype(np.int64)
    between = pulses.compress(~during(centres, pulses.shape[1], _pulses.RATE_HZ), axis=1)
    ceilings = 0.7 * np.sort(between, axis=1)[:, int(0.98 * between.shape[1]), None]
    half, step = round(QRS_HALF_S * _pulses.RATE_HZ), fs / _pulses.RATE_HZ
    for centre in centres.tolist():
        start, stop = max(0, centre - half), centre + half + 1
        gains = np.minimum(1, ceilings / np.maximum(pulses[:, start:stop].max(axis=1, keepdims=True), 1e-30))
        pulses[:, start:stop] *= gains
        signals[:, round(start * step) : round(stop * step)] *= gains
