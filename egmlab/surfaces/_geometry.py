"""Triangle meshes as arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_MAX_TRIANGLES = 200_000  # a mesh is not cut further once it has as many


def welded(vertices: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """With one vertex for each position, so that a seam is no gap, and each triangle once."""
    vertices, corners = np.unique(vertices[triangles.ravel()] + 0.0, axis=0, return_inverse=True)
    triangles = corners.reshape(-1, 3)
    distinct, first = np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)
    return vertices, triangles[np.sort(first[(np.diff(distinct, axis=1) > 0).all(axis=1)])]


def refined(vertices: Floats, triangles: Indices, max_edge_mm: float) -> tuple[Floats, Indices]:
    """The same shape, with its long edges halved until none is left."""
    while len(triangles) < _MAX_TRIANGLES:
        following = np.roll(triangles, -1, axis=1)
        lengths = np.linalg.norm(vertices[triangles] - vertices[following], axis=2)
        long = lengths > max_edge_mm
        if not long.any():
            break
        keys = np.minimum(triangles, following) * len(vertices) + np.maximum(triangles, following)
        edges, numbers = np.unique(keys[long], return_inverse=True)
        middles = np.full(triangles.shape, -1)
        middles[long] = len(vertices) + numbers
        first, second = np.divmod(edges, len(vertices))
        vertices = np.concatenate([vertices, (vertices[first] + vertices[second]) / 2])
        triangles = _cut(triangles, middles, lengths.argmax(axis=1))
    return vertices, triangles


def _cut(triangles: Indices, middles: Indices, longest: Indices) -> Indices:
    """Halve each triangle at its longest edge, then each half at its other old edge, where those have a middle."""
    turned = (longest[:, None] + np.arange(3)) % 3
    triangles, middles = np.take_along_axis(triangles, turned, 1), np.take_along_axis(middles, turned, 1)
    split = middles[:, 0] >= 0
    (a, b, c), (ab, bc, ca) = triangles[split].T, middles[split].T
    pieces = [triangles[~split]]
    for start, end, middle in ((b, c, bc), (c, a, ca)):
        again = middle >= 0
        pieces.append(np.column_stack([start, end, ab])[~again])
        pieces += [np.column_stack(corners)[again] for corners in ((start, middle, ab), (middle, end, ab))]
    return np.concatenate(pieces)


def area_vectors(corners: Floats) -> Floats:
    """Normal to each triangle, and as long as it is large."""
    return np.cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]) / 2


def nearest_on_triangles(positions: Floats, corners: Floats) -> Floats:
    """For positions (n x 3) and a triangle each (n x 3 x 3), the triangle's nearest place."""
    edges, offsets = np.roll(corners, -1, axis=1) - corners, positions[:, None] - corners
    along = (offsets * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=2), 1e-300)
    on_edges = corners + along.clip(0, 1)[..., None] * edges
    nearest_edge = np.linalg.norm(on_edges - positions[:, None], axis=2).argmin(axis=1)
    normals = area_vectors(corners)
    height = (offsets[:, 0] * normals).sum(axis=1) / np.maximum((normals**2).sum(axis=1), 1e-300)
    inside = ((np.cross(edges, offsets) * normals[:, None]).sum(axis=2) > 0).all(axis=1)
    return np.where(
        inside[:, None], positions - height[:, None] * normals, on_edges[np.arange(len(positions)), nearest_edge]
    )
