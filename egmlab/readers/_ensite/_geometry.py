"""The surfaces, in EnSite's DIF XML."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from egmlab.errors import ReadError
from egmlab.procedure import Mesh
from egmlab.readers import _limits, _meshes, _text
from egmlab.readers._export import Member
from egmlab.readers._rows import Floats

SIGNATURE = re.compile(r"<Version>\s*SJM_DIF_")
_IMPORTED_SCAN = re.compile(r"dif[0-9]*\.xml", re.IGNORECASE)
_MAX_ELEMENTS = 1_000_000


@dataclass(eq=False)
class Surface:
    member: Member
    mesh: Mesh
    is_mapped: bool  # it carries a map's values, and is not just anatomy


def is_imported_scan(member: Member) -> bool:
    """A shell from CT or MR, which lies in the scanner's coordinates and not the map's."""
    return bool(_IMPORTED_SCAN.fullmatch(member.name))


def read_surface(member: Member) -> Surface:
    """All of a file's volumes as one mesh."""
    _limits.check(member.size, _limits.MAX_WHOLE_FILE_BYTES, "bytes", file=member)
    text = _text.decode(member.read_bytes())
    _limits.check(text.count("<"), _MAX_ELEMENTS, "XML tags", file=member)
    try:
        root = ElementTree.fromstring(text.strip(), forbid_dtd=True)
    except DefusedXmlException:
        raise ReadError("the XML has a document type or entities, which EnSite never writes.", file=member) from None
    except ParseError as error:
        raise ReadError("the XML is cut off or damaged.", file=member, place=f"line {error.position[0]}") from None
    meshes = [
        _meshes.from_one_based(vertices, triangles, member)
        for volume in root.iter("Volume")
        for vertices, triangles in [(_triples(volume.find(tag), member) for tag in ("Vertices", "Polygons"))]
        if len(triangles)
    ]
    if not meshes:
        raise ReadError("there is no surface.", file=member)
    offsets = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)], dtype=np.int32)
    joined = Mesh(
        np.concatenate([mesh.vertices for mesh in meshes]),
        np.concatenate([mesh.triangles + offset for mesh, offset in zip(meshes, offsets, strict=False)]),
    )
    return Surface(member, joined, next(root.iter("Map_data"), None) is not None)


def _triples(element: Element | None, member: Member) -> Floats:
    if element is None:
        return np.empty((0, 3))
    try:
        triples = np.array("".join(element.itertext()).split(), dtype=np.float64).reshape(-1, 3)
        if int(element.get("number", len(triples))) == len(triples):
            return triples
    except ValueError:
        pass
    raise ReadError("a volume does not hold the vertices or triangles that it counts.", file=member)
