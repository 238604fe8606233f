"""The public exports, against the values of carto-expected.json."""

import hashlib
import json
import zipfile
from collections import Counter

import numpy as np
import pytest

from egmlab.readers import _carto
from egmlab.readers._carto.car import read_car
from egmlab.readers._carto.markup import read_point, read_study
from egmlab.readers._carto.mesh import read_mesh
from egmlab.readers._carto.positions import position_file, read_electrodes
from egmlab.readers._carto.signals import read_header
from egmlab.readers._carto.tables import read_table
from egmlab.readers._export import Options
from egmlab.recording import Layout
from tests.builders import carto

PENTARAY_CAR = "ep-parse-pentaray/11-la_car.txt"


@pytest.fixture(scope="module")
def expected(data):
    return json.loads((data / "carto-expected.json").read_text())


@pytest.fixture(scope="module")
def files(data):
    found = {}
    for name in ("openep-study", "ep-parse-pentaray", "pyceps-fixtures"):
        with zipfile.ZipFile(data / f"{name}.zip") as archive:
            found |= {path: archive.read(path) for path in archive.namelist() if not path.endswith("/")}
    return found


@pytest.fixture(scope="module")
def export(files):
    return carto.export_of(files)


@pytest.fixture(scope="module")
def procedures(export):
    pentaray, study, fixtures = _carto.read(export, Options())
    return {"ep-parse-pentaray": pentaray, "openep-study": study, "pyceps-fixtures": fixtures}


def near(values, tolerance=1e-6):
    return pytest.approx(values, abs=tolerance, rel=0, nan_ok=True)


def valid(value):
    return np.nan if value == -10000 or abs(value) > 1e30 else value


def sha256(array, dtype):
    return hashlib.sha256(np.ascontiguousarray(array, dtype)).hexdigest()


def test_every_file_is_taken_and_none_is_damaged(export, procedures, expected):
    assert len(export.members) == sum(folder["file_count"] for folder in expected["folders"].values())
    assert list(export.untaken()) == []
    assert not any(procedure.incomplete for procedure in procedures.values())


def test_study(export, procedures, expected):
    procedure, wanted = procedures["openep-study"], expected["study"]
    assert procedure.name == wanted["name"]
    assert procedure.started_at.isoformat() == "2021-11-25T15:01:32"
    assert [each.name for each in procedure.maps] == [each["name"] for each in wanted["maps"]]
    for found, listed in zip(procedure.maps, wanted["maps"], strict=True):
        assert found.points.point_id.tolist() == [point["id"] for point in listed["points"]]
        assert found.points[["x", "y", "z"]].to_numpy().tolist() == [point["xyz"] for point in listed["points"]]
        assert not any(found.points.tags)
        mesh = expected["mesh"][f"{wanted['path'].rpartition('/')[0]}/{listed['mesh']}"]
        assert sha256(found.mesh.triangles, "<i4") == mesh["triangles_sha256_int32le"]
    tags = read_study(export.find("", wanted["path"])).tags
    assert tags == {int(key): names[1] for key, names in wanted["tags"].items()}


def test_signals(export, procedures, expected):
    recordings = [*procedures["openep-study"].recordings, *procedures["pyceps-fixtures"].recordings]
    for recording, (path, wanted) in zip(recordings, expected["ecg"].items(), strict=True):
        assert (recording.channels, recording.fs) == (wanted["channel_names"], 1000)
        assert recording.signals.shape == (wanted["channel_count"], wanted["sample_count"])
        assert sha256(recording.counts().T, "<i2") == wanted["sha256_int16le"]
        for name, samples in wanted["samples_mV"].items():
            signal = recording.signals[recording.channels.index(name)]
            assert {index: signal[int(index)] for index in samples} == near(samples)
        roles = read_header(export.find("", path)).roles
        assert [roles.unipolar, roles.bipolar, roles.reference] == [
            wanted[k] for k in ("unipolar", "bipolar", "reference")
        ]


def test_points_and_their_signals(export, procedures, expected):
    procedure = procedures["openep-study"]
    rows = procedure.maps[2].points.itertuples()
    forces = expected["contact_force"].values()
    for point, (path, wanted), force in zip(rows, expected["points"].items(), forces, strict=True):
        recording = procedure.recordings[point.recording]
        assert (point.point_id, recording.start_ms) == (wanted["id"], wanted["StartTime"])
        assert (point.reference_ms, [point.woi_from_ms, point.woi_to_ms]) == (2000, wanted["woi"])
        assert (point.unipolar_mv, point.bipolar_mv) == (wanted["unipolar_mV"], wanted["bipolar_mV"])
        assert np.isnan(point.lat_ms)
        assert point.force_g == force["interval_non_graph_force_g"]
        window = recording.signals[:, 2020:2181]
        spans = {
            name: np.ptp(window[recording.channels.index(name)]) for name in (point.unipolar_channel, point.channel)
        }
        assert spans == near(wanted["peak_to_peak_in_woi_mV"])
        assert read_point(export.find("", path)).position_files == wanted["position_files"]
        positions = expected["positions"][f"{path.rpartition('/')[0]}/{wanted['position_files'][2]}"]
        assert recording.positions[0].tolist() == positions["first_row"][2:]
        assert recording.positions[3].tolist() == positions["last_row"][2:]
    assert procedure.maps[2].points.impedance_ohm.tolist() == [100.75, 100.25]


def test_car_files(export, expected):
    for path, wanted in expected["car"].items():
        car = read_car(export.find("", path))
        points = list(car.points.values())
        assert (car.map_name, len(points), car.bad_rows) == (wanted["map_name"], wanted["point_count"], 0)
        if points:
            assert np.sum([point.position for point in points], axis=0) == near(wanted["xyz_sum"])
            assert sum(point.unipolar_mv for point in points) == near(wanted["unipolar_sum_mV"])
            assert sum(point.bipolar_mv for point in points) == near(wanted["bipolar_sum_mV"])
            assert Counter(str(int(point.location_only)) for point in points) == wanted["point_types"]
            assert Counter(str(point.tag_ids[0]) for point in points) == wanted["tag_ids"]
            assert Counter(str(point.catheter_id) for point in points) == wanted["catheter_ids"]
            assert np.isfinite([point.lat_ms for point in points]).sum() == wanted["valid_lat_count"]


def test_times_of_the_pentaray_map(export, expected):
    wanted = expected["car"][PENTARAY_CAR]
    points = read_car(export.find("", PENTARAY_CAR)).points.values()
    lats = [point.lat_ms for point in points]
    assert [np.nanmin(lats), np.nanmax(lats), np.nansum(lats)] == wanted["valid_lat_min_max_sum"]
    assert Counter("{:.0f}..{:.0f}".format(*point.woi_ms) for point in points) == wanted["woi_counts"]
    starts, windows = Counter(point.start_ms for point in points), wanted["windows"]
    assert (min(starts), max(starts)) == (windows["first_start"], windows["last_start"])
    assert Counter(map(str, starts.values())) == windows["points_per_window_histogram"]
    breaks = np.flatnonzero(np.diff(sorted(starts)) >= 2500) + 1
    assert np.diff([0, *breaks, len(starts)]).tolist() == windows["windows_per_run"]


def test_twins_pass_their_tags_on(procedures, expected):
    wanted = expected["car"][PENTARAY_CAR]
    left, right = procedures["ep-parse-pentaray"].maps
    assert (left.chamber, left.mesh, right.chamber, len(right.points)) == ("LA", None, "RA", 0)
    points = left.points.set_index("point_id")
    assert set(range(1, 4505)) - set(points.index) == {*wanted["missing_ids"], *map(int, wanted["twin_of"])}
    assert points.index[points.location_only].tolist() == wanted["type1_without_twin"]
    assert set(points.index[points.tags.map(bool)]) == {*wanted["twin_of"].values(), *wanted["type1_without_twin"]}
    assert Counter(points.tags.explode().dropna()) == {
        f"Unknown tag {k}": wanted["tag_ids"][k] for k in ("11", "25", "26")
    }
    assert points.index[points.saturated].tolist() == wanted["saturated_point_ids"]


def test_points_find_their_bipoles_by_position(files, expected):
    """The fragment has no signals, so each window with positions is given some."""
    fragment = {path: data for path, data in files.items() if "11-la" in path}
    starts = [path[:-4].rpartition("_")[2] for path in fragment if carto.POLE_A in path]
    signals = carto.signal_file(carto.CHANNELS)
    fragment |= {f"ep-parse-pentaray/11-la_ECG_Export_{start}.txt": signals for start in starts}
    [procedure] = _carto.read(carto.export_of(fragment), Options())
    wanted = expected["pentaray_positions"]
    points = procedure.maps[0].points.query("recording >= 0")
    electrodes = {str(point.point_id): int(point.channel[4:].partition("-")[0]) for point in points.itertuples()}
    assert len(procedure.recordings) == wanted["20A_file_count"]
    assert Counter(map(str, electrodes.values())) == wanted["points_per_electrode"]
    assert electrodes.items() >= wanted["electrode_of_point_first_60"].items()
    assert {recording.channel_info[-1].layout for recording in procedure.recordings} == {Layout.PENTARAY}


def test_a_real_pentaray_is_known_by_its_shape_alone(export):
    for member in export.members:
        if carto.POLE_A in member.name:
            table = read_table(member, "X")
            renumbered = carto.position_file(np.column_stack([table[axis] for axis in "XYZ"]))
            [straight] = carto.export_of({member.name: renumbered}).members
            electrodes = read_electrodes(position_file(straight))
            assert electrodes.layout is Layout.PENTARAY
            np.testing.assert_array_equal(electrodes.xyz, read_electrodes(position_file(member)).xyz)


def test_meshes(export, expected):
    for path, wanted in expected["mesh"].items():
        mesh = read_mesh(export.find("", path))
        vertices = mesh.vertices
        assert (len(vertices), len(mesh.triangles)) == (wanted["vertex_count"], wanted["triangle_count"])
        assert vertices[[0, -1]].tolist() == [wanted["first_vertex"], wanted["last_vertex"]]
        assert [vertices.min(axis=0).tolist(), vertices.max(axis=0).tolist()] == [
            wanted["bbox_min"],
            wanted["bbox_max"],
        ]
        assert sha256(mesh.triangles, "<i4") == wanted["triangles_sha256_int32le"]
        assert np.linalg.det(vertices[mesh.triangles]).sum() / 6000 == near(wanted["signed_volume_ml"], 1e-3)


def test_tables(export, expected):
    for path, wanted in (
        expected["positions"] | expected["contact_force"] | expected["rf"]["tables"] | expected["visitag"]
    ).items():
        table = read_table(export.find("", path), wanted["columns"][0])
        assert (table.names, len(table)) == ([name.lower() for name in wanted["columns"]], wanted["row_count"])
        for index, row in ((0, wanted["first_row"]), (-1, wanted["last_row"])):
            cells = zip(wanted["columns"], row or (), strict=False)
            numbers = {name: valid(value) for name, value in cells if not isinstance(value, str)}
            assert {name: table[name][index] for name in numbers} == near(numbers)


def test_lesions(procedures, expected):
    columns = {"BaseImpedance": "impedance_ohm", "ImpedanceDrop": "impedance_drop_ohm", "RFIndex": "ablation_index"}
    for path, wanted in expected["visitag"].items():
        if "lesion_count" in wanted:
            lesions = procedures[path.partition("/")[0]].lesions
            assert len(lesions) == wanted["lesion_count"]
            assert lesions.duration_ms.sum() / 1000 == near(wanted["duration_sum_s"])
            for source, name in columns.items():
                assert lesions[name].isna().sum() == wanted["sentinel_counts"].get(source, 0)
            x, y, z, _, force, temperature, power, impedance, drop, fti, index = wanted["first_row"][3:14]
            first = lesions.drop(columns=["start_ms", "duration_ms"]).iloc[0].tolist()
            assert first == [x, y, z, force, power, temperature, impedance, drop, fti, index]
    assert procedures["ep-parse-pentaray"].lesions.start_ms.iloc[[0, -1]].tolist() == [20375782, 20108849]


def test_rf_applications_are_counted_once(files, procedures, expected):
    applications = procedures["openep-study"].rf_applications
    assert len(applications) == expected["rf"]["rf_distinct_contents"]
    assert applications.iloc[[0, -1], :2].to_numpy().tolist() == [[4198178, 10797], [10115556, 45300]]
    assert len(procedures["ep-parse-pentaray"].rf_applications) == 52

    # The VisiTag tables log the same applications, without rounding down.
    visitag = {path: data for path, data in files.items() if path.startswith("openep") and "VisiTagExport" in path}
    [alone] = _carto.read(carto.export_of(visitag), Options())
    for column in ("mean_power_w", "max_temperature_c", "mean_force_g"):
        assert alone.rf_applications[column].tolist() == near(applications[column].tolist(), 1)
