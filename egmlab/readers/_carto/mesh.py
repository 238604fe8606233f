"""`.mesh` surfaces. Their "colours" are interpolated from the points, so they are not read."""

import re

import numpy as np
from numpy.typing import NDArray

from egmlab.errors import ReadError
from egmlab.procedure import Mesh
from egmlab.readers._carto.tables import HOW_TO_EXPORT, contents, plain_numbers
from egmlab.readers._export import Member
from egmlab.readers._text import decode

SIGNATURE = re.compile(r"#TriangulatedMeshVersion", re.IGNORECASE)
_COLUMNS = 8  # index, three coordinates or corners, a normal, group


def read_mesh(member: Member) -> Mesh | None:
    """The visible surface, or None if there is none."""
    data = contents(member)
    # Colours are most of the file, and hold its only byte that is not ASCII.
    colours = data.find(b"\n[VerticesColorsSection]")
    text = decode(data[:colours] if colours > data.find(b"\n[TrianglesSection]") > 0 else data)
    if not SIGNATURE.search(text, 0, 1024):
        raise ReadError(f"this mesh is not text, so it may be from a CARTO backup. {HOW_TO_EXPORT}", file=member)
    vertices = _section(text, "Vertices", "NumVertex", member)[:, 1:4]
    triangles = _section(text, "Triangles", "NumTriangle", member)
    corners = triangles[triangles[:, 7] >= 0, 1:4]
    if not (np.abs(vertices) < 1e6).all():
        raise ReadError("a vertex has no usable position.", file=member)
    if not ((corners >= 0) & (corners < len(vertices)) & (corners == np.floor(corners))).all():
        raise ReadError("a triangle refers to a vertex that does not exist.", file=member)
    return Mesh(np.ascontiguousarray(vertices), corners.astype(np.int32)) if len(corners) else None


def _section(text: str, name: str, count_key: str, member: Member) -> NDArray[np.float64]:
    stated = re.search(rf"\n[ \t]*{count_key}[ \t]*=[ \t]*(\d{{1,12}})", text, re.IGNORECASE)
    if not stated:
        raise ReadError(f"the mesh does not state {count_key}.", file=member)
    if int(stated[1]) == 0:
        return np.empty((0, _COLUMNS))
    title = re.search(rf"\n\[{name}Section\]", text, re.IGNORECASE)
    body = ""
    if title:
        end = text.find("\n[", title.end())
        body = text[title.end() : end if end > 0 else None]
    lines = body.replace("=", " ").replace(",", ".").split("\n")
    values = plain_numbers([line for line in map(str.strip, lines) if line and line[0] != ";"])
    if values is None or values.shape != (int(stated[1]), _COLUMNS) or (values[:, 0] != np.arange(len(values))).any():
        raise ReadError(f"the mesh's {name.lower()} are cut off or damaged.", file=member)
    return values
