"""The text of a CARTO 3 export's meshes, signal files and position files."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from egmlab.simulation._anatomy import Atrium, Floats, unit
from egmlab.simulation._ecg import SURFACE_LEADS
from egmlab.simulation._patient import BIPOLES, GAIN_MV, REFERENCE_MS, Site

COLOURS = (
    *("Unipolar", "Bipolar", "LAT", "Impedance", "A1", "A2", "A2-A1"),
    *("SCI", "ICL", "ACL", "Force", "Paso", "µBi"),
)
NO_VALUE = -10000
IDENTITY = "1 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1"

_WIDTH = 30
# CARTO's number for each row of a site's surface leads, unipoles, coronary sinus and bipoles.
_NUMBERS = {
    **dict(zip(SURFACE_LEADS, (110, 111, 112, 172, 171, 173, *range(22, 28)), strict=True)),
    **{f"20A_{electrode}": 30 + electrode for electrode in range(1, 21)},
    **{f"CS{first}-CS{first + 1}": 100 + first for first in range(1, 10, 2)},
    **{name: 113 + 2 * row for row, name in enumerate(BIPOLES)},
}
_ORDER = np.argsort(list(_NUMBERS.values()))
_HEADER = "".join(f"{name}({_NUMBERS[name]})".ljust(_WIDTH) for name in sorted(_NUMBERS, key=_NUMBERS.__getitem__))


def text(lines: Iterable[str], encoding: str = "utf-8") -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode(encoding)


@cache
def _cells() -> NDArray[np.uint64]:
    """The first eight characters of each 16-bit count's column, as one word."""
    counts = np.arange(65536).astype(np.int16).tolist()
    return np.frombuffer("".join(f"{count:<8}" for count in counts).encode(), np.uint64)


def signal_file(site: Site) -> bytearray:
    signals = np.vstack([site.surface, site.unipoles, site.coronary_sinus, site.bipoles])[_ORDER]
    counts = np.round(signals / GAIN_MV).astype(np.int16).T
    head = text(["ECG_Export_4.1", f"Raw ECG to MV (gain) = {GAIN_MV:.6f}", _HEADER])
    row = text([" " * len(_HEADER)])
    content = bytearray(head).join([b"", row * len(counts)])
    columns = np.ndarray(counts.shape, np.uint64, content, offset=len(head), strides=(len(row), _WIDTH))
    columns[:] = _cells()[counts.view(np.uint16)]
    return content


def pentaray_rows(atrium: Atrium, electrodes_mm: Floats) -> tuple[list[int], Floats]:
    """The numbers and positions of a PentaRay's position file: two on the shaft, then the splines."""
    hub = electrodes_mm[3::4].mean(axis=0)
    shaft = hub - np.outer([6, 16], atrium.normals[atrium.nearest(hub)])
    return [1, 2, *[1, 2, 3, 4] * 5], np.vstack([shaft, electrodes_mm])


def position_file(numbers: Iterable[int], positions_mm: Floats, *, sensor: bool = False) -> bytes:
    head = ["Sensor_Positions_2.0", "Sensor#"] if sensor else ["Eleclectrode_Positions_2.0", "Electrode#"]
    rows = zip(numbers, positions_mm.round(3).tolist(), strict=True)
    return text(
        [
            head[0],
            f"{head[1]}\tTime\tX\tY\tZ",
            *(f"{n}\t{REFERENCE_MS}\t{x:g}\t{y:g}\t{z:g}\t" for n, (x, y, z) in rows),
        ]
    )


def mesh_file(atrium: Atrium, colours: Floats) -> bytes:
    """`colours` is vertices x the first few of COLOURS."""
    corners = atrium.vertices[atrium.triangles]
    faces = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    attributes = {
        "MeshID": -1,
        "MeshName": "",
        "NumVertex": len(atrium.vertices),
        "NumTriangle": len(atrium.triangles),
        "TopologyStatus": 0,
        "MeshColor": "0.00000   1.00000   0.00000   1.00000   ",
        "Matrix": IDENTITY,
        "NumVertexColors": len(COLOURS),
        "ColorsIDs": "".join(f"{number}  " for number in range(len(COLOURS))),
        "ColorsNames": "".join(f"{name}  " for name in COLOURS),
    }
    normal_and_group = "%12.5f%10.5f%10.5f        0"
    unmeasured = f"{NO_VALUE:14.5f}" * (len(COLOURS) - colours.shape[1])

    def rows(pattern: str, *columns: Floats | NDArray[np.intp]) -> list[str]:
        return [f"{number:8} ={pattern % tuple(row)}" for number, row in enumerate(np.hstack(columns).tolist())]

    lines = [
        *("#TriangulatedMeshVersion2.0", "; A left atrium simulated by EGMlab", "", "[GeneralAttributes]"),
        *(f"{name:<23}= {value}" for name, value in attributes.items()),
        *("", "[VerticesSection]", f";{'X':>20}{'Y':>14}{'Z':>14}        NormalX   NormalY   NormalZ  GroupID", ""),
        *rows("%14.3f" * 3 + normal_and_group, atrium.vertices, atrium.normals),
        *("", "[TrianglesSection]", ";           Vertex0  Vertex1  Vertex2     NormalX   NormalY   NormalZ  GroupID"),
        "",
        *rows("%9d" * 3 + normal_and_group, atrium.triangles, faces),
        *("", "[VerticesColorsSection]", f"; {NO_VALUE} stands for no value"),
        *(";" + " " * 10 + "".join(f"{name:>14}" for name in COLOURS), ""),
        *rows("%14.5f" * colours.shape[1] + unmeasured, colours),
        *("", "[VerticesAttributesSection]", ";            Scar   EML"),
        *(f"{number:8} =      0     0" for number in range(len(colours))),
        "",
    ]
    return text(lines, "cp1252")
