"""Small CARTO 3 exports, made up for tests. An export is a dict of file names and contents."""

import io
import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from egmlab.errors import ReadError
from egmlab.readers import _carto
from egmlab.readers._export import Export, Member, Options
from tests.builders.wfdb_records import write

GAIN = 0.003
POLE_A = "MAGNETIC_20_POLE_A_CONNECTOR"
PAIRS = [f"20A_{first}-{first + 1}" for first in range(1, 20, 2)]
CHANNELS = ["V1", "20A_1", "20A_3", "I", "II", *PAIRS]
TAGS = {4: "None", 7: "Double Potential", 8: "Fragmented Signal", 11: "Location Only"}


def lines(*rows):
    return "".join(f"{row}\r\n" for row in rows).encode()


def counts_of(name, start, samples=2500):
    """A channel's samples: a deflection every 200 ms over noise, fixed by its name and the window's start."""
    random = np.random.default_rng([start, *name.encode()])
    phase = (np.arange(samples) + random.integers(200)) % 200 - 100
    return (-90 * phase * np.exp(-((phase / 5) ** 2)) + random.normal(0, 2, samples)).round().astype(np.int16)


def signal_file(names, start=0, *, roles=None, samples=2500, width=8):
    """Version 4.0 if `roles` gives the unipolar, bipolar and reference channels, else 4.1."""
    head = [f"ECG_Export_{'4.0' if roles else '4.1'}", f"Raw ECG to MV (gain) = {GAIN:.6f}"]
    if roles:
        head.append("Unipolar Mapping Channel={} Bipolar Mapping Channel={} Reference Channel={}".format(*roles))
    head.append("".join(f"{name}({number}) ".ljust(width) for number, name in enumerate(names, 1)))
    rows = np.column_stack([counts_of(name, start, samples) for name in names]).tolist()
    return lines(*head, *((f"%-{width}d" * len(names)) % tuple(row) for row in rows))


def star(splines=5, steps=(0, 2, 8, 10)):
    """The electrodes of a catheter with splines, tip first on each."""
    angles = [2 * math.pi * spline / splines for spline in range(splines)]
    return np.array([[(16 - s) * math.cos(a), (16 - s) * math.sin(a), 50] for a in angles for s in steps]).round(3)


def ring(electrodes=20):
    arcs = np.cumsum(([6, 2] * 10)[:electrodes])
    angles = 2 * math.pi * arcs / (arcs[-1] + 2)
    radius = arcs[-1] / (2 * math.pi)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(electrodes, 50)]).round(3)


SHAFT = np.array([[0.0, 0.0, 30.0], [0.0, 0.0, 21.0]])


def position_file(*blocks):
    """The electrodes' numbers start again in each block."""
    rows = [f"{number}\t2004\t{x}\t{y}\t{z}\t" for block in blocks for number, (x, y, z) in enumerate(block, 1)]
    return lines("Eleclectrode_Positions_2.0", "Electrode#\tTime\tX\tY\tZ", *rows)


def mesh_file(*, groups=(0, 0, 0, 0), name=""):
    """A tetrahedron with edges of 60 mm along the axes."""
    vertices = [(0, 0, 0), (60, 0, 0), (0, 60, 0), (0, 0, 60)]
    triangles = [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
    return lines(
        "#TriangulatedMeshVersion2.0",
        f"; {name}",
        "[GeneralAttributes]",
        f"MeshName = {name}",
        "NumVertexColors = 0",
        "NumVertex = 4",
        "NumTriangle = 4",
        "",
        "[VerticesSection]",
        *(f"{i:8} = {x:9.3f} {y:9.3f} {z:9.3f} 0.0 0.0 1.0 -29" for i, (x, y, z) in enumerate(vertices)),
        "",
        "[TrianglesSection]",
        *(f"{i:8} = {a:6} {b:6} {c:6} 0.0 0.0 1.0 {groups[i]}" for i, (a, b, c) in enumerate(triangles)),
    )


def table_file(header, *rows):
    return lines(*("".join(f"{cell:>20}" for cell in row) for row in (header.split(), *rows)))


def ablation_files(map_name="1-LA", comment="NA"):
    """Two applications, each with a lesion. Only the first has RF files."""
    sites = "Session ChannelID SiteIndex X Y Z DurationTime AverageForce MaxTemperature MaxPower BaseImpedance"
    rf = "PiuTimeStamp\tIrrigation\tPower Mode\tAblTime1\tPower1\tImpedance1\tDistalTemperature1\t"
    return {
        "VisiTagExport/Sites.txt": table_file(
            f"{sites} ImpedanceDrop FTI RFIndex TagIndexStatus",
            (1, 0, 1, 1.5, 2.5, 3.5, 12.25, 14.5, 41.5, 30.0, 120.0, 9.5, 177.0, 410.5, 1),
            (2, 0, 2, 4.5, 5.5, 6.5, 20.5, 9.5, 39.0, 35.0, -10000, -10000, 195.0, -10000, 3),
        ),
        "VisiTagExport/AblationSites.txt": table_file(
            "Session ChannelID SiteIndex FirstPosTimeStamp", (2, 0, 2, 30_100_001), (1, 0, 1, 30_000_001)
        ),
        "VisiTagExport/VisiTagSessions.txt": table_file(
            "SessionId StartTs EndTs PresetName PresetId Comment",
            (1, 30_000_000, 30_000_300, f" {comment}", 1, f" {comment}"),
            (2, 30_100_000, 30_120_500, "Back wall", 1, "NA"),
        ),
        f"RF_{map_name}_1.txt": lines(
            rf,
            *(f"{30_000_001 + 100 * k}\t-1\t0\t{100 * k}\t{10 + 10 * k}\t{120 - 4 * k}\t{36 + k}\t" for k in range(3)),
        ),
        f"ContactForceInRF_{map_name}_1.txt": lines("TimeStamp\tForceValue\t", "30000001\t10,5\t", "30000051\t13,5\t"),
    }


@dataclass
class Point:
    id: int
    start: int = 20_000_001  # too large for a float32
    electrode: int = 1
    tags: tuple[int, ...] = ()
    location_only: bool = False
    lat: int = -120
    bipolar_mv: float = 0.75
    bipole: str | None = None  # what the files call it, if not the pair that starts at `electrode`
    channels: list[str] = field(default_factory=lambda: CHANNELS)

    @property
    def xyz(self):
        return star()[self.electrode - 1]

    @property
    def roles(self):
        bipole = f"20A_{self.electrode}-{self.electrode + 1}" if self.bipole is None else self.bipole
        return f"20A_{self.electrode}", bipole, "I"


def study(maps=None, *, name="Study 03_04_2021 10-20-30", per_point=False, tags=TAGS, attributes="", samples=2500):
    """`maps` gives each map's points. Signal files are of version 4.0 if `per_point`, else of 4.1, one a window."""
    if maps is None:
        maps = {"1-LA": [Point(1, tags=(8,)), Point(2, electrode=3), Point(3, start=20_000_801)]}
    files, listed = {}, []
    for map_name, points in maps.items():
        files |= _map_files(map_name, points, per_point, samples)
        listed.append(f"<Map Name={quoteattr(map_name)} FileNames={quoteattr(map_name + '.mesh')}><CartoPoints>")
        for point in points:
            tagged = f'<Tags Count="{len(point.tags)}">{" ".join(map(str, point.tags))}</Tags>' if point.tags else ""
            position = " ".join(map(str, point.xyz))
            listed.append(f'<Point Id="{point.id}" Position3D="{position}" Cath_Id="5">{tagged}</Point>')
        listed.append("</CartoPoints></Map>")
    files[f"{name}.xml"] = lines(
        f"<Study name={quoteattr(name)} {attributes}>",
        '<Units Distance="mm" Angle="radian" />',
        "<Maps><TagsTable>",
        *(f'<Tag ID="{key}" Short_Name="T{key}" Full_Name={quoteattr(tag)} />' for key, tag in tags.items()),
        "</TagsTable>",
        *listed,
        "</Maps></Study>",
    )
    return files


def _map_files(name, points, per_point, samples):
    files = {f"{name}.mesh": mesh_file(name=name)}
    car, listed = [f"VERSION_6_0 {name}"], []
    for point in points:
        prefix = f"{name}_P{point.id}"
        signals = f"{prefix}_ECG_Export.txt" if per_point else f"{name}_ECG_Export_{point.start}.txt"
        positions = f"{POLE_A}_Eleclectrode_Positions_OnAnnotation"
        positions = f"{prefix}_{positions}.txt" if per_point else f"{name}_{positions}_{point.start}.txt"
        roles = 'UnipolarMappingChannel="{}" BipolarMappingChannel="{}" ReferenceChannel="{}"'.format(*point.roles)
        ecg = f"<ECG FileName={quoteattr(signals)} {'' if per_point else roles} />"
        if signals not in files and not point.location_only:
            roles = point.roles if per_point else None
            files[signals] = signal_file(point.channels, point.start, roles=roles, samples=samples)
        files[positions] = position_file(SHAFT, *np.split(star(), 5))
        files[f"{prefix}_ContactForce.txt"] = lines(
            f"{prefix}_ContactForce.txt_2.0",
            "Rate=50\tNumber =0\tDate:03/04/21",
            *("Mode=0", "IntervalGraph=100", "9000\t7.25\t10\t20\t", "IntervalNonGraph=1000", "9450\t8.5\t10\t20\t"),
        )
        files[f"{prefix}_Point_Export.xml"] = lines(
            f'<Point ID="{point.id}" Date="03/04/21" Time="10:20:31">',
            f'<Annotations StartTime="{point.start}" Reference_Annotation="2000"',
            f'Map_Annotation="{2000 + point.lat}" />',
            '<WOI From="-300" To="-110" />',
            f'<Voltages Unipolar="1.5" Bipolar="{point.bipolar_mv}" />',
            f"<Positions><Connector {POLE_A}={quoteattr(positions)} /></Positions>",
            '<Impedances Number="1"><Impedance NUM="0" Time="1990" Value="110.5" /></Impedances>',
            "" if point.location_only else ecg,
            f"<ContactForce FileName={quoteattr(prefix + '_ContactForce.txt')} />",
            "</Point>",
        )
        listed.append(f'<Point ID="{point.id}" File_Name={quoteattr(prefix + "_Point_Export.xml")} />')
        cells = dict.fromkeys(range(46), 0) | {0: "P", 2: point.id, 10: 1.5, 11: point.bipolar_mv, 12: point.lat}
        cells |= dict(zip((4, 5, 6), point.xyz, strict=True)) | {13: 110.5, 14: int(point.location_only), 19: 5}
        cells |= {15: (*point.tags, 4)[0], 26: "-900,-120", 27: point.start + 2000, 32: -300, 33: -110, 45: 2000}
        car.append("\t".join(map(str, cells.values())))
    files[f"{name}_car.txt"] = lines(*car)
    files[f"{name}_Points_Export.xml"] = lines(f"<Points Map_Name={quoteattr(name)}>", *listed, "</Points>")
    return files


def export_of(files):
    """The files as a reader is given them."""
    return Export(
        [
            Member(path, f"file {number}", len(data), lambda data=data: io.BytesIO(data), lambda data=data: data)
            for number, (path, data) in enumerate(files.items(), 1)
        ]
    )


def planted(folder: Path, name: str) -> Path:
    """Write a valid export of 2 windows and 3 points with this name wherever one can hide, and give its folder."""
    channels = [*CHANNELS, name]
    points = [
        Point(1, tags=(8, 60), channels=channels),
        Point(2, electrode=3, channels=channels),
        Point(3, start=20_000_801, tags=(60,), channels=channels),
    ]
    map_name, study_name, quoted = f"1-LA {name}", f"{name} 03_04_2021 10-20-30", quoteattr(name)
    files = study(
        {map_name: points},
        name=study_name,
        tags=TAGS | {60: name},
        attributes=f"PatientName={quoted} PatientID={quoted} Physician={quoted} Sex={quoted} Diagnosis={quoted}",
    )
    extras = f"<Patient LastName={quoted} /><Meshes><Mesh FileName={quoteattr(f'CT {name}.mesh')} /></Meshes></Study>"
    files[f"{study_name}.xml"] = files[f"{study_name}.xml"].replace(b"</Study>", extras.encode())
    files |= ablation_files(map_name, comment=name) | {
        f"CT {name}.mesh": mesh_file(name=name),
        f"Screenshots/{name}.png": b"\x89PNG\r\n\x1a\n\0\0\0\x20tEXtAuthor\0" + name.encode(),
        f"PaSo/{name}.txt": lines(name),
        f"{map_name}_notes.txt": lines(f"Redo procedure of {name}"),
        "VisiTagExport/VisiTagPresets.txt": lines(f"Preset Name= {name}"),
    }
    return write(folder / f"Export_{name}", files)


def results(files):
    return list(_carto.read(export_of(files), Options()))


def read(files):
    """The one procedure in these files."""
    [result] = results(files)
    if isinstance(result, ReadError):
        raise result
    return result


def summary(procedure):
    """All that was read, in a form that can be compared."""
    tables = [procedure.lesions, procedure.rf_applications, *(each.points for each in procedure.maps)]
    meshes = [each.mesh and (each.mesh.vertices.tolist(), each.mesh.triangles.tolist()) for each in procedure.maps]
    windows = [(w.channel_info, w.start_ms, w.counts().tobytes(), repr(w.positions)) for w in procedure.recordings]
    return [table.to_csv() for table in tables], meshes, windows, procedure.incomplete
