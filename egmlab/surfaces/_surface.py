from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from egmlab.procedure import Mesh
from egmlab.surfaces import _geometry
from egmlab.surfaces._geometry import Floats, Indices

_CANDIDATES = 12  # triangles tried for each position, by the nearness of their centres
_CLOSEST_MM = 0.1  # keeps a weight finite


@dataclass(frozen=True, eq=False)
class Footprints:
    """The vertices that each of some positions reaches. `Surface.footprints` makes it."""

    _n_positions: int
    _n_vertices: int
    _reach_mm: float
    _position: Indices
    _vertex: Indices
    _distance_mm: Floats

    def covered(self) -> NDArray[np.bool_]:
        """For each vertex, whether any position reaches it."""
        return np.bincount(self._vertex, minlength=self._n_vertices) > 0

    def interpolate(self, values: ArrayLike) -> Floats:
        """For each vertex, a weighted mean of the values that reach it; NaN if none does. NaN is no value.

        The weight at distance d is (1/d - 1/reach)², which falls to nothing at the reach.
        """
        known, vertex, distance = self._known(values)
        weights = (1 / np.maximum(distance, min(_CLOSEST_MM, self._reach_mm / 2)) - 1 / self._reach_mm) ** 2
        total = np.bincount(vertex, weights, self._n_vertices)
        sums = np.bincount(vertex, weights * known, self._n_vertices)
        means = np.divide(sums, total, out=np.full(self._n_vertices, np.nan), where=total > 0)
        # Rounding must not carry equal values across a threshold that they lie on.
        lowest, highest = np.full(self._n_vertices, np.inf), np.full(self._n_vertices, -np.inf)
        np.minimum.at(lowest, vertex, known)
        np.maximum.at(highest, vertex, known)
        return means.clip(lowest, highest)

    def nearest(self, values: ArrayLike) -> Floats:
        """For each vertex, the nearest value that reaches it; NaN if none does. For classes, which have no mean."""
        known, vertex, distance = self._known(values)
        least = np.full(self._n_vertices, np.inf)
        np.minimum.at(least, vertex, distance)
        winners = distance == least[vertex]
        spread = np.full(self._n_vertices, np.nan)
        spread[vertex[winners]] = known[winners]
        return spread

    def _known(self, values: ArrayLike) -> tuple[Floats, Indices, Floats]:
        given = np.asarray(values, dtype=np.float64)
        if given.shape != (self._n_positions,):
            raise ValueError(f"There must be one value for each of the {self._n_positions} positions.")
        known = np.isfinite(given)[self._position]
        return given[self._position[known]], self._vertex[known], self._distance_mm[known]


class Surface:
    """A mesh of the same shape as the one given, cut finely enough to carry values: its vertices are others."""

    def __init__(self, mesh: Mesh, *, max_edge_mm: float = 2.0) -> None:
        vertices, triangles = np.asarray(mesh.vertices, dtype=np.float64), np.asarray(mesh.triangles, dtype=np.intp)
        if any(each.ndim != 2 or each.shape[1] != 3 for each in (vertices, triangles)):
            raise ValueError("A mesh's vertices and triangles must come in threes.")
        if not ((triangles >= 0) & (triangles < len(vertices))).all() or not np.isfinite(vertices[triangles]).all():
            raise ValueError("A triangle names a vertex that does not exist, or has no position.")
        if not max_edge_mm > 0:
            raise ValueError("max_edge_mm must be more than 0.")
        self.vertices, self.triangles = _geometry.refined(*_geometry.welded(vertices, triangles), max_edge_mm)
        if not len(self.triangles):
            raise ValueError("The mesh has no triangle with three different corners.")
        self._corners = self.vertices[self.triangles]
        self._area_vectors = _geometry.area_vectors(self._corners)
        thirds = np.repeat(np.linalg.norm(self._area_vectors, axis=1) / 3, 3)
        self._areas_mm2 = np.bincount(self.triangles.ravel(), thirds, len(self.vertices))

    def area_cm2(self, where: ArrayLike | None = None) -> float:
        """Of the whole, or of the vertices where this is true. Each has a third of its triangles."""
        chosen = self._areas_mm2 if where is None else self._areas_mm2[np.asarray(where, dtype=bool)]
        return float(chosen.sum() / 100)

    def project(self, positions: ArrayLike, *, depth_mm: float, lift_mm: float = 0) -> Floats:
        """Each position's nearest place on the wall, moved outward by `lift_mm`; NaN if that is over `depth_mm` off."""
        places, homes = self._nearest(positions, depth_mm)
        # The enclosed volume's sign says which way the triangles face.
        volume = ((self._corners[:, 0] - self.vertices.mean(axis=0)) * self._area_vectors).sum()
        normals = self._area_vectors[homes] * (-1 if volume < 0 else 1)
        return places + lift_mm * normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)

    def footprints(self, positions: ArrayLike, *, reach_mm: float, depth_mm: float) -> Footprints:
        """How far each position reaches along the wall from its projection. One that has none reaches nothing."""
        from egmlab.surfaces import _geodesics

        if not 0 < reach_mm < np.inf:
            raise ValueError("reach_mm must be more than 0, and finite.")
        places, homes = self._nearest(positions, depth_mm)
        used = np.flatnonzero(np.isfinite(places[:, 0]))
        place, vertex, distance = _geodesics.within(self.vertices, self.triangles, places[used], homes[used], reach_mm)
        return Footprints(len(places), len(self.vertices), reach_mm, used[place], vertex, distance)

    @cached_property
    def _centres(self) -> KDTree:
        return KDTree(self._corners.mean(axis=1))

    def _nearest(self, positions: ArrayLike, depth_mm: float) -> tuple[Floats, Indices]:
        given = np.asarray(positions, dtype=np.float64)
        if given.size and (given.ndim != 2 or given.shape[1] != 3):
            raise ValueError("Positions must be rows of x, y and z.")
        if not depth_mm >= 0:
            raise ValueError("depth_mm cannot be negative.")
        given = given.reshape(-1, 3)
        places, homes = np.full(given.shape, np.nan), np.zeros(len(given), np.intp)
        rows = np.flatnonzero((np.abs(given) < 1e100).all(axis=1))
        least = np.full(len(given), depth_mm + 1e-9)
        ranks = list(range(1, min(_CANDIDATES, len(self.triangles)) + 1))
        for candidates in self._centres.query(given[rows], ranks)[1].T:
            found = _geometry.nearest_on_triangles(given[rows], self._corners[candidates])
            distance = np.linalg.norm(found - given[rows], axis=1)
            better = distance < least[rows]
            changed = rows[better]
            places[changed], homes[changed], least[changed] = found[better], candidates[better], distance[better]
        return places, homes
