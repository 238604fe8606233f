"""`.mesh` surfaces. Their "colours" are interpolated from the points, so they are not read."""

import re

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.procedure import Mesh
from egmlab.readers._carto.tables import HOW_TO_EXPORT, contents, plain_numbers
from egmlab.readers._export import Member
from egmlab.readers._text import decode

_SIGNATURE = re.compile(rb"#TriangulatedMeshVersion", re.IGNORECASE)
_COLUMNS = 8  # index, three coordinates or corners, a normal, group


def read_mesh(member: Member) -> Mesh | None:
    """The visible surface, or None if there is none."""
    data = contents(member)
    if not data.startswith(b"#TriangulatedMeshVersion") or b"\n" not in data[:64]:  # another program has saved it
        data = decode(data).encode(errors="replace")
    if not _SIGNATURE.search(data, 0, 1024):
        raise ReadError(f"this mesh is not text, so it may be from a CARTO backup. {HOW_TO_EXPORT}", file=member)
    vertices = _section(data, "Vertices", "NumVertex", member)[:, 1:4]
    triangles = _section(data, "Triangles", "NumTriangle", member)
    corners = triangles[triangles[:, 7] >= 0, 1:4]
    if not (np.abs(vertices) < 1e6).all():
        raise ReadError("a vertex has no usable position.", file=member)
    if not ((corners >= 0) & (corners < len(vertices)) & (corners == np.floor(corners))).all():
        raise ReadError("a triangle refers to a vertex that does not exist.", file=member)
    return Mesh(np.ascontiguousarray(vertices), corners.astype(np.int32)) if len(corners) else None


def _section(data: bytes, name: str, count_key: str, member: Member) -> NDArray[np.float64]:
    from egmlab.readers._carto import decimals  # numba is slow to import, and other formats do without it

    stated = re.search(rb"\n[ \t]*%b[ \t]*=[ \t]*(\d{1,12})" % count_key.encode(), data, re.IGNORECASE)
    if not stated:
        raise ReadError(f"the mesh does not state {count_key}.", file=member)
    if int(stated[1]) == 0:
        return np.empty((0, _COLUMNS))
    values = None
    if (title := data.find(b"\n[%bSection]" % name.encode())) > 0:
        start = data.find(b"]", title) + 1
        stop = data.find(b"\n[", start) + 1 or len(data)
        values = decimals.parse(data, start, stop, _COLUMNS, mesh=True)
        if values is None:
            lines = decode(data[start:stop]).replace("=", " ").replace(",", ".").split("\n")
            values = plain_numbers([line for line in map(str.strip, lines) if line and line[0] != ";"])
    if values is None or values.shape != (int(stated[1]), _COLUMNS) or (values[:, 0] != np.arange(len(values))).any():
        raise ReadError(f"the mesh's {name.lower()} are cut off or damaged.", file=member)
    return values
