"""When each part of the wall fires.

A rhythm is a phase for each vertex: the travel time from the nearest source, in cycles, plus one turn round each core
of re-entry. Beats differ by their length and by a random field of delays that changes from one to the next.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from egmlab.simulation._anatomy import Atrium, Floats, Indices, tangents, unit
from egmlab.simulation._tissue import Tissue, make_tissue

_PATTERNS = 48  # of beat-to-beat delay
_BACHMANN = np.array([-0.45, 0.55, 0.7])  # where the wave from the right atrium enters


class Rhythm(StrEnum):
    SINUS = "sinus"
    TACHYCARDIA = "tachycardia"
    FIBRILLATION = "fibrillation"


@dataclass(frozen=True)
class _Ranges:
    """A patient's values are drawn evenly between these bounds."""

    cycle_ms: tuple[float, float]
    cycle_variation: tuple[float, float]  # standard deviation, as a share of the cycle
    speed_mm_ms: tuple[float, float]
    burden: tuple[float, float]
    wander_ms: tuple[float, float]  # how much a wavefront strays from its usual course
    disorder: tuple[float, float]  # 0 if every beat takes the same bundles, about 1 in fibrillation


_RANGES = {
    Rhythm.SINUS: _Ranges((750, 1050), (0.01, 0.03), (0.8, 1.1), (0.08, 0.2), (0.1, 0.3), (0.02, 0.05)),
    Rhythm.TACHYCARDIA: _Ranges((240, 420), (0.005, 0.02), (0.6, 0.9), (0.25, 0.4), (0.3, 0.8), (0.04, 0.1)),
    Rhythm.FIBRILLATION: _Ranges((145, 210), (0.07, 0.13), (0.55, 0.8), (0.15, 0.35), (5, 10), (0.7, 1.2)),
}


@dataclass(frozen=True, eq=False)
class Beats:
    """The atrial cycles of one stretch of time."""

    starts_ms: Floats
    patterns: Indices


@dataclass(frozen=True, eq=False)
class Activation:
    rhythm: Rhythm
    tissue: Tissue
    cycle_ms: float
    cycle_variation: float
    cores: Indices  # vertices that a wave turns round
    origin_mm: Floats  # of the leading source
    phase: Floats  # of each vertex, from 0 to 1
    # Vertices x patterns. Each beat takes one pattern.
    wander_ms: Floats  # the wavefront's delay
    inner_ms: Floats  # the delay of the bundles that line the wall, which zigzag about the wavefront
    outer_ms: Floats  # the delay of the outer layer, which in fibrillation goes its own way
    sizes: Floats  # of the action potential

    def beats(self, rng: np.random.Generator, duration_ms: float) -> Beats:
        """Cycles from before 0 until after `duration_ms`."""
        count = int(1.4 * duration_ms / self.cycle_ms) + 8
        noise = np.convolve(rng.normal(size=count + 1), [0.95, 0.3], "valid")
        lengths = self.cycle_ms * (1 + self.cycle_variation * np.clip(noise, -2.1, 3))
        starts = np.cumsum(lengths) - lengths[:3].sum() - rng.uniform(0, self.cycle_ms)
        starts = starts[: np.searchsorted(starts, duration_ms) + 2]
        return Beats(starts, rng.integers(_PATTERNS, size=len(starts)))

    def times_ms(self, vertices: Indices, beats: Beats, delays_ms: Floats | None = None) -> Floats:
        """Vertices x beats: when the wavefront passes, or when the layer with these delays fires."""
        delays_ms = self.wander_ms if delays_ms is None else delays_ms
        return self.by_beat(vertices, beats.starts_ms + delays_ms[vertices][:, beats.patterns])

    def by_beat(self, vertices: Indices, at_starts: Floats) -> Floats:
        """Values at the starts of the cycles, interpolated to each vertex's phase: no seam shows where that wraps."""
        return at_starts[:, :-1] + self.phase[vertices, None] * np.diff(at_starts, axis=1)


def make_activation(rng: np.random.Generator, atrium: Atrium, rhythm: Rhythm) -> Activation:
    ranges = _RANGES[rhythm]
    cycle_ms = rng.uniform(*ranges.cycle_ms)
    fibrillating = rhythm is Rhythm.FIBRILLATION
    reentries: dict[Rhythm, Any] = {
        Rhythm.SINUS: 0,
        Rhythm.TACHYCARDIA: int(rng.random() < 0.7),
        Rhythm.FIBRILLATION: rng.integers(2, 4),
    }
    cores = _place_cores(rng, atrium, int(reentries[rhythm]))
    tissue = make_tissue(rng, atrium, rng.uniform(*ranges.burden), cores)

    sources = [np.array([core]) for core in cores]
    if fibrillating or rhythm is Rhythm.SINUS:
        sources.append(_planar_source(atrium))
    if fibrillating or not sources:
        at_ostium = ~tissue.silent & (atrium.beyond_body_mm > 2) & (atrium.beyond_body_mm < 8)
        sources.append(rng.choice(np.flatnonzero(at_ostium), 1))
    # Re-entry leads: the other sources start later, and so rule less of the wall.
    starts = [np.full(len(source), rng.uniform(15, 40) * (0 < len(cores) <= n)) for n, source in enumerate(sources)]
    origins, first = np.unique(np.concatenate(sources), return_index=True)
    phase = tissue.travel_ms(origins, np.concatenate(starts)[first], rng.uniform(*ranges.speed_mm_ms)) / cycle_ms
    for number, core in enumerate(cores):
        phase += (1 if number % 2 else -1) * _turns(atrium, core)

    variation, origin = rng.uniform(*ranges.cycle_variation), atrium.vertices[sources[0][0]]
    patterns = (field.T.copy() for field in _beat_patterns(rng, tissue, ranges))
    return Activation(rhythm, tissue, cycle_ms, variation, cores, origin, phase % 1, *patterns)


def _beat_patterns(rng: np.random.Generator, tissue: Tissue, ranges: _Ranges) -> tuple[Floats, ...]:
    """Patterns x vertices of the wander, the inner and outer layers' delays, and the sizes."""

    def fields(length_mm: float, count: int = _PATTERNS) -> Floats:
        return tissue.atrium.random_fields(rng, length_mm, count)

    disorder = rng.uniform(*ranges.disorder) * np.exp(0.35 * fields(16, 1))  # some regions are more orderly
    wander = rng.uniform(*ranges.wander_ms) * (0.75 * fields(22) + 0.65 * fields(6))
    zigzag = (0.3 + 8 * tissue.fibrosis**2 + 2.2 * disorder) * (0.7 * fields(1.3, 1) + disorder * fields(1.6))
    apart = disorder * (45 * fields(7) + 14 * fields(1.6)) + (1 + 28 * tissue.fibrosis) * (1 + 0.6 * fields(2, 1))
    return wander, wander + zigzag, wander + apart, np.exp(0.3 * disorder * fields(12))


def _place_cores(rng: np.random.Generator, atrium: Atrium, count: int) -> Indices:
    """Vertices of the open wall, far from the valve and from each other."""
    from_valve = np.linalg.norm(atrium.vertices - atrium.valve_centre, axis=1)
    free = np.flatnonzero((atrium.beyond_body_mm < 0.3) & (from_valve > 36))
    cores: list[int] = []
    while len(cores) < count and len(free):
        cores.append(rng.choice(free))
        free = free[np.linalg.norm(atrium.vertices[free] - atrium.vertices[cores[-1]], axis=1) > 36]
    return np.array(cores, dtype=np.intp)


def _planar_source(atrium: Atrium) -> Indices:
    """A line on the front wall, 25 mm long, that fires at once."""
    middle = unit(_BACHMANN) * atrium.shape.semi_axes
    along = unit(np.cross(_BACHMANN, [1.0, 0, 0]))
    return np.unique(atrium.nearest(middle + np.linspace(-12.5, 12.5, 20)[:, None] * along))


def _turns(atrium: Atrium, core: int) -> Floats:
    """Each vertex's angle round the core, in turns.

    On a closed surface every turn has a counter-turn. Projecting from the valve puts that where nothing conducts.
    """
    directions, pole = unit(atrium.vertices), unit(atrium.valve_centre)
    first, second = tangents(pole)
    plane = (directions @ first + 1j * (directions @ second)) / np.maximum(1 - directions @ pole, 1e-9)
    return np.angle(plane - plane[core]) / (2 * np.pi)
