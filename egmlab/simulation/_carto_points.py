"""A map's points and tags, and the files that list them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from egmlab.procedure import Diagnosis
from egmlab.simulation._activation import Rhythm
from egmlab.simulation._anatomy import Atrium, Floats, unit
from egmlab.simulation._carto_text import COLOURS, IDENTITY, NO_VALUE, text
from egmlab.simulation._patient import BIPOLES, REFERENCE_MS, Patient, Site

MAP = "1-LA"
DISPERSION_TAGS = ("STD", "gradient", "Substrate ", "Dispersion", "std", "dispersión", "DISP", "Gradient")

_NONE, _FRAGMENTED, _SCAR, _LOCATION_ONLY = 4, 8, 10, 11
_STANDARD_TAGS = {
    _NONE: ("None", "None"),
    _FRAGMENTED: ("FS", "Fragmented Signal"),
    9: ("ABL", "Ablation"),
    _SCAR: ("SCR", "Scar"),
    _LOCATION_ONLY: ("LO", "Location Only"),
}
_DIAGNOSES = {
    Rhythm.FIBRILLATION: Diagnosis.ATRIAL_FIBRILLATION,
    Rhythm.TACHYCARDIA: Diagnosis.ATRIAL_TACHYCARDIA,
    Rhythm.SINUS: Diagnosis.SINUS_RHYTHM,
}
_DISPLAY_SETTINGS = (  # other readers need them
    '<SurfaceErrorTable BadErrorColor="1 0 0 1" MedErrorColor="1 1 0 1" GoodErrorColor="0 1 0 1"'
    ' BadErrorThreshold="9" MedErrorThreshold="4" GoodErrorThreshold="0" />',
    '<PasoTable ShowPMMatchingAnyIS="true" ISName="ISNameInit" />',
    '<CFAEColoringTable IgnoreBelowColor="0.5 0.5 0.5 1" IclMediumColor="0 1 1 1" IclHighColor="1 0 0 1"'
    ' IgnoreBelowThreshold="1" IclMediumThreshold="4" IclHighThreshold="7" />',
)
_CATHETER_ID = 18055
_LAT_THRESHOLD_MV = 0.03
_EXPORTED = 'Date="01/01/24" Time="12:00:00"'
_COLOURED_WITHIN_MM = 12


@dataclass(frozen=True, slots=True)
class Point:
    id: int
    start_ms: int
    row: int  # of its bipole
    position: tuple[float, ...]
    orientation: tuple[float, ...]
    unipolar_mv: float
    bipolar_mv: float
    lat_ms: int
    tag: int | None = None  # a tagged point is the location-only twin of an ordinary one


def study_name(patient: Patient) -> str:
    return f"sim-{patient.number:03}"


def signal_file_name(start_ms: int) -> str:
    return f"{MAP}_ECG_Export_{start_ms}.txt"


def point_file_name(point: Point) -> str:
    return f"{MAP}_P{point.id}_Point_Export.xml"


def _dispersion_tag(patient: Patient) -> tuple[int, str]:
    """Its ID and its spelling both change from patient to patient."""
    return 25 + patient.number % 3, DISPERSION_TAGS[(patient.number - 1) % len(DISPERSION_TAGS)]


def _window_of_interest(patient: Patient) -> tuple[int, int]:
    half = int(0.48 * patient.activation.cycle_ms)
    windows = {Rhythm.FIBRILLATION: (-320, -60), Rhythm.TACHYCARDIA: (-half, half), Rhythm.SINUS: (-130, 50)}
    return windows[patient.activation.rhythm]


def site_points(rng: np.random.Generator, patient: Patient, site: Site, first_id: int) -> list[Point]:
    """A point for each bipole, measured as CARTO does, then a twin for each that the operator tagged."""
    since, until = _window_of_interest(patient)
    span = slice(REFERENCE_MS + since, REFERENCE_MS + until + 1)
    bipoles = site.bipoles[:, span]
    bipolar, unipolar = np.ptp(bipoles, axis=1).round(3), np.ptp(site.unipoles[0::2, span], axis=1).round(3)
    lats = np.where(bipolar >= _LAT_THRESHOLD_MV, since + np.abs(bipoles).argmax(axis=1), NO_VALUE)
    positions = map(tuple, site.electrodes_mm[0::2].tolist())
    orientations = map(tuple, unit(site.electrodes_mm[1::2] - site.electrodes_mm[0::2]).tolist())
    columns = zip(positions, orientations, unipolar.tolist(), bipolar.tolist(), lats.tolist(), strict=True)
    points = [Point(first_id + row, site.start_ms, row, *values) for row, values in enumerate(columns)]

    tags = {}
    if site.dispersed:
        tags = dict.fromkeys(sorted(site.span_bipoles), _dispersion_tag(patient)[0])
    elif site.index == 0:  # a map with no tag at all would count as not reviewed
        tags = {0: _LOCATION_ONLY}
    elif rng.random() < 0.08:
        for row, name in enumerate(site.classes):
            if name == "abnormal" or not len(site.activations_ms[row]):
                tags[row] = _FRAGMENTED if name == "abnormal" else _SCAR
    return points + [replace(points[row], id=first_id + 10 + row, tag=tag) for row, tag in tags.items()]


def _numbers(values: tuple[float, ...], separator: str = " ") -> str:
    return separator.join(f"{value:g}" for value in values)


def point_file(patient: Patient, point: Point, connectors: list[tuple[str, str]]) -> bytes:
    since, until = _window_of_interest(patient)
    reference = "II" if patient.activation.rhythm is Rhythm.FIBRILLATION else "CS5-CS6"
    lines = [
        f'<Point ID="{point.id}" {_EXPORTED}>',
        f'    <Annotations StartTime="{point.start_ms}" Reference_Annotation="{REFERENCE_MS}"'
        f' Map_Annotation="{REFERENCE_MS + point.lat_ms}" />',
        f'    <WOI From="{since}" To="{until}" />',
        f'    <Voltages Unipolar="{point.unipolar_mv:g}" Bipolar="{point.bipolar_mv:g}" MaxMicroBipolar="{NO_VALUE}"'
        ' MaxMicroBipolarSourceChannelID="0" />',
        "    <Positions>",
        *(f'        <Connector {connector}="{name}" />' for connector, name in connectors),
        "    </Positions>",
        f'    <Impedances Rate="100" Number="0" StartTime="{point.start_ms}" />',
        f'    <ECG FileName="{signal_file_name(point.start_ms)}" UnipolarMappingChannel="20A_{2 * point.row + 1}"'
        f' BipolarMappingChannel="{BIPOLES[point.row]}" ReferenceChannel="{reference}" />',
        "</Point>",
    ]
    return text(lines)


def point_list(points: list[Point]) -> bytes:
    rows = (f'    <Point ID="{point.id}" File_Name="{point_file_name(point)}" />' for point in points)
    return text([f'<Points Map_Name="{MAP}" Map_Index="1" {_EXPORTED}>', *rows, "</Points>"])


def car_file(patient: Patient, points: list[Point]) -> bytes:
    window = _window_of_interest(patient)

    def row(point: Point) -> str:
        fields = (
            *("P", 0, point.id, 0, _numbers(point.position + point.orientation, "\t")),
            *(f"{point.unipolar_mv:g}", f"{point.bipolar_mv:g}", point.lat_ms, NO_VALUE),
            *(int(point.tag is not None), point.tag or _NONE, 1, "A", 0, _CATHETER_ID, 0, NO_VALUE, -1, 0, 0, NO_VALUE),
            *(point.lat_ms, point.start_ms + REFERENCE_MS, *["N\\A"] * 4, *window, *window, _LAT_THRESHOLD_MV),
            *(-5, 0, 0, -1, NO_VALUE, NO_VALUE, NO_VALUE, 2, REFERENCE_MS),
        )
        return "\t".join(map(str, fields))

    return text([f"VERSION_6_0 {MAP}", *map(row, points)])


def mesh_colours(atrium: Atrium, points: list[Point]) -> Floats:
    """Vertices x (unipolar, bipolar, LAT), from the nearest point."""
    distance, nearest = KDTree([point.position for point in points]).query(atrium.vertices)
    values = np.array([(point.unipolar_mv, point.bipolar_mv, point.lat_ms) for point in points])
    return np.where(distance[:, None] < _COLOURED_WITHIN_MM, values[nearest], NO_VALUE)


def study_file(patient: Patient, points: list[Point]) -> bytes:
    tag_id, spelling = _dispersion_tag(patient)
    tags = {**_STANDARD_TAGS, tag_id: (spelling, spelling)}
    units = ("mV", "mV", "ms", "ohm", "ms", "ms", "ms", "ms", " ", "ms", "gr", " ", "mV")
    fibrillating = patient.activation.rhythm is Rhythm.FIBRILLATION
    lines = [
        f'<Study name="{study_name(patient)}" Simulated="true" Age="{patient.age_years}" Sex="{patient.sex}"'
        f' Diagnosis="{_DIAGNOSES[patient.activation.rhythm]}">',
        '    <Units Distance="mm" Angle="radian" />',
        "    <Enviroment>",
        '        <Camera Center="0 0 0" Scale="1" AspectRatio="1">',
        *(f"            <{name}Matrix>{IDENTITY} </{name}Matrix>" for name in ("ModelView", "Projection")),
        "        </Camera>",
        "    </Enviroment>",
        "    <ExternalObjs />",
        '    <Maps Count="1">',
        f'        <ColoringTable Count="{len(COLOURS)}">',
        *(
            f'            <Coloring Id="{number}" Name="{name}" TextureInvert="0" Propagation="{int(name == "LAT")}"'
            f' Units="{units[number]}" />'
            for number, name in enumerate(COLOURS)
        ),
        "        </ColoringTable>",
        *(f"        {element}" for element in _DISPLAY_SETTINGS),
        f'        <TagsTable Count="{len(tags)}">',
        *(
            f'            <Tag ID="{number}" Short_Name="{short}" Full_Name="{full}" Color="1 1 1 1" Radius="2" />'
            for number, (short, full) in tags.items()
        ),
        "        </TagsTable>",
        f'        <Map Name="{MAP}" Index="1" Visible="true" Type="" NumFiles="1" FileNames="{MAP}.mesh"'
        f' Volume="{patient.atrium.volume_ml:g}">',
        f'            <ColoringRangeTable Count="{len(COLOURS)}">',
        *(f'                <ColoringRange Id="{n}" Min="99999" Max="-99999" />' for n in range(len(COLOURS))),
        "            </ColoringRangeTable>",
        f'            <CartoPoints Count="{len(points)}">',
        *_point_elements(patient.atrium, points),
        "            </CartoPoints>",
        f'            <RefAnnotationConfig Algorithm="0" Channel="{111 if fibrillating else 105}"'
        ' SingleChannelCriterion="1" />',
        "        </Map>",
        "    </Maps>",
        "</Study>",
    ]
    return text(lines)


def _point_elements(atrium: Atrium, points: list[Point]) -> list[str]:
    distances, nearest = atrium.tree.query([point.position for point in points])
    lines = []
    for point, distance, projection in zip(points, distances, atrium.vertices[nearest].tolist(), strict=True):
        lines += [
            f'<Point Id="{point.id}" Position3D="{_numbers(point.position)}"'
            f' CathOrientation="{_numbers(point.orientation)}" Cath_Id="{_CATHETER_ID}">',
            *([f'    <Tags Count="1">{point.tag}</Tags>'] if point.tag else []),
            f'    <VirtualPoint Position3D="{_numbers(projection)}" ProjectOnJunction="50"'
            f' ProjectionDistance="{distance:g}" />',
            "</Point>",
        ]
    return [" " * 16 + line for line in lines]
