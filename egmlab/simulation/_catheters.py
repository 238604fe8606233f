"""Where the electrodes are: a PentaRay that the operator moves over the wall, and a fixed coronary sinus catheter."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from egmlab.simulation._activation import Activation
from egmlab.simulation._anatomy import Atrium, Floats, tangents, unit
from egmlab.simulation._truth import DISPERSED_SPAN, widest_run

CONTACT_MM = 1.3  # from the centre of an electrode that touches the wall to the muscle's middle
_STEPS_MM = (5, 2, 6, 2)  # from the hub out to electrodes 4, 3, 2 and 1 of a spline
_LOST_CONTACT_MM = 1.5
_MOST_STOPS = 70
_TRIALS = 40


@dataclass(frozen=True, eq=False)
class Placement:
    hub: Floats
    headings: Floats  # in which the five splines leave the hub
    lift_mm: Floats  # of each spline's tip from the wall


def place(rng: np.random.Generator, atrium: Atrium, near: Floats, scatter_mm: float) -> Placement:
    vertex = atrium.nearest(near + rng.normal(0, scatter_mm, 3))
    first, second = tangents(atrium.normals[vertex])
    angles = rng.uniform(0, 2 * np.pi) + np.arange(5) * 2 * np.pi / 5 + rng.normal(0, 0.13, 5)
    lift = np.where(rng.random(5) < 0.07, rng.uniform(2.5, 7, 5), rng.exponential(0.3, 5))
    return Placement(atrium.vertices[vertex], np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second), lift)


def _lifts_mm(placement: Placement) -> Floats:
    """Of each of the 20 electrodes."""
    reach = np.cumsum(_STEPS_MM)[::-1] / sum(_STEPS_MM)
    return (placement.lift_mm[:, None] * reach).ravel()


def off_wall(placement: Placement) -> NDArray[np.bool_]:
    """Which bipoles have lost contact."""
    return _lifts_mm(placement).reshape(10, 2).mean(axis=1) > _LOST_CONTACT_MM


def electrodes(atrium: Atrium, placements: list[Placement]) -> Floats:
    """Placements x 20 x 3. The splines bend along the wall and keep their spacing."""
    hubs = atrium.onto_wall(np.array([placement.hub for placement in placements]), CONTACT_MM)
    heights = CONTACT_MM + np.array([_lifts_mm(placement) for placement in placements]).reshape(-1, 5, 4)
    heading = np.array([placement.headings for placement in placements])
    at, positions = hubs[:, None], np.empty((len(placements), 5, 4, 3))
    for electrode, step in zip((3, 2, 1, 0), _STEPS_MM, strict=True):
        heading = unit(atrium.onto_wall(at + step * heading, heights[..., electrode]) - at)
        at = positions[:, :, electrode] = at + step * heading
    return positions.reshape(-1, 20, 3)


def drift(rng: np.random.Generator, placement: Placement, count: int) -> list[Placement]:
    """The placement as it slides and bends, at `count` moments about a second apart."""
    slides = np.cumsum(rng.normal(0, 0.35, 3) + rng.normal(0, 0.25, (count, 3)), axis=0)
    bends = np.cumsum(rng.normal(0, 0.02, (count, 5, 3)), axis=0)
    return [
        Placement(placement.hub + slide, unit(placement.headings + bend), placement.lift_mm)
        for slide, bend in zip(slides - slides[count // 2], bends - bends[count // 2], strict=True)
    ]


def along(track: Floats, share: float) -> Floats:
    """The electrodes at this share of the way through moments x 20 x 3, at their true spacing."""
    moved, moment = np.modf(share * (len(track) - 1))
    outward = ((1 - moved) * track[int(moment)] + moved * track[int(moment) + 1]).reshape(5, 4, 3)[:, ::-1]
    steps = unit(np.diff(outward, axis=1)) * np.array(_STEPS_MM[1:])[:, None]
    return np.concatenate([outward[:, :1], steps], axis=1).cumsum(axis=1)[:, ::-1].reshape(20, 3)


def midpoints(positions: Floats) -> Floats:
    """Of the bipoles 1-2, 3-4 and so on."""
    return (positions[..., 0::2, :] + positions[..., 1::2, :]) / 2


def sweep(rng: np.random.Generator, atrium: Atrium, stops: int) -> Iterator[Placement]:
    """Endless rounds of the wall, through evenly spread stops, each followed by the nearest that is left."""
    wall = atrium.vertices[(atrium.beyond_body_mm < 9) & (atrium.shape.valve_distance(atrium.vertices) < -6)]
    while True:
        left, gaps = [], np.linalg.norm(wall - rng.choice(wall), axis=1)
        for _ in range(min(stops, _MOST_STOPS)):
            left.append(wall[gaps.argmax()])
            gaps = np.minimum(gaps, np.linalg.norm(wall - left[-1], axis=1))
        here = left[0]
        while left:
            here = left.pop(int(np.linalg.norm(np.array(left) - here, axis=1).argmin()))
            yield place(rng, atrium, here, 2)


def round_cores(rng: np.random.Generator, activation: Activation) -> Iterator[Placement]:
    """Endless placements near the cores of re-entry."""
    atrium = activation.tissue.atrium
    while True:
        yield place(rng, atrium, atrium.vertices[rng.choice(activation.cores)], 6)


def apparent_span(activation: Activation, placement: Placement) -> float:
    """The span of the average beat, on the bipoles that the operator can see."""
    atrium = activation.tissue.atrium
    under = atrium.nearest(midpoints(electrodes(atrium, [placement])[0]))
    phases = np.where(activation.tissue.silent[under] | off_wall(placement), np.nan, activation.phase[under])
    return widest_run((np.roll(phases, -1) - phases + 0.5) % 1 - 0.5)[0]


def search(activation: Activation, placements: Iterable[Placement], *, dispersed: bool) -> Placement:
    """The first placement that looks as wanted, or the last one tried."""
    for placement in islice(placements, _TRIALS):
        if (apparent_span(activation, placement) >= DISPERSED_SPAN) == dispersed:
            break
    return placement


def coronary_sinus(atrium: Atrium) -> Floats:
    """Ten electrodes, spaced 2-5-2 mm, outside the wall behind the valve; the first is furthest left."""
    axis = atrium.shape.valve_axis
    back = unit(np.array([0, 0, -1.0]) + axis[2] * axis)
    left = np.cross(back, axis) * np.sign(np.cross(back, axis)[0])
    radius = np.linalg.norm(atrium.vertices[atrium.on_valve] - atrium.valve_centre, axis=1).max() + 4
    angles = ((18 - np.arange(10) // 2 * 7 - np.arange(10) % 2 * 2) / radius)[:, None]
    ring = atrium.valve_centre - 7 * axis + radius * (np.cos(angles) * back + np.sin(angles) * left)
    return atrium.onto_wall(atrium.onto_wall(ring), -1.6)
