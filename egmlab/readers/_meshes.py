"""Meshes whose triangles count their vertices from 1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import NamedFile, ReadError
from egmlab.procedure import Mesh


def from_one_based(vertices: NDArray[Any], triangles: NDArray[Any], file: NamedFile) -> Mesh:
    if any(each.ndim != 2 or each.shape[1] != 3 or not len(each) for each in (vertices, triangles)):
        raise ReadError("the vertices and triangles do not come in threes.", file=file)
    if not (np.abs(vertices) < 1e9).all():
        raise ReadError("a vertex has no position.", file=file)
    if not ((triangles >= 1) & (triangles <= len(vertices))).all() or (triangles % 1).any():
        raise ReadError("a triangle names a vertex that does not exist.", file=file)
    return Mesh(np.array(vertices, dtype=np.float64, order="C"), triangles.astype(np.int32, order="C") - 1)
