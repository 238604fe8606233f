"""A simulated patient as a zipped CARTO 3 export, with the truth beside it."""

import csv
import os
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from isal import isal_zlib

from egmlab.simulation import _carto_points, _carto_text
from egmlab.simulation._carto_ablation import ablation_files, lesion_positions
from egmlab.simulation._carto_points import MAP, Point, study_name
from egmlab.simulation._checks import check_whole_number
from egmlab.simulation._patient import BIPOLES, Patient, Site, make_patient, map_atrium

_TRUTH_COLUMNS = ("window", "start_ms", "point_id", "twin_id", "channel", "dispersed", "span", "class")
_PENTARAY, _CORONARY_SINUS = "MAGNETIC_20_POLE_A_CONNECTOR", "CS_CONNECTOR"
_PAUSE_BEFORE_ABLATION_MS = 180_000


def write_exports(
    out: str | os.PathLike[str],
    *,
    patients: int,
    sites: int,
    seed: int = 0,
    progress: Callable[[float], object] | None = None,
) -> list[Path]:
    """Write `sim-001.zip`, `sim-002.zip` and so on, each with `sites` windows, and return their paths.

    `progress` is called after each window with the share of all windows that is written, from 0 to 1.
    """
    check_whole_number("patients", patients, 1)
    check_whole_number("sites", sites, 1)

    def report(before: int, done: int) -> None:
        if progress:
            progress((before + done) / (patients * sites))

    return [_write(Path(out), make_patient(n + 1, seed), sites, partial(report, n * sites)) for n in range(patients)]


def write_export(out: str | os.PathLike[str], *, number: int, sites: int, seed: int = 0) -> Path:
    """Write patient `number` (from 1) into the folder `out`, as `sim-001.zip` and `sim-001.truth.csv`."""
    check_whole_number("sites", sites, 1)
    return _write(Path(out), make_patient(number, seed), sites, lambda done: None)


def _write(out: Path, patient: Patient, sites: int, report: Callable[[int], None]) -> Path:
    out.mkdir(parents=True, exist_ok=True)
    name = study_name(patient)
    path, unfinished = out / f"{name}.zip", out / f".{name}.{os.getpid()}.part"
    truth: list[tuple[object, ...]] = []
    try:
        with zipfile.ZipFile(unfinished, "w") as archive:
            for member, content in _members(patient, sites, truth, report):
                _add(archive, f"Export_{name}/{member}", content)
        with path.with_suffix(".truth.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([_TRUTH_COLUMNS, *truth])
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    return path


def _add(archive: zipfile.ZipFile, name: str, content: bytes | bytearray) -> None:
    info = zipfile.ZipInfo(name, (2024, 1, 1, 12, 0, 0))
    info.compress_type = zipfile.ZIP_DEFLATED
    info.external_attr = 0o644 << 16
    stream: Any
    with archive.open(info, "w") as stream:
        # zipfile offers no choice of compressor, and zlib would take most of the time. Should a later Python ignore
        # this attribute, the archive is still right.
        stream._compressor = isal_zlib.compressobj(1, isal_zlib.DEFLATED, -15)
        stream.write(content)


def _members(
    patient: Patient, sites: int, truth: list[tuple[object, ...]], report: Callable[[int], None]
) -> Iterator[tuple[str, bytes | bytearray]]:
    """Each file's name and content. Only one placement's signals are in memory at a time."""
    rng = patient.rng(2)
    points: list[Point] = []
    dispersed_mm = []
    for site in map_atrium(patient, sites):
        yield _carto_points.signal_file_name(site.start_ms), _carto_text.signal_file(site)
        connectors = []
        for connector, name, content in _position_files(patient, site):
            connectors.append((connector, name))
            yield name, content
        new = _carto_points.site_points(rng, patient, site, points[-1].id + 1 if points else 1)
        for point in new:
            yield _carto_points.point_file_name(point), _carto_points.point_file(patient, point, connectors)
        points += new
        truth += _truth_rows(site, new)
        if site.dispersed:
            dispersed_mm += [site.electrodes_mm[2 * row] for row in site.span_bipoles]
        report(site.index + 1)

    yield f"{study_name(patient)}.xml", _carto_points.study_file(patient, points)
    yield f"{MAP}.mesh", _carto_text.mesh_file(patient.atrium, _carto_points.mesh_colours(patient.atrium, points))
    yield f"{MAP}_car.txt", _carto_points.car_file(patient, points)
    yield f"{MAP}_Points_Export.xml", _carto_points.point_list(points)
    lesions = lesion_positions(patient, dispersed_mm)
    yield from ablation_files(rng, lesions, points[-1].start_ms + _PAUSE_BEFORE_ABLATION_MS)


def _position_files(patient: Patient, site: Site) -> Iterator[tuple[str, str, bytes]]:
    numbers, positions = _carto_text.pentaray_rows(patient.atrium, site.electrodes_mm)
    for connector, kind, content in (
        (_CORONARY_SINUS, "Eleclectrode", _carto_text.position_file(range(1, 11), patient.coronary_sinus_mm)),
        (_PENTARAY, "Eleclectrode", _carto_text.position_file(numbers, positions)),
        (_PENTARAY, "Sensor", _carto_text.position_file([1], positions[:1], sensor=True)),
    ):
        yield connector, f"{MAP}_{connector}_{kind}_Positions_OnAnnotation_{site.start_ms}.txt", content


def _truth_rows(site: Site, points: list[Point]) -> list[tuple[object, ...]]:
    twins = {point.row: point.id for point in points if point.tag}
    of_site = int(site.dispersed), int(site.span * 1e4) / 1e4  # rounded down, so it stays on its side of the threshold
    return [
        (site.index, site.start_ms, point.id, twins.get(row, ""), BIPOLES[row], *of_site, site.classes[row])
        for row, point in enumerate(points[: len(BIPOLES)])
    ]
