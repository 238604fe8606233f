"""A left atrium: a body with four pulmonary veins, an appendage and a mitral valve, as a closed triangle mesh.

x points to the patient's left, y to the head and z to the front.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_GRID_MM = 1.6
_BLEND_MM = 2.5  # rounds the join of a tube with the body
# Left upper, left lower, right upper, right lower: where each leaves the body, and where it heads.
_VEIN_ROOTS = np.array([[0.7, 0.6, -0.4], [0.75, -0.15, -0.65], [-0.75, 0.6, -0.2], [-0.75, -0.15, -0.65]])
_VEIN_HEADINGS = np.array([[0.8, 0.55, -0.2], [0.85, -0.25, -0.45], [-0.85, 0.5, 0.0], [-0.8, -0.25, -0.5]])
_APPENDAGE_ROOT = np.array([0.7, 0.4, 0.6])
_VALVE_AXIS = np.array([0.3, -0.7, 0.65])


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def tangents(normals: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors that make a right-handed frame with each normal."""
    first = unit(np.cross(normals, [0.36, 0.48, 0.8]))
    return first, np.cross(normals, first)


@dataclass(frozen=True)
class Tube:
    start: Floats
    end: Floats
    start_radius: float
    end_radius: float

    def distance(self, points: Floats) -> Floats:
        axis, offsets = self.end - self.start, points - self.start
        along = np.clip(offsets @ axis / (axis @ axis), 0, 1)
        offsets -= along[:, None] * axis
        radius = self.start_radius + along * (self.end_radius - self.start_radius)
        return np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) - radius


@dataclass(frozen=True)
class Shape:
    semi_axes: Floats
    veins: list[Tube]
    appendage: list[Tube]
    valve_axis: Floats
    valve_depth: float  # of the valve's plane, from the centre

    def body_distance(self, points: Floats) -> Floats:
        return (np.linalg.norm(points / self.semi_axes, axis=1) - 1) * self.semi_axes.mean()

    def valve_distance(self, points: Floats) -> Floats:
        return points @ self.valve_axis - self.valve_depth

    def distance(self, points: Floats) -> Floats:
        """About the distance to the wall, negative inside."""
        body = np.logaddexp(self.body_distance(points), self.valve_distance(points))
        parts = [body, *(tube.distance(points) for tube in self.veins + self.appendage)]
        return -_BLEND_MM * np.log(sum(np.exp(-part / _BLEND_MM) for part in parts))


@dataclass(frozen=True, eq=False)
class Atrium:
    shape: Shape
    vertices: Floats
    triangles: Indices  # wound with normals outward
    normals: Floats

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.vertices)

    @cached_property
    def beyond_body_mm(self) -> Floats:
        """How far each vertex lies out along a vein or the appendage."""
        return self.shape.body_distance(self.vertices)

    @cached_property
    def on_valve(self) -> NDArray[np.bool_]:
        return (self.shape.valve_distance(self.vertices) > -1) & (self.beyond_body_mm < 1)

    @cached_property
    def valve_centre(self) -> Floats:
        return self.vertices[self.on_valve].mean(axis=0)

    @cached_property
    def coupling(self) -> sparse.csr_array:
        """The cotangent weight of each edge: its conductance in a uniform sheet."""
        apex, left, right = (np.roll(self.triangles, -turn, axis=1).ravel() for turn in range(3))
        a, b = self.vertices[left] - self.vertices[apex], self.vertices[right] - self.vertices[apex]
        cotangents = (a * b).sum(axis=1) / np.maximum(np.linalg.norm(np.cross(a, b), axis=1), 1e-9)
        half = sparse.csr_array((np.clip(cotangents, -3, 3) / 2, (left, right)), shape=(len(self.vertices),) * 2)
        return half + half.T

    @property
    def volume_ml(self) -> float:
        return float(np.linalg.det(self.vertices[self.triangles]).sum() / 6000)

    def nearest(self, points: Floats) -> Indices:
        return self.tree.query(points)[1]

    def onto_wall(self, points: Floats, inside_mm: Floats | float = 0.0) -> Floats:
        """Each point, moved along the wall's normal until it lies `inside_mm` within the wall."""
        nearest = self.nearest(points)
        height = ((points - self.vertices[nearest]) * self.normals[nearest]).sum(axis=-1)
        return points - (height + inside_mm)[..., None] * self.normals[nearest]

    def random_fields(self, rng: np.random.Generator, length_mm: float, count: int = 1) -> Floats:
        """Count x vertices of smooth noise with unit variance, alike over about `length_mm`."""
        waves = 48
        angles = rng.normal(0, 1 / length_mm, (waves, 3)) @ self.vertices.T + rng.uniform(0, 2 * np.pi, (waves, 1))
        fields = rng.normal(size=(count, waves)) @ np.cos(angles.astype(np.float32))
        return (fields - fields.mean(axis=1, keepdims=True)) / fields.std(axis=1, keepdims=True)


def make_atrium(rng: np.random.Generator) -> Atrium:
    shape = _random_shape(rng)
    vertices, quads = _surface_net(shape)
    ring = sparse.csr_array((np.ones(quads.size), (quads.ravel(), np.roll(quads, 1, axis=1).ravel())))
    for _ in range(4):  # even the spacing out, then return to the wall
        vertices = ring @ vertices / ring.sum(axis=1)[:, None]
        distance = shape.distance(vertices)
        gradient = np.stack([shape.distance(vertices + step) - distance for step in np.eye(3) * 1e-3], axis=1) / 1e-3
        vertices -= (distance / (gradient**2).sum(axis=1))[:, None] * gradient
    diagonals = np.linalg.norm(vertices[quads[:, :2]] - vertices[quads[:, 2:]], axis=2)
    quads = np.where(diagonals[:, :1] <= diagonals[:, 1:], quads, np.roll(quads, 1, axis=1))
    return Atrium(shape, vertices, np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]), unit(gradient))


def _random_shape(rng: np.random.Generator) -> Shape:
    semi_axes = np.array([34.0, 29.0, 25.0]) * rng.uniform(0.92, 1.14) * rng.uniform(0.94, 1.06, 3)

    def varied(direction: Floats) -> Floats:
        return unit(direction + rng.uniform(-0.08, 0.08, 3))

    veins = []
    for root, heading in zip(_VEIN_ROOTS, _VEIN_HEADINGS, strict=True):
        start, radius = 0.9 * semi_axes * varied(root), rng.uniform(6.5, 8.5)
        veins.append(Tube(start, start + rng.uniform(17, 23) * varied(heading), radius, 0.75 * radius))
    neck = 0.9 * semi_axes * varied(_APPENDAGE_ROOT)
    bend = neck + rng.uniform(14, 19) * varied(_APPENDAGE_ROOT)
    tip = bend + rng.uniform(11, 17) * varied(np.array([-0.1, -0.1, 1.0]))
    axis = varied(_VALVE_AXIS)
    depth = 0.8 * float(np.linalg.norm(axis * semi_axes))
    return Shape(semi_axes, veins, [Tube(neck, bend, 8.0, 5.5), Tube(bend, tip, 5.5, 3.5)], axis, depth)


def _surface_net(shape: Shape) -> tuple[Floats, Indices]:
    """A vertex in each grid cell that the wall crosses, and a quadrilateral round each grid edge that it cuts."""
    ends = np.array([tube.end for tube in shape.veins + shape.appendage])
    low = np.minimum(ends.min(axis=0) - 12, -shape.semi_axes - 6)
    high = np.maximum(ends.max(axis=0) + 12, shape.semi_axes + 6)
    size = np.ceil((high - low) / _GRID_MM).astype(int)
    inside = (shape.distance(low + np.indices(size).reshape(3, -1).T * _GRID_MM) < 0).reshape(size)
    steps, quads = np.eye(3, dtype=int), []
    for axis in range(3):
        cut = np.argwhere(np.diff(inside, axis=axis))
        u, v = steps[(axis + 1) % 3], steps[(axis + 2) % 3]
        around = np.stack([np.ravel_multi_index(tuple((cut - step).T), size) for step in (u + v, v, 0, u)], axis=1)
        quads.append(np.where(inside[tuple(cut.T)][:, None], around, around[:, ::-1]))
    cells, numbers = np.unique(np.concatenate(quads), return_inverse=True)
    return low + (np.stack(np.unravel_index(cells, size), axis=1) + 0.5) * _GRID_MM, numbers.reshape(-1, 4)
